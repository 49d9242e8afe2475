"""The assets, their stock, the costs of their capacity and the bounds on it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from pathcost.errors import listing, warn
from pathcost.io.importers.fine.arrays import ArrayTables, unless_zero
from pathcost.io.importers.fine.component import Component
from pathcost.io.importers.fine.groups import Floats
from pathcost.io.importers.fine.parameters import DESIGN_COSTS

_COSTS = {
    "investPerCapacity": ("investment", "new_capacity"),
    "investIfBuilt": ("investment", "new_site"),
    "opexPerCapacity": ("fixed", "capacity"),
    "opexIfBuilt": ("fixed", "site"),
}


def distances_are_priced_in(components: Sequence[Component]) -> bool:
    """FINE's first writers saved a line's costs after multiplying them by distance/2. Only the summary shows that."""
    lines = [side for line in components if line.kind == "Transmission" for side in line.directions]
    verdicts = []
    for line in (line for line in lines if line.file.before_periods and line.has_result("capacity")):
        stated = line.reported("invest") + line.reported("opexCap")
        as_saved = line.result("capacity") * (line.values("investPerCapacity") + line.values("opexPerCapacity"))
        if line.has_sites:
            as_saved += line.result("isBuilt") * line.values("investIfBuilt")
        if not np.allclose(stated, as_saved * line.fixed("distances") / 2, rtol=1e-6, atol=0):
            verdicts.append(np.allclose(stated, as_saved, rtol=1e-6, atol=0))
    return any(verdicts)


def add_design(tables: ArrayTables, component: Component, *, distance_priced_in: bool) -> None:
    assets: dict[str, Any] = {
        "asset": component.assets,
        "technology": component.technology,
        "node": None if component.kind == "Transmission" else component.nodes(),
        "interest_rate": component.fixed("interestRate"),
    }
    if component.has_capacity:
        stock = _stock(component)
        floored = component.option("floorTechnicalLifetime", not component.file.before_periods)
        assets |= {
            "lifetime": component.fixed("technicalLifetime"),
            "economic_lifetime": component.fixed("economicLifetime"),
            "life_rounding": "down" if floored else "up",
            "expandable": True,
            "two_way": component.two_way or None,
            "unit_size": _unit_size(tables, component, stock),
        }
        if component.stock_years:
            rows = tables.rows({"asset": component.assets}, component.stock_years, compact=False, capacity=stock)
            tables.add("stock", rows)
        _add_costs(tables, component, stock, distance_priced_in)
        _add_limits(tables, component)
    tables.add("assets", pl.DataFrame({name: value for name, value in assets.items() if value is not None}))
    _warn_of_ignored(component)


def _stock(component: Component) -> Floats:
    if not component.stock_years:
        return np.empty((0, 1, len(component.places)))
    stock = component.values("stockCommissioning", years=component.stock_years)
    return np.where(stock > 0, stock, np.nan)


def _unit_size(tables: ArrayTables, component: Component, stock: Floats) -> float | None:
    """FINE wants whole units in service, and pathcost whole units built. With one size and whole stock they agree."""
    if component.option("capacityVariableDomain") != "discrete":
        return None
    sizes = np.unique(component.values("capacityPerPlantUnit", 1.0))
    units = np.nan_to_num(stock) / sizes[0]
    if len(sizes) == 1 and np.allclose(units, units.round(), rtol=0, atol=1e-9):
        return float(sizes[0])
    tables.unmodelled.note("a discrete capacityVariableDomain with a changing unit or stock in part units", component)
    return None


def _add_costs(tables: ArrayTables, component: Component, stock: Floats, distance_priced_in: bool) -> None:
    vintages = [*component.stock_years, *component.file.years]
    exists = np.concatenate([stock > 0, np.ones((len(component.file.years), *stock.shape[1:]), bool)])
    quadratic = _quadratic_factor(tables, component, vintages)
    for name, (cost_type, basis) in _COSTS.items():
        if "site" in basis and not component.has_sites:
            continue
        rates = component.values(name, years=vintages) * (1.0 if "site" in basis else quadratic)
        if component.kind == "Transmission":
            # Each direction pays half, and a two-way asset is both.
            rates = rates * (1.0 if distance_priced_in else component.fixed("distances") / 2) * (1 + component.two_way)
        if (rates != rates[-1]).any():
            rates = np.where(exists, rates, np.nan)
        labels = {"asset": component.assets, "cost_type": cost_type, "basis": basis}
        # An investment of 0 is kept, to say that the plant is meant to be free.
        tables.add_arrays("costs", labels, vintages, value=rates if basis == "new_capacity" else unless_zero(rates))


def _quadratic_factor(tables: ArrayTables, component: Component, vintages: Sequence[int]) -> Floats | float:
    """With QPcostScale, a unit's cost grows with the amount built. This gives its mean at the amount of the results."""
    scale = component.values("QPcostScale", 0.0, vintages)
    if not scale.any():
        return 1.0
    tables.unmodelled.note("QPcostScale", component)
    if not component.file.solved:
        return 1.0
    span = component.values("capacityMax") - component.values("capacityMin", 0.0) * component.file.solved_before_2_4
    used = np.nan_to_num(component.built() / np.where(span > 0, span, np.nan))
    with_stock: Floats = np.pad(used, [(len(component.stock_years), 0), (0, 0), (0, 0)])
    return 1 - scale + scale * with_stock


def _add_limits(tables: ArrayTables, component: Component) -> None:
    capacity, built = _bounds(component, "capacity"), _bounds(component, "commissioning")
    limits = {"capacity": capacity, "new_capacity": built}
    if component.has_sites:
        big_m = np.where(np.isnan(component.values("capacityMax")), component.values("bigM"), np.nan)
        built["max"] = np.fmin(built["max"], big_m)
        # A fixed capacity forces a yes in every period, even one in which nothing is built.
        decided = component.values("isBuiltFix" if component.has("isBuiltFix") else "capacityFix")
        limits["new_site"] = {"min": np.sign(decided), "max": np.sign(decided)}
    for basis, bounds in limits.items():
        tables.add("limits", tables.rows({"asset": component.assets, "basis": basis}, None, compact=True, **bounds))


def _bounds(component: Component, quantity: str) -> dict[str, Floats]:
    """With a yes/no decision, the minimum is no bound: capacityMin becomes a relation."""
    fix, least, most = (component.values(quantity + bound) for bound in ("Fix", "Min", "Max"))
    least = np.where((least > 0) & (not component.has_sites), least, np.nan)
    return {"min": np.where(np.isnan(fix), least, fix), "max": np.where(np.isnan(fix), most, fix)}


def _warn_of_ignored(component: Component) -> None:
    """Parameters that FINE accepts and then leaves out of its model."""
    if not component.has_capacity:
        names = [*DESIGN_COSTS, "stockCommissioning", "operationRateMin", "commissioningMin", "commissioningFix"]
        names += ["commissioningMax", "yearlyFullLoadHoursMin", "yearlyFullLoadHoursMax", "cyclicLifetime"]
        reason = "hasCapacityVariable is False"
    elif component.has_sites:
        names, reason = ["commissioningMin"], "hasIsBuiltBinaryVariable is True"
    else:
        names, reason = ["investIfBuilt", "opexIfBuilt"], "hasIsBuiltBinaryVariable is False"
    years = [*component.stock_years, *component.file.years]
    if ignored := [name for name in names if component.values(name, 0.0, years).any()]:
        warn(f"{component}: FINE ignores {listing(ignored)} where {reason}, and so does the study.")
