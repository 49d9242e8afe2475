"""Periods for results that are given for single years."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import polars as pl

from pathcost.accounting import conventions
from pathcost.errors import InputError
from pathcost.study.settings import as_rate


def periods_of(years: Iterable[int], discount_rate: float | str | None, weights: str | None = None) -> dict[str, Any]:
    """The arguments of `Study` by which a year stands until the next, and the last for as long as the one before.

    A year that is alone stands for itself. `weights` is the option of the convention `artelys`.
    """
    if discount_rate is None:
        raise InputError("the years need a discount rate to be added up. Give one, such as --discount-rate 0.04.")
    options = {} if weights in (None, "artelys") else {"weights": weights}
    conventions.named("artelys", options, "the years")
    periods = pl.DataFrame({"period": sorted(set(years))}, schema={"period": pl.Int64})
    duration = (-pl.col("period").diff(-1)).forward_fill().fill_null(1).cast(pl.Float64)
    return {
        "convention": "artelys",
        "discount_rate": as_rate(discount_rate, "the years"),
        "periods": periods.with_columns(duration=duration),
        **options,
    }
