"""Checks of the assets that run both ways: storage and two-way lines."""

from __future__ import annotations

import polars as pl

from pathcost.study.findings import Findings
from pathcost.study.schema import ROW
from pathcost.study.specific import overlap
from pathcost.study.store import Store


def check_two_way(store: Store, findings: Findings) -> None:
    lines = store.full("assets").filter("two_way").select(ROW, "asset")
    if lines.is_empty():
        return
    findings.refuse(
        "assets",
        _port_counts(store, lines).filter(pl.col("count") != 2),
        lambda row: f'two_way asset "{row["asset"]}" has {row["count"]} ports. Give it exactly two.',
    )
    findings.refuse(
        "assets",
        lines.join(store.full("storage"), on="asset", how="semi"),
        lambda row: f'asset "{row["asset"]}" is both two_way and a storage. Storage runs both ways: clear two_way.',
    )
    costs = store.full("costs").join(lines, on="asset", how="semi")
    forward = costs.filter((pl.col("basis") == "activity") & (pl.col("value") != 0)).unique("asset", keep="first")
    findings.warn(
        "costs",
        forward.join(costs.filter(pl.col("basis") == "reverse"), on="asset", how="anti"),
        lambda row: (
            f'two_way asset "{row["asset"]}" pays this on its forward flow only. '
            "Add a row with basis reverse, at 0 if the other direction is free."
        ),
    )


def check_storage(store: Store, findings: Findings) -> None:
    if (stores := store.full("storage")).is_empty():
        return
    findings.refuse(
        "storage",
        _port_counts(store, stores.unique("asset", keep="first")).filter(pl.col("count") > 1),
        lambda row: (
            f'storage "{row["asset"]}" has {row["count"]} ports, and charging would run them all backwards. '
            "Give it one, and convert with an asset of its own."
        ),
    )


def check_inflow(store: Store, name: str, findings: Findings) -> None:
    if name == "inflow":
        findings.refuse(
            name,
            store.full(name).unique("asset", keep="first").join(store.full("storage"), on="asset", how="anti"),
            lambda row: f'asset "{row["asset"]}" is not a storage, so it cannot take inflow. Add it to storage.',
        )


def _port_counts(store: Store, assets: pl.DataFrame) -> pl.DataFrame:
    """The number of ports of these assets in each pathway."""
    ports = overlap(store.axis("pathway"), store.full("ports").join(assets, on="asset", how="semi"))
    counts = ports.group_by("pathway", "asset").agg(count=pl.struct("node", "carrier").n_unique())
    return assets.select(ROW, "asset").join(counts, on="asset")
