"""Checks that a lower bound is not above its upper bound."""

from __future__ import annotations

import polars as pl

from pathcost.study.findings import Findings
from pathcost.study.store import Store


def check(store: Store, name: str, findings: Findings) -> None:
    rows = store.full(name)
    top = "value" if name == "availability" else "max"
    if "min" in rows.columns:
        least = pl.col("min").fill_null(0.0) if name == "availability" else pl.col("min")
        findings.refuse(
            name,
            rows.filter((least > pl.col(top)) | (least == float("inf")) | (pl.col(top) == float("-inf"))),
            lambda row: f"{top} = {row[top]} is below min = {row['min'] or 0}. Correct one of them.",
        )
