"""Bounds that cross: by rounding, which MESSAGEix's solver passes over, or by more."""

from __future__ import annotations

import math

import polars as pl

from pathcost.io.importers.rounding import TOLERANCE, without_tiny_negatives
from pathcost.study.findings import Findings, cells

_MIN, _MAX = pl.col("min"), pl.col("max")
_PLACE = ("asset", "relation", "node_rel", "period", "year_rel", "mode", "step")


def uncrossed(findings: Findings, bounds: pl.DataFrame, lower: str, upper: str) -> pl.DataFrame:
    """Let `min` and `max` meet where they cross by rounding. `lower` and `upper` are their sheets."""
    margin = TOLERANCE * _MAX.abs().clip(1)
    findings.refuse(
        lower,
        bounds.filter(margin < _MIN - _MAX).sort(pl.all()),
        lambda row: (
            f"{row['min']:.10g} for {cells(row, _PLACE)} is above the {row['max']:.10g} of {upper}, "
            "so MESSAGEix finds no solution either. Correct one of them."
        ),
    )
    for name, unreachable in ((lower, _MIN.eq(math.inf)), (upper, _MAX.eq(-math.inf))):
        findings.refuse(
            name,
            bounds.filter(unreachable).sort(pl.all()),
            lambda row: f"no solution can meet the infinite bound for {cells(row, _PLACE)}. Correct its sign.",
        )
    most = pl.when(_MIN < 0).then(_MAX).otherwise(without_tiny_negatives(_MAX))
    return bounds.with_columns(min=pl.when(most < _MIN).then(most).otherwise(_MIN), max=most)
