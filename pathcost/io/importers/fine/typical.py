"""Whether results belong to typical periods, and what the file then leaves unsaid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pathcost.errors import listing, warn
from pathcost.io.importers.fine.arrays import ArrayTables
from pathcost.io.importers.fine.component import Component
from pathcost.io.importers.fine.file import File
from pathcost.io.importers.fine.groups import Floats
from pathcost.io.importers.fine.parameters import RATES, aggregated

_BOUNDS = (*(name for names in RATES.values() for name in names), "stateOfChargeMin", "stateOfChargeMax")


def mark_typical(file: File, components: Sequence[Component]) -> list[Component]:
    """FINE saves typical series from 2.4 on, used or not. In an older file, only the results show them."""
    operated = [component for component in components if component.has_result("operation")]
    if not operated or not file.solved:
        typical = False
    elif file.clustered:
        typical = not any(map(_ran_on_original_series, operated)) and (
            _steps_repeat(operated) or any(map(_departs_from_series, operated))
        )
    else:
        typical = file.solved_before_2_4 and _steps_repeat(operated) and any(map(_departs_from_series, operated))
    return [replace(component, typical=typical) for component in components]


def note_typical(tables: ArrayTables, file: File, components: Sequence[Component]) -> None:
    periodical = [component for component in components if component.option("isPeriodicalStorage")]
    if not any(component.typical for component in components):
        if periodical and file.clustered and not file.solved:
            warn(
                f"{listing(periodical)}: isPeriodicalStorage has no effect, because the study has the full series "
                "and not the typical periods. To cost FINE's solution, save the model after the solve."
            )
        return
    for storage in periodical:
        tables.unmodelled.note("isPeriodicalStorage", storage)
    for storage in components:
        if storage.kind == "Storage" and not storage.has_capacity and not storage.option("doPreciseTsaModeling"):
            tables.unmodelled.note("stateOfChargeMax as an amount, without capacity, in typical periods", storage)
    if unsaved := [f"{name} of {part}" for part in components for name in _BOUNDS if _is_unsaved(part, name)]:
        warn(
            f"FINE solved typical periods, but the file lacks some or all of those of {listing(unsaved)}. The study "
            "has other series there. Its costs are right, but its dispatch may break these bounds."
        )


def _ran_on_original_series(component: Component) -> bool:
    if component.has_capacity or not component.has("operationRateFix"):
        return False
    inputs = component.saved.inputs
    original = component.values("operationRateFix")
    typical = component.by_year(inputs["operationRateFix"] | inputs.get(aggregated("operationRateFix"), {}))
    return np.allclose(component.result("operation"), original) and not np.allclose(typical, original)


def _departs_from_series(component: Component) -> bool:
    if not component.has("operationRateFix", "operationRateMax"):
        return False
    scale: Floats | float = 1.0
    if component.has_capacity:
        if not component.has_result("capacity"):
            return False
        scale = component.result("capacity") * component.file.step_hours
    operation, fix = component.result("operation"), component.values("operationRateFix")
    with np.errstate(invalid="ignore"):
        excess = np.where(
            np.isnan(fix), operation - scale * component.values("operationRateMax"), np.abs(operation - scale * fix)
        )
    return bool((excess > 1e-4 * (1 + np.abs(operation).max())).any())


def _steps_repeat(components: Sequence[Component]) -> bool:
    """They do with typical periods, and seldom with a full series, even one that was edited after the solve."""
    steps = np.concatenate([component.result("operation")[0] for component in components], axis=1)
    return len(np.unique(steps, axis=0)) < len(steps)


def _is_unsaved(component: Component, name: str) -> bool:
    """For a series that holds in all periods, FINE saves the typical periods of the first alone."""
    given = component.saved.inputs.get(name, {}).values()
    if component.result_shows(name) or not any(series.timed for series in given):
        return False
    saved = component.saved.inputs.get(aggregated(name), {})
    if saved and ("" not in saved or not component.file.has_series_by_period):
        return False
    series = component.by_year(component.saved.inputs[name], 0.0)
    return bool((series != series[:, :1]).any())
