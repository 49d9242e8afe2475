"""Checks that every name in a table is defined somewhere."""

from __future__ import annotations

import polars as pl

from pathcost.study.findings import Findings, unknown_name
from pathcost.study.schema import COMMITMENT_BASES, FLOW_BASES, PLAN_BASES
from pathcost.study.store import Store
from pathcost.study.tables import TABLES

_DEFINED_IN = {
    "pathway": "pathways",
    "test_case": "test_cases",
    "period": "periods",
    "step": "steps",
    "to_step": "steps",
    "asset": "assets",
    "relation": "relations",
}


def check(store: Store, name: str, findings: Findings) -> None:
    rows = store.full(name)
    if rows.is_empty() or name == "history":
        return
    filled = [column for column in rows.columns if rows[column].null_count() < rows.height]
    for column in filled:
        home = _DEFINED_IN.get(column)
        if home and home != name and _readable(store, home):
            known = store.full(home)[TABLES[home].key_names[0]]
            _refuse_unknown(name, rows, column, known, findings.label(home), findings)
    if name in ("costs", "relation_terms"):
        bases = [*PLAN_BASES, *FLOW_BASES, *COMMITMENT_BASES]
        bases += store.dispatch_quantities if "dispatch" in store.sources else []
        _refuse_unknown(name, rows, "basis", pl.Series(bases), "the bases or the columns of dispatch", findings)
    if not (_readable(store, "ports") and _readable(store, "stock")):
        return
    if "asset" in rows.columns and ("mode" in filled or "vintage" in filled):
        rows = rows.join(store.full("assets"), on="asset", how="semi")
    if "mode" in filled and name != "ports":
        modes = store.axis("mode") if TABLES[name].result else store.input_axis("mode")
        findings.refuse(
            name,
            rows.drop_nulls("mode").join(modes, on=["asset", "mode"], how="anti"),
            lambda row: f'asset "{row["asset"]}" has no mode "{row["mode"]}". Name the mode in its ports.',
        )
    if "vintage" in filled and name != "stock":
        _check_vintages(store, name, rows, findings)
    if name in ("demand", "balances") and "ports" in store.sources:
        _check_balances(store, name, rows, findings)
    if name == "unit_labels":
        for kind, home in {"carrier": "ports", "asset": "assets", "relation": "relations"}.items():
            named = rows.filter(kind=kind).rename({"name": kind})
            _refuse_unknown(name, named, kind, store.full(home)[kind], findings.label(home), findings)
    if name == "cost_limits":
        nodes = pl.concat([store.full("ports")["node"], store.full("assets")["node"]])
        _refuse_unknown(name, rows, "node", nodes, "assets or ports", findings)


def _readable(store: Store, name: str) -> bool:
    """False for a table whose header is at fault: its names would all look unknown."""
    return name not in store.sources or store.loaded(name) is not None


def _refuse_unknown(
    table: str, rows: pl.DataFrame, column: str, known: pl.Series, home: str, findings: Findings
) -> None:
    if {*rows[column].unique().to_list()} <= {None, *known.to_list()}:
        return
    known = known.drop_nulls().unique(maintain_order=True)
    unknown = rows.filter(~pl.col(column).is_in(known.implode())).unique(column, keep="first", maintain_order=True)
    findings.refuse(table, unknown, lambda row: unknown_name(column, row[column], home, known))


def _check_vintages(store: Store, name: str, rows: pl.DataFrame, findings: Findings) -> None:
    periods = store.axis("period")["period"]
    if periods.is_empty():
        return
    vintage = pl.col("vintage")
    if name == "builds":
        unknown = rows.filter(~vintage.is_in(periods.implode()))
    else:
        unknown = rows.drop_nulls("vintage").join(store.axis("vintage"), on=["asset", "vintage"], how="anti")
    wrong = (vintage >= periods[0]) | TABLES[name].result
    findings.refuse(
        name,
        unknown.filter(wrong),
        lambda row: (
            unknown_name("vintage", row["vintage"], findings.label("periods"), periods)
            + " Capacity from before the horizon belongs in stock."
        ),
    )
    findings.warn(
        name,
        unknown.filter(~wrong),
        lambda row: f'this row wins nowhere: asset "{row["asset"]}" has no stock of vintage {row["vintage"]}.',
    )


def _check_balances(store: Store, name: str, rows: pl.DataFrame, findings: Findings) -> None:
    """Demand that no port serves is a misspelling or an infeasible study; `solve` reports the latter."""
    ports = store.full("ports")
    unserved = rows.join(ports, on=["node", "carrier"], how="anti").unique(["node", "carrier"], keep="first")
    for column in ("node", "carrier"):
        if name == "demand":
            _refuse_unknown(name, unserved, column, ports[column], findings.label("ports"), findings)
    findings.warn(
        name, unserved, lambda row: f'no asset has a port for "{row["carrier"]}" at node "{row["node"]}". Add one.'
    )
