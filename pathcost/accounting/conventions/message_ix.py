"""MESSAGEix: a label is its period's last year, and investment is a lump scaled for the end of the horizon."""

from __future__ import annotations

from typing import Literal

import polars as pl

from pathcost.accounting.formulas import annuity_due_factor, annuity_factor, discount_factor
from pathcost.accounting.rules import (
    ALIVE,
    BASE,
    BUILT_RATE,
    DURATION,
    ECONOMIC_LIFETIME,
    END_FACTOR,
    EXACT_SHARE,
    FIRST_RATE,
    IN_WINDOW,
    LIFETIME,
    RATE,
    START_FACTOR,
    Convention,
    at_horizon,
    total,
    years_beyond,
)

# Rates apply to the years up to a label, so a year is discounted one year later than its start.
_DF_YEAR = BASE * (1 + FIRST_RATE) * END_FACTOR
_TIMING = (1 + FIRST_RATE) * START_FACTOR * annuity_factor(RATE, DURATION)


def convention(end_of_horizon: Literal["message-ix", "documented", "exact"] = "message-ix") -> Convention:
    beyond_lifetime = years_beyond(ECONOMIC_LIFETIME if end_of_horizon == "documented" else LIFETIME)
    beyond = at_horizon(_DF_YEAR * annuity_due_factor(RATE, beyond_lifetime))
    if end_of_horizon == "message-ix":
        inside = total(BASE * _TIMING * ALIVE)
        paid_share = inside / (inside + beyond)
    elif end_of_horizon == "documented":
        beyond *= at_horizon(discount_factor(RATE, DURATION))
        paid_share = total(_DF_YEAR * (ALIVE & IN_WINDOW)) / (total(_DF_YEAR * ALIVE) + beyond)
    else:
        beyond /= at_horizon(1 + RATE)
        paid_share = EXACT_SHARE
    # An endless life at a rate of 0 or less has no factor; 0 would make the plant free.
    paid_share = pl.when(beyond.is_finite()).then(paid_share).otherwise(float("nan"))
    construction = discount_factor(BUILT_RATE, -pl.col("construction_time"))
    return Convention(
        label_is_last_year=True,
        early_retirement=True,
        sparse_inputs=True,
        base=_base(),
        base_year=(pl.col("first_year") + DURATION - 1).first(),
        timing=_TIMING,
        lump=construction,
        paid_share=paid_share,
        period_factors={"discount_factor": _DF_YEAR},
        investment_factors={
            "levelized_cost": pl.col("levelized_cost"),
            "construction_time_factor": construction,
            "beyond_horizon_lifetime": beyond_lifetime,
            "beyond_horizon_factor": beyond,
            "end_of_horizon_factor": paid_share,
        },
    )


def _base() -> pl.Expr:
    """df_year is 1 at the very first label; this is what it comes to in the horizon's first year."""
    shrink = discount_factor(RATE, DURATION)
    history = shrink.filter(pl.col("historical")).product()
    return history / shrink.first() / (1 + RATE.filter(~pl.col("historical")).first())
