"""What FINE built and ran, and the objective that its summary implies."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from pathcost.accounting.formulas import discount_factor
from pathcost.io.fine.component import Component
from pathcost.io.fine.operation import at_end_of_step
from pathcost.io.fine.tables import Tables


def add_results(tables: Tables, component: Component) -> None:
    labels, file = {"asset": component.assets}, component.file
    if component.has_capacity:
        built = {"capacity": component.result("commissioning")}
        if component.has_sites:
            # Each direction has a decision of its own, and pays half.
            built["site"] = np.mean([side.result("isBuilt") for side in component.directions], axis=0)
        tables.add_arrays("builds", labels, file.years, **built)
    if component.kind == "Storage":
        flows = {
            "activity": component.result("dischargeOperation") / file.step_hours,
            "reverse": component.result("chargeOperation") / file.step_hours,
            "level": at_end_of_step(component.result("stateOfChargeOperation")),
        }
    else:
        flows = {"activity": component.result("operation") / file.step_hours}
        if component.two_way:
            flows["reverse"] = component.backward.result("operation") / file.step_hours
    tables.add("dispatch", tables.rows(labels, None, compact=False, **flows))


def objective(tables: Tables, components: Sequence[Component]) -> float | None:
    """The file holds no objective. Its NPVcontribution gives it, with lines' running costs and the perpetuity added.

    This rests on FINE's summary alone, so it is a check on the study's costs.
    """
    if not any("NPVcontribution" in component.saved.results for component in components):
        return None
    file, parts = components[0].file, []
    for component in components:
        for side in component.directions:
            value = side.reported("NPVcontribution")
            if side.kind == "Transmission":
                value += side.reported("opexOp")  # For a line alone, FINE puts a present value here.
            parts.append(
                tables.rows({"asset": side.assets}, compact=False, value=value, rate=side.fixed("interestRate"))
            )
    endless = (pl.col("period") == file.years[-1]) & file.perpetuity
    repeats = pl.when(endless).then(1 / (1 - discount_factor(pl.col("rate"), file.interval))).otherwise(1.0)
    return float(pl.concat(parts).select((pl.col("value") * repeats).sum()).item())
