"""The energy model. Each family adds its variables and constraints, and may use those of the ones before it."""

from __future__ import annotations

from pathcost.model.families import (
    balance,
    capacity,
    commitment,
    costs,
    flows,
    growth,
    limits,
    plan,
    power_flow,
    ramps,
    relations,
    storage,
    thresholds,
)
from pathcost.model.formulation import Formulation
from pathcost.study.study import Study

FAMILIES = (
    plan,
    flows,
    capacity,
    commitment,
    ramps,
    limits,
    balance,
    power_flow,
    storage,
    growth,
    relations,
    thresholds,
    costs,
)


def formulate(study: Study, pathway: str, *, fixed_capacity: bool = False, runs: range | None = None) -> Formulation:
    """With `runs`, only these have dispatch."""
    model = Formulation(study, pathway, fixed_capacity=fixed_capacity, runs=runs)
    for family in FAMILIES:
        family.add(model)
    return model
