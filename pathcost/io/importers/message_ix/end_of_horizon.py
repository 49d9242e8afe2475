"""Where MESSAGEix's end-of-horizon factor is not the study's, the overnight cost makes up for it.

MESSAGEix leaves out the periods in which a technology has no rows, and counts those after `lastmodelyear`.
"""

from __future__ import annotations

import polars as pl

from pathcost.accounting.formulas import annuity_due_factor
from pathcost.io.importers.message_ix.scenario import VALUE
from pathcost.io.importers.message_ix.structure import Structure

_BUILT = ["asset", "vintage"]


def overnight_scales(structure: Structure) -> pl.DataFrame:
    """The vintages concerned, with their `lifetime`, their `inv_cost` as `value`, and the `scale` that it needs."""
    horizon = structure.horizon
    new = structure.lives.filter("has_capacity", pl.col("vintage") == pl.col("period")).select(*_BUILT, "lifetime")
    new = new.join(structure.scenario.numbered("inv_cost").filter(VALUE != 0), on=_BUILT)
    rows = new.join(horizon.years.select(vintage="period", born="start"), on="vintage").join(horizon.years, how="cross")
    rows = rows.filter((pl.col("start") - pl.col("born")).is_between(0, pl.col("lifetime"), closed="left"))
    rows = rows.join(structure.present.with_columns(present=True), on=["asset", "period"], how="left")
    last = horizon.periods.row(-1, named=True)

    def factor(counted: pl.Expr, years: pl.DataFrame) -> pl.Expr:
        left = (pl.col("lifetime") + pl.col("born") - years["duration"].sum()).first().clip(0)
        inside = pl.col("weight").filter(counted).sum()
        beyond: pl.Expr = last["discount_factor"] * annuity_due_factor(last["discount_rate"], left)
        return inside / (inside + beyond)

    theirs = factor(pl.col("present"), horizon.years)
    ours = factor(horizon.holds, horizon.years.filter(pl.col("period") <= horizon.last))
    scales = rows.group_by(_BUILT).agg(scale=(theirs / ours).fill_nan(1.0))
    return new.join(scales.filter((pl.col("scale") - 1).abs() > 1e-12), on=_BUILT)
