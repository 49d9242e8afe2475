"""PyPSA: periods have given weights, and an asset pays in full in each period that it starts alive."""

from __future__ import annotations

import polars as pl

from pathcost.accounting.formulas import capital_recovery_factor
from pathcost.accounting.rules import (
    AGE,
    ALIVE,
    DURATION,
    ECONOMIC_LIFETIME,
    FINANCING_RATE,
    TOLERANCE,
    WEIGHT,
    Convention,
)


def convention() -> Convention:
    recovery = capital_recovery_factor(FINANCING_RATE, ECONOMIC_LIFETIME)
    years_modelled = pl.col("years_modelled")
    return Convention(
        in_service=ALIVE.cast(pl.Float64),
        sparse_inputs=True,
        given_weights=True,
        events_weighted=False,
        annuity=recovery * years_modelled,
        paying=(ALIVE & (AGE < ECONOMIC_LIFETIME - TOLERANCE)).cast(pl.Float64),
        stock_pays=True,
        period_factors={"discount_factor": WEIGHT / DURATION},
        investment_factors={"capital_recovery_factor": recovery, "years_modelled": years_modelled},
    )
