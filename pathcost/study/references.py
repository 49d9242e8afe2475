"""Checks that every name in a table is defined somewhere."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import polars as pl

from pathcost.errors import suggestion
from pathcost.study.findings import Findings
from pathcost.study.schema import COMMITMENT_BASES, FLOW_BASES, PLAN_BASES
from pathcost.study.tables import TABLES

if TYPE_CHECKING:
    from pathcost.study.contents import Contents

_DEFINED_IN = {
    "pathway": "pathways",
    "test_case": "test_cases",
    "period": "periods",
    "step": "steps",
    "to_step": "steps",
    "asset": "assets",
    "relation": "relations",
}


def unknown_name(column: str, value: object, home: str, known: Iterable[object]) -> str:
    shown = f'"{value}"' if isinstance(value, str) else value
    return f"{column} {shown} is not in {home}. {suggestion(value, known)}"


def check(contents: Contents, name: str, findings: Findings) -> None:
    rows = contents.full(name)
    if rows.is_empty() or name == "history":
        return
    filled = [column for column in rows.columns if rows[column].null_count() < rows.height]
    for column in filled:
        home = _DEFINED_IN.get(column)
        if home and home != name and _readable(contents, home):
            known = contents.full(home)[TABLES[home].key_names[0]]
            _refuse_unknown(name, rows, column, known, findings.label(home), findings)
    if name in ("costs", "relation_terms"):
        bases = [*PLAN_BASES, *FLOW_BASES, *COMMITMENT_BASES]
        bases += contents.dispatch_quantities if "dispatch" in contents.sources else []
        _refuse_unknown(name, rows, "basis", pl.Series(bases), "the bases or the columns of dispatch", findings)
    if not (_readable(contents, "ports") and _readable(contents, "stock")):
        return
    if "asset" in rows.columns and ("mode" in filled or "vintage" in filled):
        rows = rows.join(contents.full("assets"), on="asset", how="semi")
    if "mode" in filled and name != "ports":
        modes = contents.axis("mode") if TABLES[name].result else contents.input_axis("mode")
        findings.refuse(
            name,
            rows.drop_nulls("mode").join(modes, on=["asset", "mode"], how="anti"),
            lambda row: f'asset "{row["asset"]}" has no mode "{row["mode"]}". Name the mode in its ports.',
        )
    if "vintage" in filled and name != "stock":
        _check_vintages(contents, name, rows, findings)
    if name in ("demand", "balances") and "ports" in contents.sources:
        _check_balances(contents, name, rows, findings)
    if name == "cost_limits":
        nodes = pl.concat([contents.full("ports")["node"], contents.full("assets")["node"]])
        _refuse_unknown(name, rows, "node", nodes, "assets or ports", findings)


def _readable(contents: Contents, name: str) -> bool:
    """False for a table whose header is at fault: its names would all look unknown."""
    return name not in contents.sources or contents.loaded(name) is not None


def _refuse_unknown(
    table: str, rows: pl.DataFrame, column: str, known: pl.Series, home: str, findings: Findings
) -> None:
    if {*rows[column].unique().to_list()} <= {None, *known.to_list()}:
        return
    known = known.drop_nulls().unique(maintain_order=True)
    unknown = rows.filter(~pl.col(column).is_in(known.implode())).unique(column, keep="first", maintain_order=True)
    findings.refuse(table, unknown, lambda row: unknown_name(column, row[column], home, known))


def _check_vintages(contents: Contents, name: str, rows: pl.DataFrame, findings: Findings) -> None:
    periods = contents.axis("period")["period"]
    if periods.is_empty():
        return
    vintage = pl.col("vintage")
    if name == "builds":
        unknown = rows.filter(~vintage.is_in(periods.implode()))
    else:
        unknown = rows.drop_nulls("vintage").join(contents.axis("vintage"), on=["asset", "vintage"], how="anti")
    wrong = (vintage >= periods[0]) | TABLES[name].result
    findings.refuse(
        name,
        unknown.filter(wrong),
        lambda row: (
            unknown_name("vintage", row["vintage"], findings.label("periods"), periods)
            + " Capacity from before the horizon belongs in stock."
        ),
    )
    findings.doubt(
        name,
        unknown.filter(~wrong),
        lambda row: f'this row wins nowhere: asset "{row["asset"]}" has no stock of vintage {row["vintage"]}.',
    )


def _check_balances(contents: Contents, name: str, rows: pl.DataFrame, findings: Findings) -> None:
    """Demand that no port serves is a misspelling or an infeasible study; `solve` reports the latter."""
    ports = contents.full("ports")
    unserved = rows.join(ports, on=["node", "carrier"], how="anti").unique(["node", "carrier"], keep="first")
    for column in ("node", "carrier"):
        if name == "demand":
            _refuse_unknown(name, unserved, column, ports[column], findings.label("ports"), findings)
    findings.doubt(
        name, unserved, lambda row: f'no asset has a port for "{row["carrier"]}" at node "{row["node"]}". Add one.'
    )
