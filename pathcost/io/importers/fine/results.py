"""What FINE built and ran, and the objective that its summary implies."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
import polars as pl

from pathcost.accounting.formulas import discount_factor
from pathcost.errors import warn
from pathcost.io.importers.fine.arrays import ArrayTables
from pathcost.io.importers.fine.component import Component, everywhere
from pathcost.io.importers.fine.file import File
from pathcost.io.importers.fine.groups import Floats
from pathcost.io.importers.fine.operation import at_end_of_step


def add_results(tables: ArrayTables, component: Component) -> None:
    labels, file = {"asset": component.assets}, component.file
    if component.has_capacity:
        built = {"capacity": _built(component)}
        if component.has_sites:
            # Each direction has a decision of its own, and pays half.
            built["site"] = np.mean([side.result("isBuilt") for side in component.directions], axis=0).clip(0, 1)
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


def _built(component: Component) -> Floats:
    """A solver's tolerance can leave an amount a little below 0."""
    built = component.built()
    if built.min() < -1e-4 * max(1.0, built.max()):
        year, _, place = np.unravel_index(built.argmin(), built.shape)
        warn(
            f"{component.at(int(place), component.file.years[year])}: FINE built {built.min():g}, and the study has 0. "
            "Check that the solve ended at an optimum."
        )
    return np.maximum(built, 0.0)


def objective(tables: ArrayTables, file: File) -> float | None:
    """The file holds no objective. Its summary gives it, with lines' running costs and the perpetuity added.

    This takes every figure of the summary, even where the study has no asset, so it is a check on the study's costs.
    """
    total = "TAC" if file.before_periods else "NPVcontribution"
    found = [everywhere(file, saved) for saved in file.components]
    if not file.solved or not any(total in component.saved.results for component in found) or _has_penalty(found):
        return None
    parts = []
    for component in (component for component in found if component.places):
        value = component.reported(total)
        if component.kind == "Transmission":
            # NPVcontribution lacks this, which is a present value for a line alone. Before 2.3, it and TAC held half.
            value += component.reported("opexOp")
        value = np.where(value == 0, np.nan, value)
        rate = np.where(np.isnan(value), np.nan, component.fixed("interestRate"))
        parts.append(tables.rows({"asset": component.assets}, compact=False, value=value, rate=rate))
    endless = (pl.col("period") == file.years[-1]) & file.perpetuity
    repeats = pl.when(endless).then(1 / (1 - discount_factor(pl.col("rate"), file.interval))).otherwise(1.0)
    return float(pl.concat(parts).select((pl.col("value") * repeats).sum()).item())


def _has_penalty(components: Sequence[Component]) -> bool:
    """The cost of a storage's offsets is in FINE's objective, and nowhere in the file."""
    found = False
    for component, name in itertools.product(components, ("socOffsetUp", "socOffsetDown")):
        if component.file.before_periods and component.option(name, 0) > 0:
            warn(f"{component}: the file does not say what FINE paid for {name}, so the study's total lacks that.")
            found = True
    return found
