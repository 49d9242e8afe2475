"""A component as a set of assets, one for each place at which FINE lets it exist."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pathcost.errors import InputError, warn
from pathcost.io.importers.fine.file import File, Saved, incomplete, spellings
from pathcost.io.importers.fine.groups import Floats, Place, Variable
from pathcost.io.importers.fine.parameters import RATES, aggregated, basic_class


@dataclass(frozen=True)
class Component:
    """Its arrays have the axes year, step and place. An axis of length 1 means all, and NaN means not given."""

    file: File
    saved: Saved
    places: Sequence[Place]
    technology: str = ""
    two_way: bool = False
    typical: bool = False
    """The results belong to typical periods, so their series replace the original ones."""

    def __str__(self) -> str:
        return str(self.saved)

    def at(self, place: int, year: int | None) -> str:
        """For a message."""
        when = "" if year is None or self.file.before_periods else f" in {year}"
        return f'{self} at "{"_".join(self.places[place])}"{when}'

    @property
    def kind(self) -> str | None:
        return basic_class(self.saved)

    @cached_property
    def assets(self) -> list[str]:
        between, nodes = " - " if self.two_way else " > ", self.file.nodes
        return [f"{self.technology} {between.join(nodes[end] for end in place)}" for place in self.places]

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
        return [self.file.nodes[place[end]] for place in self.places]

    @property
    def carrier(self) -> str:
        commodity = str(self.option("commodity"))
        return self.file.carriers.get(commodity, commodity)

    def has(self, *names: str) -> bool:
        return any(name in self.saved.inputs for name in names)

    def option(self, name: str, default: Any = None) -> Any:
        """A parameter that is one value for the whole component."""
        variable = self.saved.inputs.get(name, {}).get("")
        return default if variable is None else variable.data

    def values(self, name: str, default: float = np.nan, years: Sequence[int] | None = None) -> Floats:
        inputs = self.saved.inputs
        typical = inputs.get(aggregated(name), {}) if self.typical else {}
        values = self.by_year(inputs.get(name, {}) | typical, default, years)
        if self.typical and years is None and self.result_shows(name):
            return np.where(np.isnan(self.by_year(inputs[name])), values, self.result("operation"))
        return values

    def result_shows(self, name: str) -> bool:
        """Whether the result is the very series that FINE solved with, which the inputs may lack."""
        fixed = name == "operationRateFix" and self.has(name) and not self.has_capacity
        return fixed and self.kind != "Transmission" and self.has_result("operation")

    def fixed(self, name: str) -> Floats:
        """A parameter that differs by place only, as a vector."""
        return np.asarray(self.values(name)[0, 0])

    def has_result(self, name: str) -> bool:
        return f"{name}VariablesOptimum" in self.saved.results

    def result(self, name: str) -> Floats:
        saved = self.saved.results.get(f"{name}VariablesOptimum", {})
        if missing := [year for year in self.file.years if str(year) not in saved]:
            raise InputError(incomplete(f"{self} has no {name}VariablesOptimum for {missing[0]}"))
        return self.by_year(saved)

    def built(self) -> Floats:
        """FINE saves no commissioning before 2.3, and for a LinearOptimalPowerFlow only in its summary."""
        if self.file.before_periods:
            return self.result("capacity")
        if self.has("reactances") and self.has_result("capacity") and not self.has_result("commissioning"):
            return self.reported("commissioning")
        return self.result("commissioning")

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
    """Those that exist somewhere, each with a technology and assets whose names no other has."""
    found: list[Component] = []
    taken: set[str] = set()
    for placed in (_placed(everywhere(file, saved)) for saved in file.components):
        if placed.places:
            named = (replace(placed, technology=name) for name in spellings(placed.saved.name))
            found.append(next(component for component in named if taken.isdisjoint(_names(component))))
            taken |= _names(found[-1])
    return found


def _names(component: Component) -> set[str]:
    return {f"technology {component.technology}", *(f"asset {asset}" for asset in component.assets)}


def everywhere(file: File, saved: Saved) -> Component:
    """The component at every location, or in each direction of every pair, whether it is eligible there or not."""
    ends = 2 if basic_class(saved) == "Transmission" else 1
    return Component(file, saved, list(itertools.permutations(sorted(file.nodes), ends)))


def _placed(everywhere: Component) -> Component:
    if not everywhere.places:
        return everywhere
    eligible = _eligibility(everywhere).max(axis=(0, 1)) > 0
    stock = everywhere.values("stockCommissioning", 0.0, everywhere.stock_years)
    if stock[..., ~eligible].any():
        warn(f"{everywhere}: FINE ignores stockCommissioning where a component is not eligible, and so does the study.")
    component = replace(everywhere, places=list(itertools.compress(everywhere.places, eligible)))
    if component.kind == "Transmission" and _is_symmetric(component):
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
