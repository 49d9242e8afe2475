"""The reactances of a LinearOptimalPowerFlow. Each such component has voltage angles of its own."""

from __future__ import annotations

import numpy as np

from pathcost.io.importers.fine.arrays import ArrayTables
from pathcost.io.importers.fine.component import Component

KIND = "LinearOptimalPowerFlow"


def add_reactances(tables: ArrayTables, component: Component) -> None:
    reactances = component.values("reactances")
    if component.two_way and np.isfinite(reactances).all() and reactances.all():
        tables.add_arrays("power_flow", {"asset": component.assets, "grid": component.technology}, reactance=reactances)
    else:
        tables.unmodelled.note(KIND, component)
