"""Accounting rows: named sums of cost types, which are both reported and bounded."""

from __future__ import annotations

import polars as pl

COST_TYPES = {
    "cvar": ("variable",),
    "cfix": ("fixed",),
    "ccur": ("variable", "fixed"),
    "ccap": ("investment",),
    "cinv": ("investment",),
    "cres": ("resource",),
    "car1": ("relation_1",),
    "car2": ("relation_2",),
    "cred": ("demand_reduction",),
    "cimp": ("import",),
    "cexp": ("export",),
}
_MEMBERS = pl.DataFrame(
    [(row, cost_type) for row, cost_types in COST_TYPES.items() for cost_type in cost_types],
    ["row", "cost_type"],
    orient="row",
)


def in_rows(costs: pl.DataFrame, horizon: pl.DataFrame) -> pl.DataFrame:
    """Repeat booked costs for each `row` that they count in, with the `value` that they count there."""
    row = pl.col("row")
    paid = pl.col("annual") * pl.col("duration")
    value = pl.when(row == "ccap").then("outlay").when(row == "cexp").then(-paid).otherwise(paid)
    named = costs.join(_MEMBERS, on="cost_type").join(horizon.select("period", "duration"), on="period")
    everything = costs.with_columns(row=pl.lit("func"), value="discounted")
    return pl.concat([everything, named.with_columns(value=value).select(everything.columns)])
