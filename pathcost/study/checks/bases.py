"""Checks that a row names only the axes along which its basis can differ."""

from __future__ import annotations

import polars as pl

from pathcost.study.findings import Findings
from pathcost.study.schema import BUILT_BASES, FLOW_BASES, PLAN_BASES, SERVICE_BASES
from pathcost.study.store import Store


def check_axes(store: Store, name: str, findings: Findings) -> None:
    if name not in ("costs", "relation_terms", "limits"):
        return
    rows = store.full(name)
    planned = rows.filter(pl.col("basis").is_in(PLAN_BASES))
    unfit = {"mode": planned, "vintage": planned.filter(pl.col("basis") == "year")}
    if name == "limits":
        unfit["vintage"] = rows.filter(~pl.col("basis").is_in(BUILT_BASES))
    else:
        unfit["step"] = planned
    for axis, candidates in unfit.items():
        findings.refuse(
            name,
            candidates.drop_nulls(axis).with_columns(axis=pl.lit(axis)),
            lambda row: f"with basis {row['basis']}, this cannot differ by {row['axis']}. Leave {row['axis']} empty.",
        )


def check_thresholds(store: Store, findings: Findings) -> None:
    bases = ("capacity", "new_capacity", *FLOW_BASES)
    findings.refuse(
        "costs",
        store.full("costs").drop_nulls("above").filter(~pl.col("basis").is_in(bases)),
        lambda row: f"a cost on {row['basis']} can have no threshold. Leave above empty, or use {', '.join(bases)}.",
    )


def check_growth_limits(store: Store, findings: Findings) -> None:
    findings.refuse(
        "growth_limits",
        store.full("growth_limits").filter(
            pl.col("basis").is_in([*BUILT_BASES, *SERVICE_BASES]) & pl.col("step").is_not_null()
        ),
        lambda row: "a limit on new_capacity cannot name a step. Leave step empty.",
    )
