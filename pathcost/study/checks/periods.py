"""Checks that periods do not overlap, and that the stock is older than they are."""

from __future__ import annotations

import polars as pl

from pathcost.study.findings import Findings
from pathcost.study.schema import ROW
from pathcost.study.store import Store

YEAR_TOLERANCE = 1e-9


def check(store: Store, findings: Findings) -> None:
    """Only the convention knows which end a label stands for, so refuse here what fits neither."""
    forward, backward = (spans(store, label_is_last_year=last) for last in (False, True))
    if (backward["gap"].abs() > YEAR_TOLERANCE).any():
        refuse_overlaps(forward.unique(["table", "period"], keep="first"), findings)
    first: int = store.full("periods").select(pl.col("period").min()).item()
    findings.refuse(
        "stock",
        store.full("stock").filter(pl.col("vintage") >= pl.lit(first, pl.Int64)),
        lambda row: (
            f"vintage {row['vintage']} is not before the first period, {first}. "
            "For a plant that is already decided, set min and max of its new_capacity in limits."
        ),
    )


def spans(store: Store, *, label_is_last_year: bool) -> pl.DataFrame:
    """History and periods in order, with `first_year` and the `gap` in years since the one before ended."""
    names = [ROW, "period", "duration", "first_year", "discount_rate"]
    parts = [store.full(name).select(*names, table=pl.lit(name)) for name in ("history", "periods")]
    first = pl.col("first_year").fill_null(pl.col("period") - (pl.col("duration") - 1) * label_is_last_year)
    ordered = pl.concat(parts).sort("table", "period").with_columns(first)
    return ordered.with_columns(
        gap=pl.col("first_year") - (pl.col("first_year") + pl.col("duration")).shift(), before=pl.col("period").shift()
    )


def refuse_overlaps(periods: pl.DataFrame, findings: Findings) -> None:
    for name in ("history", "periods"):
        findings.refuse(
            name,
            periods.filter((pl.col("gap") < -YEAR_TOLERANCE) & (pl.col("table") == name)),
            lambda row: (
                f"period {row['period']} starts in {row['first_year']:g} and overlaps period {row['before']}, "
                f"which runs to the end of {row['first_year'] - row['gap'] - 1:g}. Correct duration or first_year."
            ),
        )
