"""Technologies at their nodes, as assets with lives, stock, costs and availability."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.message_ix.end_of_horizon import overnight_scales
from pathcost.io.importers.message_ix.scenario import VALUE
from pathcost.io.importers.message_ix.structure import LIFE, Structure

_BUILT = ("asset", "vintage")


def tables(structure: Structure) -> dict[str, pl.DataFrame]:
    lives = structure.lives.filter("has_capacity")
    vintages = lives.select(*_BUILT, "lifetime").unique().sort(_BUILT)
    vintages = vintages.with_columns(expandable=pl.col("vintage") >= structure.horizon.first)
    stock = vintages.filter(~pl.col("expandable")).join(structure.scenario["historical_new_capacity"], on=_BUILT)
    stock = stock.join(structure.horizon.years, left_on="vintage", right_on="period").sort(_BUILT)
    _check(structure, vintages)
    return {
        "steps": structure.steps.drop("share"),
        "assets": _assets(structure, vintages),
        "stock": stock.select(*_BUILT, "lifetime", capacity=VALUE * pl.col("duration")),
        "costs": _costs(structure, lives.select(LIFE), vintages.filter("expandable").select(_BUILT)),
        "availability": _availability(structure),
    }


def _check(structure: Structure, vintages: pl.DataFrame) -> None:
    for name, used in (("historical_new_capacity", ~pl.col("expandable")), ("construction_time", pl.col("expandable"))):
        structure.findings.refuse(
            name,
            structure.scenario.numbered(name).filter(VALUE < 0).join(vintages.filter(used), on=_BUILT),
            lambda row: f'vintage {row["vintage"]} of "{row["asset"]}" has {row["value"]:g}. Give 0 or more.',
        )


def _assets(structure: Structure, vintages: pl.DataFrame) -> pl.DataFrame:
    """One row for an asset that can be built alike in every period, else one for each vintage."""
    times = structure.scenario["construction_time"].filter(VALUE != 0).rename({"value": "construction_time"})
    rows = vintages.join(times, on=_BUILT, how="left", maintain_order="left")
    new = pl.col("expandable")
    alike = pl.struct("lifetime", "construction_time").filter(new).n_unique() == 1
    rows = rows.with_columns(alike=(alike & (new.sum() == structure.horizon.periods.height)).over("asset"))
    rows = rows.filter(new | ~pl.col("alike")).with_columns(vintage=pl.when(~pl.col("alike")).then("vintage"))
    rows = rows.drop("alike").unique(maintain_order=True)
    return structure.assets.drop("has_capacity").join(rows, on="asset", how="left", maintain_order="left_right")


def _costs(structure: Structure, lives: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    scenario = structure.scenario
    investment = new.join(scenario["inv_cost"], on=_BUILT, how="left", maintain_order="left")
    scales = overnight_scales(structure)
    structure.findings.warn(
        "inv_cost",
        scales,
        lambda row: (
            f'vintage {row["vintage"]} of "{row["asset"]}" outlives its rows of input and output, or lastmodelyear, '
            f"which changes MESSAGEix's end-of-horizon factor. Its overnight cost is multiplied by {row['scale']:.6g} "
            "to match."
        ),
    )
    investment = investment.join(scales.select(*_BUILT, "scale"), on=_BUILT, how="left", maintain_order="left")
    investment = investment.select(*_BUILT, VALUE.fill_null(0.0) * pl.col("scale").fill_null(1.0))
    fixed = lives.join(scenario["fix_cost"].filter(VALUE != 0), on=LIFE, maintain_order="left")
    variable = structure.on_units(scenario["var_cost"].filter(VALUE != 0), ["asset"], "value")
    parts = {
        ("investment", "new_capacity"): investment,
        ("fixed", "capacity"): structure.shortened(fixed, ["asset"], "value"),
        ("variable", "activity"): structure.shortened(variable, ["asset"], "value"),
    }
    labelled = [
        rows.select("asset", pl.lit(cost_type).alias("cost_type"), pl.lit(basis).alias("basis"), pl.exclude("asset"))
        for (cost_type, basis), rows in parts.items()
    ]
    return pl.concat(labelled, how="diagonal")


def _availability(structure: Structure) -> pl.DataFrame:
    usable = pl.col("runs") & (pl.col("share") > 0)
    rows = structure.capacity_factors.join(structure.steps, on="step", how="semi")
    rows = rows.select(*LIFE, "step", value=pl.when(usable).then(VALUE).otherwise(0.0))
    structure.scenario.leave_unmodelled(
        "capacity_factor",
        rows.filter(VALUE < 0).sort(LIFE),
        lambda row: f'below 0, which closes vintage {row["vintage"]} of "{row["asset"]}" in {row["period"]}',
    )
    rows = rows.with_columns(VALUE.clip(0))
    rows = rows.filter((VALUE != 1).any().over("asset")).sort(*LIFE, "step")
    return structure.shortened(rows, ["asset"], "value")
