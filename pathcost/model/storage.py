"""level = previous level x retention + length x (charge x efficiency - discharge / efficiency + inflow - spill)."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.errors import InputError, listing
from pathcost.model.context import RUN, Context
from pathcost.model.flows import with_column_of
from pathcost.model.program import NO_PERIOD
from pathcost.study.specific import overlap

KIND = "storage"
_PARAMETERS = ("charge_efficiency", "discharge_efficiency", "standing_loss", "initial_level", "carry_over")


def add_storage(context: Context, flows: pl.DataFrame) -> None:
    program = context.program
    levels = flows.filter(basis="level")
    if levels.is_empty():
        return
    for basis in ("activity", "reverse", "spill"):
        levels = with_column_of(levels, flows, basis)
    keys = levels.select(*RUN, "asset", "vintage", "column", "activity", "reverse", "spill")
    lines = _with_neighbours(program.lines.add(KIND, keys, 0.0, 0.0))
    described = overlap(lines, context.rows("storage"), ["asset"])
    moving = ["line", "column", "activity", "reverse"]
    rows = context.by_step(described, moving, *_PARAMETERS, "handed_over", "opens")
    if rows.height != lines["count"].sum():
        raise InputError(
            f"storage: the rows of {listing(described.drop_nulls('step')['asset'].unique())} leave out some steps. "
            "Add a row with an empty step."
        )
    rows = _with_previous(context, context.timed(rows, "length"))
    length = pl.col("length")
    program.put(rows, 1.0)
    program.put(rows, length / pl.col("discharge_efficiency"), "activity")
    program.put(rows, -length * pl.col("charge_efficiency"), "reverse")
    given = pl.col("starts") & pl.col("initial_level").is_not_null()
    program.put(rows.filter(~given), -((1 - pl.col("standing_loss")) ** length), "previous")
    _add_to_content(context, rows.filter(given), pl.col("initial_level"))
    wraps = rows.filter("starts", "carry_over", ~given, pl.col("handed_over") >= pl.col("column") + pl.col("steps"))
    program.lines.period[wraps["line"].to_numpy()] = NO_PERIOD
    _add_inflow(context, lines.drop_nulls("spill"))


def _with_neighbours(lines: pl.DataFrame) -> pl.DataFrame:
    """For content that is carried over: the last level of the period before, or of the last period in the first."""
    unit = ("test_case", "asset", "vintage")
    last = pl.col("column") + pl.col("count") - 1
    earlier = last.shift().over(unit)
    return lines.with_columns(handed_over=earlier.fill_null(last.last().over(unit)), opens=earlier.is_null())


def _with_previous(context: Context, rows: pl.DataFrame) -> pl.DataFrame:
    """The column of the `previous` level, and whether a step `starts` the sequence that closes on itself."""
    slot = pl.col("slot")
    before = slot.shift().over("run", "cycle")
    neighbours = context.slots.with_columns(slot=pl.int_range(pl.len())).select(
        jump=before.fill_null(slot.last().over("run", "cycle")) - slot,
        first_of_cycle=before.is_null(),
        first_of_run=slot == slot.first().over("run"),
        steps=pl.len().over("run"),
    )
    carried = pl.when("first_of_run").then("handed_over").otherwise(pl.col("column") - 1)
    return rows.hstack(neighbours[rows["slot"]]).with_columns(
        previous=pl.when("carry_over").then(carried).otherwise(pl.col("column") + pl.col("jump")),
        starts=pl.when("carry_over").then(pl.col("first_of_run") & pl.col("opens")).otherwise("first_of_cycle"),
    )


def _add_inflow(context: Context, lines: pl.DataFrame) -> None:
    if lines.is_empty():
        return
    columns = context.program.columns
    columns.upper[context.by_step(lines, ["spill"])["spill"].to_numpy()] = 0
    rows = context.by_step(overlap(lines, context.rows("inflow"), ["asset"]), ["line", "spill"], "value")
    rows = context.timed(rows, "length")
    columns.upper[rows["spill"].to_numpy()] = np.maximum(rows["value"].to_numpy(), 0)
    context.program.put(rows, pl.col("length"), "spill")
    _add_to_content(context, rows, pl.col("value") * pl.col("length"))


def _add_to_content(context: Context, rows: pl.DataFrame, energy: pl.Expr) -> None:
    at, amount = rows["line"].to_numpy(), rows.select(energy).to_series().to_numpy()
    context.program.lines.lower[at] += amount
    context.program.lines.upper[at] += amount
