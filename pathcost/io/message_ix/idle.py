"""Periods in which a vintage is alive, but its technology has no rows and so does not exist for MESSAGEix."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import conventions
from pathcost.accounting.rules import ALIVE, WEIGHT, total
from pathcost.accounting.vintages import lives
from pathcost.io.message_ix.scenario import VALUE
from pathcost.io.message_ix.structure import Structure
from pathcost.study.study import Study, contents

_BUILT = ("asset", "vintage")


def with_idle_periods(study: Study, structure: Structure) -> Study:
    """MESSAGEix leaves such periods out of the end-of-horizon factor. The overnight cost makes up for that."""
    convention, findings = conventions.own(study), structure.findings
    factor = convention.investment_factors["end_of_horizon_factor"]
    rows = lives(study, convention).join(
        structure.present.with_columns(present=True), on=["asset", "period"], how="left", maintain_order="left"
    )
    rows = rows.with_columns(pl.col("present").fill_null(False), factor=factor).filter(ALIVE)
    present = pl.col("present")
    findings.doubt(
        "output",
        rows.filter(present & ~present.shift(fill_value=True).over(_BUILT)).unique("asset", maintain_order=True),
        lambda row: (
            f'"{row["asset"]}" has rows for {row["period"]} but none for the period before. After such a gap '
            "MESSAGEix does not bound an old vintage's capacity; pathcost keeps it to what was built."
        ),
    )
    share = total(WEIGHT * present) / total(WEIGHT)
    rows = rows.with_columns(scale=share / (1 - pl.col("factor") * (1 - share)), idle=total(~present) > 0)
    rows = rows.filter("expandable", "idle", pl.col("factor") < 1).unique(_BUILT).select(*_BUILT, "scale")
    if rows.is_empty():
        return study
    costs = study.table("costs").join(
        rows.with_columns(basis=pl.lit("new_capacity")), on=[*_BUILT, "basis"], how="left", maintain_order="left"
    )
    scaled = costs.drop_nulls("scale").filter(VALUE != 0)
    shares = contents(study).rows("growth_limits").filter(pl.col("level_cost") != 0, pl.col("soft_rate") != 0)
    findings.refuse(
        "inv_cost",
        scaled.join(shares, left_on=_BUILT, right_on=["asset", "period"], how="semi"),
        lambda row: (
            f'vintage {row["vintage"]} of "{row["asset"]}" outlives both its rows of input and output and the '
            "horizon, which is not covered together with a level_cost. Add rows for its whole life."
        ),
    )
    findings.doubt(
        "inv_cost",
        scaled,
        lambda row: (
            f'vintage {row["vintage"]} of "{row["asset"]}" outlives its rows of input and output, which lowers '
            f"MESSAGEix's end-of-horizon factor. Its overnight cost is multiplied by {row['scale']:.6g} to match."
        ),
    )
    return study.replace(costs=costs.with_columns(VALUE * pl.col("scale").fill_null(1.0)).drop("scale"))
