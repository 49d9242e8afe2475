"""Checks that the shares of a construction sum to 1, and have something to spread."""

from __future__ import annotations

import polars as pl

from pathcost.study.findings import Findings, cells
from pathcost.study.schema import BUILT_BASES, ROW
from pathcost.study.specific import overlap
from pathcost.study.store import Store


def check(store: Store, findings: Findings) -> None:
    shares = store.rows("construction")
    if shares.is_empty():
        return
    vintages = store.axis("vintage").join(store.axis("period"), left_on="vintage", right_on="period")
    shares = overlap(vintages.join(store.axis("pathway"), how="cross"), shares, ["asset"])
    keys = ["asset", "relation", "pathway", "vintage"]
    totals = shares.group_by(keys).agg(pl.col(ROW).min(), pl.col("share").sum()).sort(keys)
    findings.refuse(
        "construction",
        totals.filter((pl.col("share") - 1).abs() > 1e-9),
        lambda row: f"the shares of {cells(row, keys)} sum to {row['share']:.10g}. Make them sum to 1.",
    )
    terms = store.full("relation_terms").filter(pl.col("basis").is_in(BUILT_BASES))
    findings.refuse(
        "construction",
        shares.drop_nulls("relation").join(terms, on=["asset", "relation"], how="anti"),
        lambda row: f'relation "{row["relation"]}" has no term on the new_capacity of "{row["asset"]}". Add one.',
    )
