"""Costs and results that are given in part, so that the rest counts as zero."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import polars as pl

from pathcost.accounting import fleet
from pathcost.accounting.conventions import own
from pathcost.accounting.vintages import service, vintages
from pathcost.accounting.warnings.names import FIXED
from pathcost.study.findings import Findings, cells
from pathcost.study.schema import BUILT_BASES, ROW, SERVICE_BASES
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents, memo

RUN = ("pathway", "test_case", "period")
_BASIS = pl.col("basis")


def serving(study: Study) -> pl.DataFrame:
    """The `pathway`, `asset`, `vintage` and `period` of all that can be in service. No capacity, no vintage."""

    def make() -> pl.DataFrame:
        tables, keys = contents(study), ["pathway", "asset", "vintage"]
        built = fleet.builds(study).filter(pl.col("capacity") > 0).select(*keys, built=True)
        rows = service(study).filter(pl.col("in_service") > 0).join(built, on=keys, how="left")
        rated = rows.filter(pl.col("expandable") | (pl.col("stock") > 0) | pl.col("built")).select(*keys, "period")
        unrated = tables.assets.filter(~pl.col("has_capacity")).select("pathway", "asset")
        return pl.concat([rated, unrated.join(tables.axis("period"), how="cross")], how="diagonal")

    return memo(study, "serving", make)


def left_out(study: Study, rows: pl.DataFrame, keys: Sequence[str], *, every_pathway: bool = False) -> pl.DataFrame:
    """For each key, the first run in which its rows give fewer steps (`given`) than there are (`steps`).

    A pathway to which none of a key's rows applies does without that key, unless it is wanted in `every_pathway`.
    """
    tables = contents(study)
    axes = [axis for axis in (*RUN, "vintage") if axis in rows.columns and rows[axis].count()]
    stepwise, modes = pl.col("step").is_not_null(), "mode" in rows.columns and rows["mode"].count()
    if not (set(axes) - {"pathway"} or rows["step"].count() or (axes and every_pathway)):
        return rows.clear()
    given = rows.group_by(*keys, *axes).agg(
        pl.col(ROW).min(), given=pl.when(stepwise.all()).then(pl.col("step").n_unique() if modes else pl.len())
    )
    named = pl.any_horizontal(pl.col(*axes, "given").is_not_null())
    given = given.filter(named.any().over(keys))
    counts = overlap(tables.runs, tables.rows("steps").group_by(RUN).len("steps"))
    counts = counts.group_by(RUN).agg(pl.col("steps").sum())
    spans = overlap(counts, given)
    if every_pathway:
        wanted = given.group_by(keys).agg(pl.col(ROW).min()).join(counts, how="cross")
    else:
        wanted = spans.group_by(*keys, "pathway").agg(pl.col(ROW).min()).join(counts, on="pathway")
    cell = [*keys, *RUN]
    if "asset" in keys:
        present = serving(study) if "vintage" in axes else serving(study).drop("vintage").unique()
        wanted = wanted.join(present, on=["pathway", "asset", "period"])
        if "vintage" in axes:
            cell.append("vintage")
            spans = overlap(present, spans, ["asset"])
    found = spans.group_by(cell).agg(pl.col("given").fill_null(pl.col("steps")).max())
    short = wanted.join(found, on=cell, how="left", nulls_equal=True).with_columns(pl.col("given").fill_null(0))
    return short.filter(pl.col("given") < pl.col("steps")).sort(cell).unique(keys, keep="first", maintain_order=True)


def where(study: Study, row: dict[str, Any]) -> str:
    """The run of a row of `left_out`, and its steps if it has some."""
    axes = [axis for axis in RUN if axis == "period" or contents(study).axis(axis).height > 1]
    steps = f"{row['steps'] - row['given']:,} of the {row['steps']:,} steps of " if row["given"] else ""
    return steps + cells(row, [*axes, "vintage"])


def prices(study: Study, findings: Findings) -> None:
    """A cost in one pathway only is ordinary, and so is an overnight cost for the vintages that may be built."""
    if own(study).sparse_inputs:
        return
    tables = contents(study)
    rates = {
        "costs": (["asset", "cost_type", "basis"], ~_BASIS.is_in(BUILT_BASES) & pl.col("above").is_null()),
        "relation_terms": (["relation", "asset", "basis"], ~_BASIS.is_in(BUILT_BASES)),
        "relations": (["relation"], pl.col("price").is_not_null()),
    }
    for name, (keys, chosen) in rates.items():
        if name not in study.tables:
            continue
        rows = tables.rows(name).filter(chosen, pl.col(ROW).is_not_null())
        if name != "relations":  # The modes of an elastic demand add rows to those given.
            rows = rows.filter(
                pl.col("mode").is_null() | pl.col("mode").is_in(tables.input_axis("mode")["mode"].implode())
            )
        what = {"costs": "cost", "relation_terms": "factor", "relations": "price"}[name]
        findings.warn(
            name,
            left_out(study, rows, keys).with_columns(what=pl.lit(what)),
            lambda row: (
                f"this {row['what']} ({cells(row, ['relation', 'asset', 'cost_type'])}) is not given for "
                f"{where(study, row)}, where it counts as 0. Add a row, at 0 if that is right."
            ),
        )
    overnight = tables.rows("costs").filter(_BASIS.is_in(BUILT_BASES)).drop_nulls("test_case")
    if not overnight.is_empty():
        cases = pl.col("test_case").n_unique().over("asset", "cost_type", "basis", "pathway", "vintage")
        findings.warn(
            "costs",
            overnight.filter(cases < tables.test_cases.height).unique(["asset", "cost_type"], keep="first"),
            lambda row: (
                f"this cost ({cells(row, ['asset', 'cost_type'])}) is not given for every test case, and counts as 0 "
                "in the others. Add their rows, or leave test_case empty."
            ),
        )


def free_plant(study: Study, findings: Findings) -> None:
    """Plant that has no overnight cost for any vintage, and nothing that could be an annuity."""
    tables, keys = contents(study), ["pathway", "asset"]
    if own(study).sparse_inputs:
        return
    paying = tables.rows("costs").filter(_BASIS.is_in(BUILT_BASES) | (_BASIS.is_in([*SERVICE_BASES, "year"]) & ~FIXED))
    paid = overlap(tables.axis("pathway"), paying.select(keys).unique())
    built = fleet.builds(study).filter(pl.col("capacity") > 0).join(paid, on=keys, how="anti")
    possible = vintages(study).filter("expandable").join(paid, on=keys, how="anti").join(built, on="asset", how="anti")
    for name, rows in ((fleet.table_of_builds(study), built), ("assets", possible)):
        findings.warn(
            name,
            rows.sort(ROW).unique("asset", keep="first"),
            lambda row: (
                f'"{row["asset"]}" has no investment cost in pathway "{row["pathway"]}", so it is built for free. '
                "Add a cost on new_capacity, at 0 if that is right, or an annuity on capacity."
            ),
        )


def absent_results(study: Study, findings: Findings) -> None:
    if "dispatch" not in study.tables:
        return
    tables = contents(study)
    if "relaxations" not in study.tables and (tables.rows("growth_limits")["soft_rate"] != 0).any():
        findings.warnings.append(
            "relaxations: the study has soft growth limits, but its results do not say how far they were used, "
            "so no penalty is counted. Add the table, with no rows if none was used."
        )
    if "reverse" not in tables.dispatch_quantities and not tables.rows("storage").is_empty():
        findings.warnings.append("dispatch: it has no column reverse, so storage counts as charging nothing. Add it.")
