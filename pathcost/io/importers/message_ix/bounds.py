"""Bounds on activity and capacity."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.message_ix.crossed_bounds import uncrossed
from pathcost.io.importers.message_ix.structure import Structure

_YEARLY = ("asset", "period")
_SLICE = (*_YEARLY, "step")
_MODE = (*_SLICE, "mode")
_ALL_MODES = pl.col("mode") == "all"


def tables(structure: Structure) -> dict[str, pl.DataFrame]:
    new = _capacity_bounds(structure, "new_capacity").join(structure.horizon.periods, on="period")
    new = new.with_columns(pl.col("min", "max") * pl.col("duration"), basis=pl.lit("new_capacity"))
    total = _capacity_bounds(structure, "total_capacity").with_columns(basis=pl.lit("capacity"))
    limits = pl.concat([new, total], how="diagonal")
    return {
        "limits": limits.select("asset", "basis", "period", "min", "max").sort("asset", "basis", "period"),
        "step_limits": _activity_bounds(structure),
    }


def _sheets(quantity: str) -> dict[str, str]:
    return {f"bound_{quantity}_lo": "min", f"bound_{quantity}_up": "max"}


def _capacity_bounds(structure: Structure, quantity: str) -> pl.DataFrame:
    rows = structure.scenario.side_by_side(_sheets(quantity)).rename({"vintage": "period"}, strict=False)
    rows = rows.join(structure.lives.filter("has_capacity"), on=_YEARLY, how="semi")
    return uncrossed(structure.findings, rows, *_sheets(quantity))


def _activity_bounds(structure: Structure) -> pl.DataFrame:
    given, units = structure.scenario.side_by_side(_sheets("activity")), structure.units
    sole = (pl.col("mode").n_unique() == 1).over("asset")
    modes = units.select(*_MODE, "apart", as_mode=pl.when(~sole).then("mode"))
    modes = modes.group_by(*_MODE, "as_mode").agg(pl.col("apart").any())
    single = modes.join(given, on=_MODE, how="left")
    if (
        not single.drop_nulls("as_mode")
        .filter("apart", pl.any_horizontal(pl.col("min", "max").is_not_null()))
        .is_empty()
    ):
        structure.scenario.unmodelled.note(
            "bound_activity_lo or bound_activity_up",
            "on one of several modes of a technology that has no capacity, and whose vintages differ",
        )
    # A negative bound frees the activity that it names, and no other mode of the same sum.
    signed = (pl.col("min") < 0).any().over(_SLICE)
    single = single.with_columns(min=pl.when(signed).then(pl.col("min").fill_null(0.0)).otherwise("min"))
    summed = given.filter(_ALL_MODES).join(single.group_by(_SLICE).agg(least=pl.col("min").min()), on=_SLICE)
    summed = summed.with_columns(
        min=pl.when((pl.col("min") > 0) | (pl.min_horizontal("least", 0) < 0) & (pl.col("min") != 0)).then("min")
    )
    rows = pl.concat([single, summed], how="diagonal").group_by(*_SLICE, "as_mode")
    bounds = rows.agg(pl.col("min").max(), pl.col("max").min()).join(structure.steps, on="step")
    bounds = bounds.filter(pl.any_horizontal(pl.col("min", "max").is_not_null())).sort(*_SLICE, "as_mode")
    bounds = uncrossed(structure.findings, bounds.rename({"as_mode": "mode"}), *_sheets("activity"))
    return bounds.select(*_YEARLY, structure.step, pl.col("min", "max") / pl.col("hours"), "mode")
