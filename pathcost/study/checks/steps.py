"""Checks that every period has steps, and that a row names a step which exists there."""

from __future__ import annotations

from pathcost.study.findings import Findings, cells
from pathcost.study.schema import ROW
from pathcost.study.specific import overlap
from pathcost.study.store import Store
from pathcost.study.tables import TABLES


def check_every_run_has_steps(store: Store, findings: Findings) -> None:
    stepped = overlap(store.runs, store.rows("steps").select("pathway", "test_case", "period").unique())
    findings.refuse(
        "steps",
        store.runs.join(stepped, on=store.runs.columns, how="anti"),
        lambda row: f"there is no step for {cells(row, store.runs.columns)}. Add its steps.",
    )


def check_named_steps(store: Store, name: str, findings: Findings) -> None:
    if "step" not in TABLES[name].axes or TABLES[name].result or name == "steps":
        return
    steps = store.full("steps").select("pathway", "test_case", "period", "step")
    if all(steps[axis].null_count() == steps.height for axis in steps.columns[:-1]):
        return
    named = store.full(name).drop_nulls("step").select(ROW, *steps.columns).unique(steps.columns, keep="first")
    findings.warn(
        name,
        named.join(steps, on="step", how="semi").join(overlap(steps, named), on=ROW, how="anti"),
        lambda row: f"this row wins nowhere: steps has no {cells(row, steps.columns)}. Add that step, or remove it.",
    )
