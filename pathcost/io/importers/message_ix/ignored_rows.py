"""Warnings about rows that MESSAGEix passes over, although their author will have meant them to count."""

from __future__ import annotations

import polars as pl

from pathcost.errors import listing
from pathcost.io.importers.message_ix.scenario import VALUE, Scenario
from pathcost.io.importers.message_ix.sheets import PARAMETERS
from pathcost.io.importers.message_ix.structure import YEAR, Structure
from pathcost.io.importers.rounding import TOLERANCE

_YEARLY = ("asset", "period")
_ON_CAPACITY = ("fix_cost", "growth_new_capacity_lo", "growth_new_capacity_up")
_ON_ACTIVITY = ("var_cost", "capacity_factor", "emission_factor", "bound_activity", "growth_activity")


def warn_of_rows_without_effect(structure: Structure) -> None:
    scenario = structure.scenario
    if absent := scenario.labels.join(structure.present, on="asset", how="anti")["asset"].sort().to_list():
        structure.findings.warnings.append(
            f"No row of input, output or a relation names {listing(absent)}. As in MESSAGEix, such a technology "
            "does not exist, and its other rows have no effect."
        )
    for name in PARAMETERS:
        if name in scenario.filled and name in _ON_CAPACITY:
            _warn_of_capacity(structure, name)
        if name in scenario.filled and name.startswith(_ON_ACTIVITY):
            _warn_of_activity(structure, name)
    _warn_of_year_round(structure)
    structure.findings.warn(
        "output",
        structure.after_gaps().unique("asset", keep="first", maintain_order=True),
        lambda row: (
            f'"{row["asset"]}" has rows for {row["period"]} but none for the period before. After such a gap '
            "MESSAGEix does not bound an old vintage's capacity; pathcost keeps it to what was built."
        ),
    )


def without_empty_relations(scenario: Scenario, tables: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """Lift the bounds and prices of relations in which nothing counts, unless a sum of 0 breaks the bound."""
    if "relations" not in tables:
        return tables
    rows = tables["relations"]
    counted = tables.get("relation_terms", rows.clear())["relation"].implode()
    stated = {name: pl.col(name) for name in ("min", "max", "price") if name in rows.columns}
    if not stated:
        return tables
    broken = (stated.get("min", pl.lit(0)) > TOLERANCE) | (stated.get("max", pl.lit(0)) < -TOLERANCE)
    empty = ~pl.col("relation").is_in(counted) & ~broken.any().over("relation")
    lifted = rows.filter(empty, pl.any_horizontal(pl.col(stated).is_not_null()))
    if names := lifted["relation"].unique().sort().to_list():
        scenario.findings.warnings.append(
            f"No technology of the horizon counts in {listing(names)}. As in MESSAGEix, the bounds, taxes and "
            "costs of such a relation or category of emissions have no effect."
        )
    return tables | {"relations": rows.with_columns(pl.when(~empty).then(column) for column in stated.values())}


def _warn_of_capacity(structure: Structure, name: str) -> None:
    rows = structure.scenario.numbered(name).filter((VALUE != 0) | name.endswith("_up"))
    rows = rows.join(structure.assets.filter(~pl.col("has_capacity")), on="asset", how="semi", maintain_order="left")
    structure.findings.warn(
        name,
        rows.unique("asset", keep="first"),
        lambda row: (
            f'"{row["asset"]}" has no capacity, which takes a lifetime and either inv_cost or a bound on new or '
            "total capacity. So its rows here have no effect."
        ),
    )


def _warn_of_activity(structure: Structure, name: str) -> None:
    """Spare rows are common, so this is only for a period in which none of an asset's rows fits."""
    running = structure.operation
    if name.startswith("bound"):
        running = pl.concat([running, running.with_columns(mode=pl.lit("all"))])
    rows = structure.scenario.numbered(name).filter(structure.in_horizon)
    fitting = rows.join(running, on=[key for key in running.columns if key in rows.columns], how="semi")
    unfit = running.join(fitting, on=_YEARLY, how="anti")
    structure.findings.warn(
        name,
        rows.join(unfit, on=_YEARLY, how="semi", maintain_order="left").unique("asset", keep="first"),
        lambda row: (
            f'"{row["asset"]}" has no input or output in this mode or time slice. As in MESSAGEix, the row has no '
            "effect: give one for each mode and slice in which it runs."
        ),
    )


def _warn_of_year_round(structure: Structure) -> None:
    scenario = structure.scenario
    flows = pl.concat(scenario[name].select(*_YEARLY, "step") for name in ("input", "output"))
    sliced = flows.filter(structure.in_horizon).join(flows.filter(step=YEAR), on=_YEARLY, how="anti")
    rows = scenario.numbered("relation_activity").join(sliced, on=_YEARLY, how="semi", maintain_order="left")
    structure.findings.warn(
        "relation_activity",
        rows.unique("asset", keep="first"),
        lambda row: (
            f'"{row["asset"]}" runs in time slices. As in MESSAGEix, this row also lets it run in "year", '
            "where it has no input or output but counts in the relation."
        ),
    )
