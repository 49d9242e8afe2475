"""Checks that the weights of the test cases can be normalised."""

from __future__ import annotations

from pathcost.study.findings import Findings
from pathcost.study.store import Store


def check(store: Store, findings: Findings) -> None:
    if store.full("test_cases")["weight"].sum() == 0:
        findings.problems.append(f"{findings.label('test_cases')}: the weights sum to 0. Give one a weight above 0.")
