"""FINE's constraints that tie several quantities of a component, or several components, together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from pathcost.io.importers.fine.arrays import ArrayTables
from pathcost.io.importers.fine.component import Component
from pathcost.io.importers.fine.groups import Floats

_LINKS = {"linkedConversionCapacityID": "capacity", "linkedQuantityID": "new_capacity"}


def add_relations(tables: ArrayTables, components: Sequence[Component]) -> None:
    sized = [component for component in components if component.has_capacity]
    for component in sized:
        _add_full_load_hours(tables, component)
        if component.has_sites:
            _add_least_capacity(tables, component)
        if np.isfinite(component.values("cyclicLifetime")).any():
            _add_cycle_limit(tables, component)
        if component.kind == "Transmission" and not component.two_way:
            _join_directions(tables, component)
    _add_shared_potentials(tables, [component for component in sized if component.has("sharedPotentialID")])
    for name, basis in _LINKS.items():
        _add_links(tables, [component for component in sized if component.has(name)], name, basis)


def _names(component: Component, parameter: str) -> list[str]:
    return [f"{parameter}: {asset}" for asset in component.assets]


def _add_term(
    tables: ArrayTables, relations: Sequence[str], assets: Sequence[str], basis: str, factor: Floats | float
) -> None:
    tables.add_arrays("relation_terms", {"relation": relations, "asset": assets, "basis": basis}, factor=factor)


def _add_full_load_hours(tables: ArrayTables, component: Component) -> None:
    for side, slack in (("min", -np.inf), ("max", np.inf)):
        parameter = f"yearlyFullLoadHours{side.title()}"
        names, hours = _names(component, parameter), component.values(parameter)
        if (binds := np.isfinite(hours)).any():
            bound = {side: np.where(binds, 0.0, slack)}
            tables.add("relations", tables.rows({"relation": names}, None, compact=True, **bound))
            _add_term(tables, names, component.assets, "activity", 1.0)
            _add_term(tables, names, component.assets, "capacity", np.where(binds, -hours, 0.0))


def _add_least_capacity(tables: ArrayTables, component: Component) -> None:
    """In a period with a yes, the capacity in service, of all vintages, is at least capacityMin."""
    if not component.has("capacityMin"):
        return
    names, file = _names(component, "capacityMin"), component.file
    tables.add_arrays("relations", {"relation": names}, min=0.0)
    _add_term(tables, names, component.assets, "capacity", 1.0)
    # A relation divides what is built by the period's years.
    labels = {"relation": names, "asset": component.assets, "basis": "new_site"}
    factor = -component.values("capacityMin", 0.0) * file.interval
    tables.add_arrays("relation_terms", labels, file.years, factor=factor)


def _add_cycle_limit(tables: ArrayTables, storage: Component) -> None:
    """FINE sets each period's capacity against the yearly charge of all periods added up."""
    years = np.array(storage.file.years).reshape(-1, 1, 1)
    most, least = storage.values("stateOfChargeMax", 1.0), storage.values("stateOfChargeMin", 0.0)
    depth = most.max(axis=1, keepdims=True) - least.min(axis=1, keepdims=True)
    cycles = depth * storage.values("cyclicLifetime") / storage.fixed("economicLifetime")
    for year in storage.file.years:
        names = _names(storage, f"cyclicLifetime {year}")
        tables.add_arrays("relations", {"relation": names, "scope": "horizon"}, max=0.0)
        _add_term(tables, names, storage.assets, "reverse", 1.0)
        _add_term(tables, names, storage.assets, "capacity", np.where(years == year, -cycles, 0.0))


def _join_directions(tables: ArrayTables, line: Component) -> None:
    """The two assets of a connection have equal capacity, and share it unless a series bounds each."""
    pairs = [place for place in line.places if place[0] < place[1] and place[::-1] in set(line.places)]
    if not pairs:
        return
    forward = replace(line, places=pairs)
    there, back = forward.assets, forward.backward.assets
    names = _names(forward, "equal capacity")
    tables.add_arrays("relations", {"relation": names}, min=0.0, max=0.0)
    _add_term(tables, names, there, "capacity", 1.0)
    _add_term(tables, names, back, "capacity", -1.0)
    shared = (np.isnan(forward.values("operationRateMax")) & np.isnan(forward.values("operationRateFix")))[:, :1]
    if shared.any():
        names = _names(forward, "shared capacity")
        tables.add_arrays("relations", {"relation": names, "scope": "step"}, max=np.where(shared, 0.0, np.nan))
        _add_term(tables, names, there, "activity", 1.0)
        _add_term(tables, names, back, "activity", 1.0)
        _add_term(tables, names, there, "capacity", -1.0)


def _members(
    tables: ArrayTables, components: Sequence[Component], parameter: str, factors: list[Floats]
) -> pl.DataFrame:
    """Each asset's `factor` in each period, and the `group` of those with its ID and place."""
    parts = []
    for component, factor in zip(components, factors, strict=True):
        for side in component.directions:
            groups = [f"{parameter} {component.option(parameter)}: {' > '.join(place)}" for place in side.places]
            parts.append(tables.rows({"group": groups, "asset": component.assets}, compact=False, factor=factor))
    return pl.concat(parts).drop("step")


def _add_shared_potentials(tables: ArrayTables, components: Sequence[Component]) -> None:
    if not components:
        return
    potentials = [component.values("capacityMax") for component in components]
    shares = [1 / np.where(potential > 0, potential, np.inf) for potential in potentials]
    terms = _members(tables, components, "sharedPotentialID", shares).rename({"group": "relation"})
    tables.add("relations", terms.select("relation", max=1.0).unique(maintain_order=True))
    tables.add("relation_terms", terms.with_columns(basis=pl.lit("capacity")))


def _add_links(tables: ArrayTables, components: Sequence[Component], parameter: str, basis: str) -> None:
    """Each asset of a group has as much capacity, or builds as many units, as the group's first."""
    if not components:
        return
    units = [component.values("capacityPerPlantUnit", 1.0) for component in components]
    members = _members(tables, components, parameter, [1 / unit if basis != "capacity" else unit**0 for unit in units])
    leads = pl.col("asset") == pl.col("asset").first().over("group")
    led = members.filter(~leads).with_columns(relation=pl.format("{}, {}", "group", "asset"))
    leading = members.filter(leads).join(led.select("group", "period", "relation"), on=["group", "period"])
    terms = pl.concat([led, leading.with_columns(-pl.col("factor"))]).drop("group").with_columns(basis=pl.lit(basis))
    tables.add("relations", terms.select("relation", min=0.0, max=0.0).unique(maintain_order=True))
    tables.add("relation_terms", terms if basis == "capacity" else terms.rename({"period": "vintage"}))
