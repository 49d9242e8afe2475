"""Faults so small that a tool's solver passes over them, and which a study would refuse."""

from __future__ import annotations

import polars as pl

TOLERANCE = 1e-6
"""By how much solvers commonly let a solution miss a constraint."""


def without_tiny_negatives(amount: pl.Expr) -> pl.Expr:
    return pl.when(amount.is_between(-TOLERANCE, 0)).then(0.0).otherwise(amount)
