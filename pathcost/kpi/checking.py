"""Runs every check that reading a study puts off: long tables, the accounting, and the scan of `dispatch`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import polars as pl

from pathcost.accounting import conventions, doubts, fleet, table
from pathcost.accounting.repricing import unused_inputs
from pathcost.errors import InputError, warn
from pathcost.kpi.ledger import running_costs
from pathcost.kpi.scan import Measure, prefetch
from pathcost.study.study import Study, contents


def check_whole(study: Study) -> None:
    checks: list[Callable[[], object]] = [partial(contents(study).rows, n) for n in study.tables if n != "dispatch"]
    checks.append(lambda: table.of(study).planned)
    if {"builds", "capacity", "dispatch"} & set(study.tables):
        checks.append(partial(fleet.quantities, study))
    if "dispatch" in study.tables:
        checks.append(partial(prefetch, study, [running_costs, _every_quantity]))
    problems = []
    for check in checks:
        try:
            check()
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    doubts.doubt_hours(study)
    doubts.doubt_system(study)
    for note in unused_inputs(study, conventions.own(study)):
        warn(note)


def _every_quantity(study: Study) -> Measure:
    """Counts nothing of interest, but has every column read."""
    tables = contents(study)
    bases = {"basis": tables.dispatch_quantities, "factor": 0.0, "asset": tables.assets["asset"][0]}
    return Measure(pl.DataFrame(bases))
