"""Holds a study's results against its inputs. It only ever warns: results that fail can still be costed."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from pathcost.accounting.warnings import warn_of_inputs
from pathcost.errors import InputError, MissingInputError, warn
from pathcost.kpi import ledger
from pathcost.kpi.auditing import angles, balances, bounds, origin, relations, steps, switching
from pathcost.kpi.auditing.check import Check
from pathcost.kpi.scan import MeasureOf, is_measured, prefetch
from pathcost.study.study import Study, contents, memo

CHECKS = (
    origin.INPUTS,
    steps.STEPS,
    bounds.CAPACITY,
    bounds.MINIMUM,
    balances.BALANCE,
    angles.POWER_FLOW,
    switching.COMMITMENT,
    switching.RAMPS,
    relations.RELATIONS,
    origin.OBJECTIVE,
)
PASSED, FAILED, NOT_CHECKED = "passed", "failed", "not checked"
_LONG_TABLES = ("dispatch", "demand", "availability", "step_limits", "inflow")
_COLUMNS = {
    **dict.fromkeys(("pathway", "check", "status"), pl.String),
    "value": pl.Float64,
    "failures": pl.Int64,
    "test_case": pl.String,
    "period": pl.Int64,
    **dict.fromkeys(("asset", "node", "carrier"), pl.String),
}


def prepare(study: Study, measures: Sequence[MeasureOf], *, whole: bool = False) -> pl.DataFrame:
    """Take these measures, and warn of what is amiss with the study: all that every command does first.

    The audit shares their scan. Unless it is asked to be `whole`, it reads no other long table. It gives a row for
    each pathway and check.
    """
    tables = contents(study)
    whole = whole or memo(study, "is_short", lambda: all(map(tables.is_short, _LONG_TABLES)))
    warn_of_inputs(study, long_tables=whole)
    listed = tuple(check for check in CHECKS if check.table in (None, *study.tables))
    # Without a scan to share, a long dispatch is left for the next KPI that reads it.
    checks = listed if "dispatch" in study.tables and (whole or measures) else (origin.INPUTS,)

    def scan_together() -> None:
        # What only the audit reads must not stop the KPIs. Its checks then meet the fault one by one.
        with contextlib.suppress(InputError):
            prefetch(study, [*measures, *(measure for check in checks for measure in _measures(study, check, whole))])

    def table() -> pl.DataFrame:
        rows = [row for check in listed for row in _verdicts(study, check, whole, runs=check in checks)]
        return pl.DataFrame(rows, {**_COLUMNS, "step": tables.step_dtype, "message": pl.String})

    memo(study, ("audit scan", whole, len(checks)), scan_together)
    prefetch(study, measures)
    return memo(study, ("audit", whole, len(checks), whole or is_measured(study, ledger.running_costs)), table)


def _measures(study: Study, check: Check, whole: bool) -> Sequence[MeasureOf]:
    with contextlib.suppress(MissingInputError):
        return check.measures(study, whole)
    return []


def _verdicts(study: Study, check: Check, whole: bool, *, runs: bool) -> Iterator[dict[str, Any]]:
    pathways = contents(study).axis("pathway")["pathway"]
    try:
        if not runs:
            raise MissingInputError("there is no dispatch.")
        failures = check.failures(study, whole)
    except InputError as error:
        reason = error.problems[0]
        if not isinstance(error, MissingInputError):
            _warn_once(study, f"the results cannot be audited in full: {reason}")
        yield from (
            {"pathway": name, "check": check.name, "status": NOT_CHECKED, "message": reason} for name in pathways
        )
        return
    worst: dict[str, dict[str, Any]] = {}
    if not failures.is_empty():
        ranked = failures.sort("value", descending=True, maintain_order=True)
        ranked = ranked.with_columns(failures=pl.len().over("pathway")).unique(
            "pathway", keep="first", maintain_order=True
        )
        worst = {row["pathway"]: row | {"message": check.describe(study, row)} for row in ranked.to_dicts()}
        others = failures.height - 1
        _warn_once(study, next(iter(worst.values()))["message"] + f" ({others:,} more like this.)" * bool(others))
    for name in pathways:
        found = worst.get(name, {"value": 0.0, "failures": 0})
        yield found | {"pathway": name, "check": check.name, "status": FAILED if name in worst else PASSED}


def _warn_once(study: Study, message: str) -> None:
    memo(study, ("warned", message), lambda: warn(message))
