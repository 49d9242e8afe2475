"""Classes such as ConversionDynamic, of which FINE saves only the parameters that they add to their basic class."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pathcost.errors import warn
from pathcost.io.importers.fine.component import everywhere
from pathcost.io.importers.fine.file import File, Saved
from pathcost.io.importers.fine.groups import Floats, Variable, Variables
from pathcost.io.importers.fine.parameters import basic_class


def with_costs_from_summary(file: File) -> File:
    """Only a single year's summary is enough: there, no cost is discounted."""
    if file.solved and (len(file.years) > 1 or file.interval > 1 or file.perpetuity):
        return file
    return replace(file, components=[_completed(file, saved) for saved in file.components])


def _completed(file: File, saved: Saved) -> Saved:
    if saved.kind == "Conversion" or basic_class(saved) != "Conversion" or "hasCapacityVariable" in saved.inputs:
        return saved
    if file.solved:
        outcome = "Its costs are taken from FINE's summary, with a rate of 0 and the lifetime that gives its annuity."
    else:
        outcome = "The study lacks them."
    warn(f"{saved}: FINE does not save the costs, lifetimes and bounds of this class. {outcome}")
    return replace(saved, inputs=_implied_inputs(file, saved) | saved.inputs)


def _implied_inputs(file: File, saved: Saved) -> Variables:
    """What a site costs is spread over its capacity."""
    component = everywhere(file, saved)
    sized = component.has_result("capacity")
    nothing = np.zeros(len(component.places))
    built = component.built()[0, 0] if sized else nothing
    capacity = component.result("capacity")[0, 0] if sized else nothing
    energy = component.result("operation")[0].sum(axis=0) / file.modelled_years if file.solved else nothing

    def reported(*names: str) -> Floats:
        return sum((component.reported(name)[0, 0] for name in names), nothing)

    def per(amount: Floats, divisor: Floats, default: float = 0.0) -> Floats:
        return np.divide(amount, divisor, out=nothing + default, where=(amount > 0) & (divisor > 0))

    lifetime = per(reported("invest"), reported("capexCap", "capexIfBuilt"), 1.0)
    by_location = {
        "economicLifetime": lifetime,
        "technicalLifetime": lifetime,
        "investPerCapacity": per(reported("invest"), built),
        "opexPerCapacity": per(reported("opexCap", "opexIfBuilt"), capacity),
        "opexPerOperation": per(reported("opexOp"), energy),
    }
    constants = {"hasCapacityVariable": sized, "floorTechnicalLifetime": False}
    zeros = dict.fromkeys(("interestRate", "investIfBuilt", "opexIfBuilt"), 0)
    columns = {place: column for column, place in enumerate(component.places)}
    return {
        name: {"": Variable(name, value, timed=False, columns=columns if name in by_location else None)}
        for name, value in (by_location | constants | zeros).items()
    }
