"""What is refused and what is warned of, one file for each kind. A check reads the store and records findings.

To add one, write a function and list it here. The order of the lists is the order of the messages.
"""

from __future__ import annotations

from pathcost.study.checks import (
    assets,
    bases,
    bounds,
    commitment,
    construction,
    delays,
    elastic_demand,
    groups,
    periods,
    power_flow,
    relations,
    results,
    reversible,
    steps,
    weights,
)
from pathcost.study.findings import Findings
from pathcost.study.store import Store

_OF_EACH_TABLE = (
    bounds.check,
    bases.check_axes,
    assets.check_capacity_is_there,
    steps.check_named_steps,
    reversible.check_inflow,
    commitment.check,
)
_OF_THE_STUDY = (
    periods.check,
    weights.check,
    assets.check,
    assets.check_pathways,
    reversible.check_two_way,
    reversible.check_storage,
    power_flow.check,
    construction.check,
    delays.check,
    relations.check,
    bases.check_growth_limits,
    bases.check_thresholds,
    steps.check_every_run_has_steps,
    results.check,
    elastic_demand.check,
    groups.check,
)


def check_table(store: Store, name: str, findings: Findings) -> None:
    """What can be said of one table, given the assets."""
    if not store.full(name).is_empty():
        for check in _OF_EACH_TABLE:
            check(store, name, findings)
    elif name in ("periods", "steps", "pathways", "test_cases", "assets"):
        findings.problems.append(f"{findings.label(name)}: the table has no rows. Add at least one.")


def check_study(store: Store, findings: Findings) -> None:
    """What spans several tables."""
    for check in _OF_THE_STUDY:
        check(store, findings)
