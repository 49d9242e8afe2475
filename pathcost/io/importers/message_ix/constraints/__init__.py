"""The equations that become relations. Each relation's name starts with the parameter that it stands for."""

from __future__ import annotations

from pathcost.io.importers.message_ix.constraints import (
    addons,
    commodity_stocks,
    fixed,
    reliability,
    renewables,
    shares,
    utilisation,
)
from pathcost.io.importers.message_ix.constraints.equations import Equations
from pathcost.io.importers.message_ix.structure import Structure


def collect(structure: Structure) -> Equations:
    equations = Equations(structure)
    for family in (utilisation, fixed, shares, addons, renewables, reliability, commodity_stocks):
        if structure.scenario.filled & set(family.SHEETS):
            family.add(equations, structure)
    return equations
