"""Ports, demand, running costs and the bounds on each step."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import polars as pl

from pathcost.errors import warn
from pathcost.io.importers.fine import power_flow
from pathcost.io.importers.fine.arrays import ArrayTables, unless_zero
from pathcost.io.importers.fine.component import Component
from pathcost.io.importers.fine.file import File
from pathcost.io.importers.fine.groups import Floats, Variable
from pathcost.io.importers.fine.parameters import CONSTRAINING, DESIGN_COSTS, RAMPS, RATES
from pathcost.io.importers.fine.ranges import ROUNDING

_TRADE = {"commodityCost": ("commodity_cost", 1, "commodCosts"), "commodityRevenue": ("revenue", -1, "commodRevenues")}
_STORAGE = {
    "charge_rate": "chargeRate",
    "discharge_rate": "dischargeRate",
    "charge_efficiency": "chargeEfficiency",
    "discharge_efficiency": "dischargeEfficiency",
    "standing_loss": "selfDischarge",
}
_FACTOR_KEY = re.compile(r"(?:(?:\((?P<vintage>-?\d+), )?(?P<year>-?\d+)\)?\.)?(?P<commodity>.*)", re.DOTALL)


def is_demand(component: Component) -> bool:
    """A sink that takes a fixed series, and about which there is nothing else to say."""
    costs = [*DESIGN_COSTS, "opexPerOperation", *_TRADE, *(f"{name}TimeSeries" for name in _TRADE)]
    return (
        component.saved.kind == "Sink"
        and not component.has_capacity
        and not component.has("balanceLimitID", "pathwayBalanceLimitID", "commodityLimitID", *CONSTRAINING)
        and not np.isnan(component.values("operationRateFix")).any()
        and not any(component.values(name, 0.0).any() for name in costs)
    )


def add_demand(tables: ArrayTables, file: File, sinks: Sequence[Component]) -> None:
    nodes = sorted(file.nodes.values())
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros((len(file.years), file.steps, len(nodes))))
    for sink in sinks:
        totals[sink.carrier][..., np.searchsorted(nodes, sink.nodes())] += sink.values("operationRateFix")
    for carrier, energy in totals.items():
        tables.add_arrays("demand", {"node": nodes, "carrier": carrier}, value=unless_zero(energy) / file.step_hours)


def add_operation(tables: ArrayTables, component: Component) -> None:
    for end, carrier, ratio in ports(component) if component.kind != "Conversion" else _factors(tables, component):
        labels = {"asset": component.assets, "node": component.nodes(end), "carrier": carrier}
        tables.add_arrays("ports", labels, ratio=ratio)
    for cost_type, basis, rates in _running_costs(component):
        tables.add_arrays("costs", {"asset": component.assets, "cost_type": cost_type, "basis": basis}, value=rates)
    if component.kind == "Storage":
        _add_storage(tables, component)
    else:
        _bound(tables, component, "operation", "activity")
    if component.saved.kind == power_flow.KIND:
        power_flow.add_reactances(tables, component)
    elif component.saved.kind != component.kind:
        tables.unmodelled.note(component.saved.kind, component)
    for name in filter(component.has, CONSTRAINING):
        if name == "partLoadMin" and _is_switched(component):
            _add_commitment(tables, component)
        elif not _is_slack(component, name):
            tables.unmodelled.note(name, component)


def _is_switched(component: Component) -> bool:
    """The share may be set against a step's energy, which equals its power only in steps of an hour."""
    plant = component.kind in ("Source", "Sink", "Conversion") and component.has_capacity and component.has("bigM")
    return plant and component.file.step_hours == 1 and bool((component.values("partLoadMin", 0.0) > 0).all())


def _add_commitment(tables: ArrayTables, component: Component) -> None:
    """`bigM` bounds the operation, and with it the least load of the whole capacity."""
    least, big_m = component.values("partLoadMin"), component.values("bigM")
    tables.add_arrays("commitment", {"asset": component.assets}, min_load=least, max_capacity=big_m / least)
    tables.add_arrays("step_limits", {"asset": component.assets, "basis": "activity"}, max=big_m)


def _is_slack(component: Component, name: str) -> bool:
    if name not in RAMPS:
        return not component.values(name, 0.0).any()
    largest = max(component.values(series, 1.0).max() for series in RATES["operation"])
    return bool(component.values(name, np.inf).min() >= largest * max(1.0, component.file.step_hours))


def ports(component: Component) -> list[tuple[int, str, Floats | float]]:
    """The end of the place, the carrier and the ratio of each port, for the classes that have one commodity."""
    carrier = component.carrier
    if component.kind == "Transmission":
        return [(0, carrier, -1.0), (1, carrier, 1 - component.fixed("losses") * component.fixed("distances"))]
    return [(0, carrier, -1.0 if component.kind == "Sink" else 1.0)]


def _factors(tables: ArrayTables, component: Component) -> list[tuple[int, str, Floats | float]]:
    """The ports of a conversion. The file lacks the flows of those that vary by vintage or by the solver's choice."""
    carriers = component.file.carriers
    by_carrier: dict[str, dict[str, Variable]] = defaultdict(dict)
    varying = set()
    for key, variable in component.saved.inputs["commodityConversionFactors"].items():
        match = _FACTOR_KEY.fullmatch(key)
        assert match
        year, carrier = match["year"] or "", match["commodity"]
        if not np.array_equal(by_carrier[carrier].setdefault(year, variable).data, variable.data):
            varying.add(carrier)
    ratios = {carrier: component.by_year(variables, 0.0) for carrier, variables in by_carrier.items()}
    if component.option("commissioningDependentCcf"):
        varying |= {carrier for carrier, ratio in ratios.items() if (ratio != ratio[0]).any()}
    flexible = set(ratios) - set(carriers)
    features = {
        "commodityConversionFactors by commissioning year": varying,
        "flexible commodityConversionFactors": flexible,
        **{name: component.has(name) for name in ("flowShares", "emissionFactors")},
    }
    for feature in (feature for feature, used in features.items() if used):
        tables.unmodelled.note(feature, component)
    if lost := varying | flexible:
        warn(
            f"{component}: the file does not say how much it uses or makes of {', '.join(sorted(lost))}, so the study "
            "lacks these ports. Its costs are right, but its energy flows are incomplete."
        )
    if component.typical and any(ratio.shape[1] > 1 for ratio in ratios.values()):
        warn(
            f"{component}: FINE does not save the typical periods of commodityConversionFactors, so the study has the "
            "original series. Its costs are right, but its energy flows do not balance exactly."
        )
    return [(0, carriers[name], ratio) for name, ratio in ratios.items() if name not in lost]


def _running_costs(component: Component) -> list[tuple[str, str, Floats]]:
    if component.kind == "Storage":
        flows = {"activity": "opexPerDischargeOperation", "reverse": "opexPerChargeOperation"}
        return [("variable", basis, unless_zero(component.values(name))) for basis, name in flows.items()]
    forward = component.values("opexPerOperation")
    if component.two_way:
        backward = component.backward.values("opexPerOperation")
        free = np.isnan(unless_zero(forward + backward))
        rates = {"activity": forward, "reverse": backward}
        return [("variable", basis, np.where(free, np.nan, rate)) for basis, rate in rates.items()]
    trade = [
        (cost_type, "activity", unless_zero(sign * _prices(component, name, reported)))
        for name, (cost_type, sign, reported) in _TRADE.items()
    ]
    return [("variable", "activity", unless_zero(forward)), *trade]


def _prices(component: Component, name: str, reported: str) -> Floats:
    flat, series = component.values(name, 0.0), component.values(f"{name}TimeSeries", 0.0)
    if not component.typical or not series.any():
        return flat + series
    energy = component.result("operation") / component.file.modelled_years
    paid = component.reported(reported) - (flat * energy).sum(axis=1, keepdims=True)
    original = (series * energy).sum(axis=1, keepdims=True)
    if np.allclose(paid, original, rtol=1e-9, atol=0):
        return flat + series
    warn(
        f"{component}: FINE does not save the typical periods of {name}TimeSeries. The study has the original "
        f"series, scaled in each period and location so that the year's sum is FINE's {reported}."
    )
    scale: Floats = np.divide(paid, original, out=np.ones_like(paid), where=original > 0)
    return flat + series * scale


def _add_storage(tables: ArrayTables, component: Component) -> None:
    values = {column: component.fixed(name) for column, name in _STORAGE.items()}
    tables.add(
        "storage", pl.DataFrame({"asset": component.assets, "max_hours": 1.0, "sized_by_energy": True, **values})
    )
    _bound(tables, component, "dischargeOp", "activity", values["discharge_rate"])
    # Without a row of its own, charging would follow the row of discharging.
    always = component.has(*RATES["dischargeOp"])
    _bound(tables, component, "chargeOp", "reverse", values["charge_rate"], always=always)
    for name in ("socOffsetUp", "socOffsetDown"):
        # From 2.3 on, FINE's balance of a storage leaves the offsets out.
        if component.file.before_periods and component.option(name, -1) >= 0:
            tables.unmodelled.note(name, component)
    least, most = component.values("stateOfChargeMin", 0.0), component.values("stateOfChargeMax", 1.0)
    if component.has_capacity and (least.any() or (most != 1).any()):
        least = _uncrossed(tables, component, least, most, "a stateOfChargeMin above stateOfChargeMax")
        labels = {"asset": component.assets, "basis": "level"}
        tables.add_arrays("availability", labels, value=at_end_of_step(most), min=at_end_of_step(least))


def _uncrossed(tables: ArrayTables, component: Component, least: Floats, most: Floats, feature: str) -> Floats:
    """The least share of capacity, lowered to the most. If they really cross, FINE can only build nothing."""
    if (least > most + ROUNDING).any():
        tables.unmodelled.note(f"{feature}, which rules capacity out", component)
    return np.minimum(least, most)


def at_end_of_step(levels: Floats) -> Floats:
    """FINE's state of charge is that at the start of a step."""
    return np.roll(levels, -1, axis=1)


def _bound(
    tables: ArrayTables,
    component: Component,
    flow: str,
    basis: str,
    rate: Floats | float = 1.0,
    *,
    always: bool = False,
) -> None:
    """A series of a storage replaces its `rate`, where the study multiplies the two."""
    if not always and not component.has(*RATES[flow]):
        return
    # Typical periods can come out a little below 0.
    fix, most, least = (np.maximum(component.values(name), 0.0) for name in RATES[flow])
    labels, free = {"asset": component.assets, "basis": basis}, np.isnan(fix)
    # A fixed series cancels the maximum, but FINE overlooks that for these two flows.
    both_count = (component.kind == "Transmission" and not component.file.before_periods) or flow == "dischargeOp"
    if not component.has_capacity:
        fix = np.where(both_count & ~np.isnan(most), np.nan, fix)
        hours = component.file.step_hours
        tables.add_arrays("step_limits", labels, min=fix / hours, max=np.where(np.isnan(fix), most, fix) / hours)
        return
    upper = np.nan_to_num(np.where(free, most, fix) / rate, nan=1.0, posinf=np.inf)
    lower = np.nan_to_num(np.where(free, least, fix) / rate)
    feature = f"a {flow}RateMin or {flow}RateFix above the maximum"
    if both_count:
        _uncrossed(tables, component, fix, most, feature)
    tables.add_arrays("availability", labels, value=upper, min=_uncrossed(tables, component, lower, upper, feature))
