"""The lines of growth and decline limits, and the columns of their relaxations. `accounting.growth` has the form."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.accounting import conventions, growth, penalties
from pathcost.model.context import Context
from pathcost.model.limits import put_energy
from pathcost.study.schema import ROW

LIMIT = growth.LIMIT
_UP, _BUILT = pl.col("direction") == "up", pl.col("basis") == "new_capacity"


def add_growth_limits(context: Context, plan: pl.DataFrame, flows: pl.DataFrame) -> pl.DataFrame:
    """Return the relaxations, each with its `column`."""
    program = context.program
    if context.rows("growth_limits").is_empty():
        return context.rows("relaxations").select("test_case", "period", *LIMIT, column=pl.lit(0, pl.Int64)).clear()
    limits = context.ours(growth.limits(context.study))
    cases = context.tables.axis("test_case")
    limits = pl.concat([limits.filter(~_BUILT).join(cases, how="cross"), limits.filter(_BUILT)], how="diagonal")
    limits = limits.sort("period", "test_case", *LIMIT)
    bound = pl.col("carried") * pl.col("previous") + growth.SIGN * pl.col("allowance")
    lines = program.lines.add("growth_limits", limits, pl.when(~_UP).then(bound), pl.when(_UP).then(bound))
    _put_quantity(context, lines.with_columns(factor=1.0), plan, flows)
    _put_quantity(context, lines.with_columns(period="before", factor=-pl.col("carried")), plan, flows)

    soft = lines.join(_usable(context), on=[*LIMIT, "period"], how="semi", nulls_equal=True, maintain_order="left")
    soft = program.columns.add("relaxation", soft, 0.0, np.inf)
    program.put(soft, -growth.SIGN * pl.col("relaxed"))
    caps = program.lines.add("growth_limits: soft_rate", soft, -np.inf, pl.col("previous"))
    program.put(caps, 1.0)
    _put_quantity(context, caps.drop("column").with_columns(period="before", factor=-1.0), plan, flows)
    return soft.select("test_case", "period", *LIMIT, "column")


def _usable(context: Context) -> pl.DataFrame:
    soft = penalties.soft_limits(context.study, conventions.own(context.study)).filter(pathway=context.pathway)
    return soft.filter("usable").drop(ROW)


def _put_quantity(context: Context, lines: pl.DataFrame, plan: pl.DataFrame, flows: pl.DataFrame) -> None:
    """Add `factor` x the limited quantity of `period` to each line."""
    lines = lines.select("line", "test_case", "period", "asset", "basis", "step", "factor")
    put_energy(context, flows.join(lines, on=["test_case", "period", "asset", "basis"]))
    built = plan.filter(basis="new_capacity").select("asset", "basis", "column", period="vintage")
    terms = lines.join(built, on=["asset", "basis", "period"]).join(context.horizon, on="period")
    context.program.put(terms, pl.col("factor") / pl.col("duration"))
