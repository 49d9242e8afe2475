"""A component as a set of assets, one for each place at which FINE lets it exist."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pathcost.errors import InputError, warn
from pathcost.io.fine.file import File, Floats, Place, Saved, Variable, incomplete
from pathcost.io.fine.parameters import RATES


@dataclass(frozen=True)
class Component:
    """Its arrays have the axes year, step and place. An axis of length 1 means all, and NaN means not given."""

    file: File
    saved: Saved
    places: Sequence[Place]
    two_way: bool = False
    typical: bool = False
    """The results belong to typical periods, so their series replace the original ones."""

    def __str__(self) -> str:
        return f'{self.kind} "{self.saved.name}"'

    @property
    def kind(self) -> str:
        return self.saved.kind

    @cached_property
    def assets(self) -> list[str]:
        return [f"{self.saved.name} {(' - ' if self.two_way else ' > ').join(place)}" for place in self.places]

    @property
    def backward(self) -> Component:
        return replace(self, places=[place[::-1] for place in self.places])

    @property
    def directions(self) -> list[Component]:
        """What FINE keeps apart, and a two-way asset joins."""
        return [self, self.backward] if self.two_way else [self]

    @property
    def has_capacity(self) -> bool:
        return bool(self.option("hasCapacityVariable"))

    @property
    def has_sites(self) -> bool:
        return self.has_capacity and bool(self.option("hasIsBuiltBinaryVariable"))

    def nodes(self, end: int = 0) -> list[str]:
        return [place[end] for place in self.places]

    def has(self, *names: str) -> bool:
        return any(name in self.saved.inputs for name in names)

    def option(self, name: str, default: Any = None) -> Any:
        """A parameter that is one value for the whole component."""
        variable = self.saved.inputs.get(name, {}).get("")
        return default if variable is None else variable.data

    def values(self, name: str, default: float = np.nan, years: Sequence[int] | None = None) -> Floats:
        inputs = self.saved.inputs
        aggregated = inputs.get(f"aggregated{name[0].upper()}{name[1:]}", {}) if self.typical else {}
        return self.by_year(inputs.get(name, {}) | aggregated, default, years)

    def fixed(self, name: str) -> Floats:
        """A parameter that differs by place only, as a vector."""
        return np.asarray(self.values(name)[0, 0])

    def result(self, name: str) -> Floats:
        saved = self.saved.results.get(name, {})
        if missing := [year for year in self.file.years if str(year) not in saved]:
            raise InputError(incomplete(f"{self} has no {name}VariablesOptimum for {missing[0]}"))
        return self.by_year(saved)

    def reported(self, name: str) -> Floats:
        """A figure of FINE's summary, which may leave out those that are 0."""
        return self.by_year(self.saved.results.get(name, {}), 0.0)

    def by_year(
        self, variables: Mapping[str, Variable], default: float = np.nan, years: Sequence[int] | None = None
    ) -> Floats:
        found = [variables.get(str(year), variables.get("")) for year in years or self.file.years]
        absent = np.full((1, len(self.places)), default)
        layers = [absent if variable is None else variable.at(self.places, self.file.steps) for variable in found]
        return np.stack(np.broadcast_arrays(*layers))

    @cached_property
    def stock_years(self) -> list[int]:
        return sorted(int(year) for year in self.saved.inputs.get("stockCommissioning", {}))


def components(file: File) -> list[Component]:
    """Those that exist somewhere."""
    found = [_placed(file, saved) for saved in file.components]
    found = [component for component in found if component.places]
    if file.solved and file.clustered and not any(map(_ran_on_original_series, found)):
        return [replace(component, typical=True) for component in found]
    return found


def _placed(file: File, saved: Saved) -> Component:
    ends = 2 if saved.kind == "Transmission" else 1
    everywhere = Component(file, saved, list(itertools.permutations(sorted(file.names("locations")), ends)))
    eligible = _eligibility(everywhere).max(axis=(0, 1)) > 0
    stock = everywhere.values("stockCommissioning", 0.0, everywhere.stock_years)
    if stock[..., ~eligible].any():
        warn(f"{everywhere}: FINE ignores stockCommissioning where a component is not eligible, and so does the study.")
    component = replace(everywhere, places=list(itertools.compress(everywhere.places, eligible)))
    if ends == 2 and _is_symmetric(component):
        return replace(component, places=[place for place in component.places if place[0] < place[1]], two_way=True)
    return component


def _eligibility(component: Component) -> Floats:
    """Above 0 where it may exist. FINE reads that off the first of these parameters that is given."""
    fix, most, least = RATES["operation"]
    deciding: list[Sequence[str]] = [["locationalEligibility"]]
    if not component.has_capacity:
        deciding += [[fix], [most], [least]] if component.kind == "Conversion" else [[fix], [least], [most]]
        deciding.append([*RATES["chargeOp"], *RATES["dischargeOp"]])
    for names in [*deciding, ["isBuiltFix"], ["capacityFix"], ["capacityMax"]]:
        if component.has(*names):
            return np.concatenate([component.values(name, 0.0).max(axis=1, keepdims=True) for name in names])
    return np.ones((1, 1, len(component.places)))


def _is_symmetric(line: Component) -> bool:
    """Whether a two-way asset says all: its directions share the capacity, and differ in running cost alone."""
    back = line.backward
    if not line.has_capacity or line.has(*RATES["operation"]) or set(line.places) != set(back.places):
        return False
    return all(
        np.array_equal(variable.at(line.places, line.file.steps), variable.at(back.places, line.file.steps))
        for name, variables in line.saved.inputs.items()
        for variable in variables.values()
        if variable.columns is not None and name != "opexPerOperation"
    )


def _ran_on_original_series(component: Component) -> bool:
    """A model can be clustered and still be solved in full. Only a fixed series in its results shows that."""
    if component.has_capacity or not component.has("operationRateFix"):
        return False
    original, typical = (replace(component, typical=flag).values("operationRateFix") for flag in (False, True))
    return np.allclose(component.result("operation"), original) and not np.allclose(typical, original)
