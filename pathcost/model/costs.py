"""The objective and the cost limits, both read from the coefficient table."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost import memory
from pathcost.accounting.rows import in_rows
from pathcost.accounting.table import FIGURES, Coefficients, booked
from pathcost.accounting.terms import node_shares, step_weight
from pathcost.model.context import Context
from pathcost.model.program import FEWER, Floats
from pathcost.study.specific import overlap

KIND = "cost_limits"
_SUMMED_IF_EMPTY = ("node", "period", "step")


def planned_costs(context: Context, coefficients: Coefficients, quantities: pl.DataFrame) -> pl.DataFrame:
    """The figures per unit of each column of the plan, in each test case and period."""
    rows = booked(context.ours(coefficients.planned), quantities).with_columns(pl.col(FIGURES) * pl.col("scale"))
    cases = context.tables.axis("test_case")
    memory.require(rows["test_case"].null_count() * cases.height, "costs of vintages in its test cases", 300, FEWER)
    return overlap(rows, cases)


def running_costs(context: Context, coefficients: Coefficients, flows: pl.DataFrame) -> pl.DataFrame:
    """The figures per unit of energy of each flow."""
    keys = flows.select("test_case", "period", "run", "asset", "vintage", "mode", "basis", "column")
    return coefficients.hourly(keys.with_columns(pathway=pl.lit(context.pathway))).drop("pathway")


def objective(context: Context, planned: pl.DataFrame, running: pl.DataFrame) -> Floats:
    """Each column's present value, weighted over the test cases."""
    cost = np.zeros(len(context.program.columns))
    planned, running = (
        rows.join(context.tables.test_cases, on="test_case").with_columns(value=pl.col("discounted") * pl.col("weight"))
        for rows in (planned, running)
    )
    for rows in (planned, _over_hours(context, running)):
        np.add.at(cost, rows["column"].to_numpy(), rows["value"].to_numpy())
    return cost


def add_cost_limits(context: Context, planned: pl.DataFrame, running: pl.DataFrame) -> pl.DataFrame:
    """Return the limits of each test case, with their `line`."""
    program = context.program
    limits = overlap(context.tables.axis("test_case"), context.rows("cost_limits"))
    limits = limits.sort("test_case", "row", *_SUMMED_IF_EMPTY)
    lines = program.lines.add(KIND, limits, pl.col("min"), pl.col("max"), special=True)
    if lines.is_empty():
        return lines
    wanted = lines.select("test_case", "row", "line", *(pl.col(k).alias(f"only_{k}") for k in _SUMMED_IF_EMPTY))

    def counted(costs: pl.DataFrame) -> pl.DataFrame:
        shared = costs.join(context.ours(node_shares(context.study)), on="asset")
        rows = in_rows(shared, context.horizon).join(wanted, on=["test_case", "row"])
        return rows.filter(_within("node"), _within("period")).with_columns(pl.col("value") * pl.col("share"))

    lumps = counted(planned).filter(_within("step"))
    program.put(lumps, pl.col("value"))
    steps = counted(running).filter(_within("step") | pl.col("step").is_null())
    steps = steps.with_columns(pl.col("step").fill_null(pl.col("only_step")))
    program.put(_over_hours(context, steps, "line"), pl.col("value"))
    return lines


def _within(key: str) -> pl.Expr:
    return pl.col(f"only_{key}").is_null() | (pl.col(f"only_{key}") == pl.col(key))


def _over_hours(context: Context, rows: pl.DataFrame, *kept: str) -> pl.DataFrame:
    """Turn a `value` per unit of energy into one per unit of each step's power."""
    steps = context.timed(context.by_step(rows, ["column"], "value", "basis", *kept), "hours")
    return steps.with_columns(pl.col("value") * step_weight(context.study, "hours"))
