"""MESSAGE V: operation is discounted from the middle of a period, construction from its start."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import polars as pl

from pathcost.accounting.formulas import discount_factor
from pathcost.accounting.rules import BASE, DURATION, EXACT_SHARE, HORIZON_RATIO, RATE, START_FACTOR, Convention
from pathcost.errors import InputError

_BETA_B = BASE * START_FACTOR
_BETA_M = START_FACTOR * discount_factor(RATE, DURATION / 2)


def convention(levelised: bool = False, end_of_horizon: Literal["none", "exact"] = "none") -> Convention:
    rules = Convention(
        timing=_BETA_M * DURATION,
        lumps_at_start=True,
        period_factors={"discount_factor": _BETA_B, "beta_b": _BETA_B, "beta_m": BASE * _BETA_M},
    )
    if levelised and end_of_horizon != "none":
        raise InputError(
            'study.toml: levelised annuities already stop at the horizon, so end_of_horizon = "exact" would '
            "correct for it twice. Keep one of the two."
        )
    if levelised:
        factors = {"annuity_per_overnight_cost": rules.annuity, "horizon_ratio": HORIZON_RATIO}
        return replace(rules, investment_factors=factors)
    paid_share = EXACT_SHARE if end_of_horizon == "exact" else pl.lit(1.0)
    factors = {"beta_b": _BETA_B, "end_of_horizon_factor": paid_share}
    return replace(rules, lump=pl.lit(1.0), paid_share=paid_share, investment_factors=factors)
