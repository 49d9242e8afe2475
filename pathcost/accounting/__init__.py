"""Discounting formulas, the conventions, and the coefficient table that they produce."""

from pathcost.accounting.conventions import NAMES as CONVENTIONS
from pathcost.accounting.formulas import (
    accumulation_factor,
    annuity_due_factor,
    annuity_factor,
    capital_recovery_factor,
    discount_factor,
)
from pathcost.accounting.table import coefficients

__all__ = [
    "CONVENTIONS",
    "accumulation_factor",
    "annuity_due_factor",
    "annuity_factor",
    "capital_recovery_factor",
    "coefficients",
    "discount_factor",
]
