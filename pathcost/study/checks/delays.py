"""Checks that a delay has one meaning."""

from __future__ import annotations

import polars as pl

from pathcost.study.findings import Findings
from pathcost.study.store import Store


def check(store: Store, findings: Findings) -> None:
    if (delayed := store.full("ports").filter(pl.col("delay") > 0)).is_empty():
        return
    findings.refuse(
        "ports",
        delayed.drop_nulls("to_step"),
        lambda row: f'"{row["asset"]}" has both a delay and a to_step. Keep one of them.',
    )
    reversible = pl.concat([store.full("assets").filter("two_way")["asset"], store.full("storage")["asset"]])
    findings.refuse(
        "ports",
        delayed.filter(pl.col("asset").is_in(reversible.implode())),
        lambda row: (
            f'"{row["asset"]}" stores or is two_way, so a delay would also move what it takes in. '
            "Put the delay on an asset that runs one way."
        ),
    )
