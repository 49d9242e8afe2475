"""Checks that what is switched on and off can be."""

from __future__ import annotations

import polars as pl

from pathcost.study.findings import Findings
from pathcost.study.store import Store


def check(store: Store, name: str, findings: Findings) -> None:
    if name != "commitment":
        return
    rows = store.full(name)
    both_ways = pl.concat([store.full("storage")["asset"], store.full("assets").filter("two_way")["asset"]])
    findings.refuse(
        name,
        rows.filter(pl.col("asset").is_in(both_ways.implode())).unique("asset", keep="first"),
        lambda row: (
            f'"{row["asset"]}" is a storage or works in two ways, and cannot be switched. '
            "Connect it through an asset that is."
        ),
    )
    findings.refuse(
        name,
        rows.filter(pl.col("unit_size").is_null(), (pl.col("initial_status") > 1) | pl.col("max_units").is_not_null()),
        lambda row: "max_units, or an initial_status above 1, counts units. Give their unit_size.",
    )
    findings.refuse(
        name,
        rows.filter(pl.col("initial_status").is_null(), pl.col("initial_steps").is_not_null()),
        lambda row: "initial_steps says how long the initial_status has lasted, but that is empty. Fill it in.",
    )
