"""What was built and what closed, worked out from each year's capacity."""

from __future__ import annotations

import polars as pl


def plan(capacity: pl.DataFrame, years: list[int]) -> dict[str, pl.DataFrame]:
    """`stock`, `builds` and `capacity`, from each `asset`'s `capacity` in each `period` and how much of it is `old`.

    Growth is built in that year. Where capacity falls, the oldest closes first. Only the first year has stock.
    """
    before = years[0] - 1
    stock = capacity.filter(period=years[0]).select("asset", period=pl.lit(before, pl.Int64), capacity="old")
    grid = capacity.select("asset").unique().join(pl.DataFrame({"period": [before, *years]}), how="cross")
    rows = grid.join(pl.concat([stock, capacity.drop("old")]), on=["asset", "period"], how="left")
    total = pl.col("capacity").fill_null(0.0)
    rows = rows.sort("asset", "period").with_columns(
        total, added=(total - total.shift(fill_value=0.0)).clip(0).over("asset")
    )
    rows = rows.with_columns(so_far=pl.col("added").cum_sum().over("asset"))
    built = rows.filter(pl.col("added") > 0).select("asset", "added", vintage="period", by_then="so_far")
    serving = built.join(rows.drop("added"), on="asset").filter(
        pl.col("period") >= pl.col("vintage").clip(lower_bound=years[0])
    )
    younger = pl.col("so_far") - pl.col("by_then")
    left = (pl.col("capacity") - younger).clip(0, pl.col("added"))
    built = built.select("asset", "vintage", capacity="added")
    return {
        "stock": built.filter(vintage=before),
        "builds": built.filter(pl.col("vintage") > before),
        "capacity": serving.select("asset", "vintage", "period", capacity=left).sort("asset", "vintage", "period"),
    }
