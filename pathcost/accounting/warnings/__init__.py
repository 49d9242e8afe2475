"""Warnings about input that is valid, but that is far more often a slip than meant. Every command gives them."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import partial

from pathcost.accounting import fleet
from pathcost.accounting.repricing import as_given
from pathcost.accounting.warnings import gaps, names, numbers, series, unused
from pathcost.errors import InputError
from pathcost.study.findings import Findings
from pathcost.study.study import Study, contents, memo

_OF_SHORT_TABLES = (
    numbers.hours,
    numbers.rates,
    numbers.huge_costs,
    names.case_twins,
    names.subtotals,
    names.misplaced_costs,
    gaps.prices,
    gaps.free_plant,
    gaps.absent_results,
    unused.inputs,
    unused.idle_assets,
    unused.cost_limits,
    unused.relaxations,
)
_OF_SERIES = {
    series.demand: ("demand",),
    series.availability: ("availability",),
    unused.dead_ends: ("demand", "availability", "step_limits"),
}


def warn_of_inputs(study: Study, *, long_tables: bool = True) -> None:
    """Each warning is given once for a study. Without `long_tables`, none is read for it."""
    study = as_given(study)
    tables = contents(study)
    unread = {name for name in study.tables if not long_tables and tables.loaded(name) is None}
    for look in (_fleet, *_OF_SHORT_TABLES, *(look for look, read in _OF_SERIES.items() if unread.isdisjoint(read))):
        memo(study, look, partial(_warn, study, look))


def _warn(study: Study, look: Callable[[Study, Findings], None]) -> None:
    findings = contents(study).findings()
    # What is wrong with a table is for the step that needs it to refuse.
    with contextlib.suppress(InputError):
        look(study, findings)
    findings.settle()


def _fleet(study: Study, findings: Findings) -> None:
    """Working out the fleet gives warnings of its own."""
    fleet.in_service(study)
