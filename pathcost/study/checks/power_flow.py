"""Checks that each row of `power_flow` describes a line."""

from __future__ import annotations

import polars as pl

from pathcost.study.findings import Findings
from pathcost.study.specific import overlap
from pathcost.study.store import Store


def check(store: Store, findings: Findings) -> None:
    if (rows := store.full("power_flow")).is_empty():
        return
    least, most = pl.col("min_shift"), pl.col("max_shift")
    findings.refuse(
        "power_flow",
        rows.filter((least.is_null() != most.is_null()) | (least > most) | (least == most) & least.is_infinite()),
        lambda row: f'min_shift and max_shift of "{row["asset"]}" form no range. Give both, the lower first, or none.',
    )
    findings.refuse(
        "power_flow",
        rows.filter(least.is_not_null(), pl.col("phase_shift") != 0),
        lambda row: f'the phase shift of "{row["asset"]}" is both given and left to the optimiser. Clear one of them.',
    )
    ports = overlap(store.axis("pathway"), store.full("ports").join(rows, on="asset", how="semi"))
    place, ratio = pl.struct("node", "carrier"), pl.col("ratio")
    counts = (place.filter(ratio < 0).n_unique() == 1, place.filter(ratio > 0).n_unique() == 1, place.n_unique() == 2)
    ends = ports.group_by("pathway", "asset").agg(sound=pl.all_horizontal(counts))
    lines = ends.group_by("asset").agg(pl.col("sound").all()).filter("sound")
    findings.refuse(
        "power_flow",
        rows.unique("asset", keep="first", maintain_order=True).join(lines, on="asset", how="anti"),
        lambda row: (
            f'"{row["asset"]}" is not a line. Give it two ports: one with a negative ratio where it starts, and one '
            "with a positive ratio where it ends."
        ),
    )
