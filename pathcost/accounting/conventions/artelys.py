"""Artelys Crystal: payments at the start of each year, and annuities that stop at the horizon."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

from pathcost.accounting.formulas import annuity_due_factor
from pathcost.accounting.rules import (
    BUILT_RATE,
    ECONOMIC_LIFETIME,
    FINANCING_RATE,
    HORIZON_RATIO,
    TRAPEZOID,
    Convention,
)


def convention(weights: Literal["artelys", "trapezoid"] = "artelys", sparse_inputs: bool = False) -> Convention:
    repayment = annuity_due_factor(FINANCING_RATE, ECONOMIC_LIFETIME)
    rules = Convention(
        sparse_inputs=sparse_inputs,
        investment_factors={
            "annuity_per_overnight_cost": 1 / repayment,
            "financing_premium": annuity_due_factor(BUILT_RATE, ECONOMIC_LIFETIME) / repayment,
            "horizon_ratio": HORIZON_RATIO,
        },
    )
    return replace(rules, timing=TRAPEZOID) if weights == "trapezoid" else rules
