"""What the importer does not cover: costs are warned of; constraints are noted, so `solve` refuses."""

from __future__ import annotations

from math import inf

import polars as pl

from pathcost.errors import listing, warn
from pathcost.io.importers.pypsa import delays
from pathcost.io.importers.pypsa.attributes import KINDS, PASSIVE, TYPES
from pathcost.io.importers.pypsa.component import LIVES, Component
from pathcost.io.importers.pypsa.parts import EXTENDABLE, UNLIMITED, Parts
from pathcost.io.importers.pypsa.piecewise import COSTS
from pathcost.io.importers.rounding import TOLERANCE


def check_costs(parts: Parts) -> None:
    network = parts.network
    advice = "If code of your own put them into the optimisation, the total lacks them."
    if lists := [name for name, rows in network.static.items() if name not in (*KINDS, *TYPES) and rows.height]:
        warn(f"{network.place}: the components {listing(lists)} are left out, as PyPSA 1.4 has no such kind. {advice}")
    for component in [*parts.assets, parts.lists["loads"]]:
        columns = [name for name in component.saved.columns if name not in component.inputs]
        columns = [name for name in columns if not name.endswith("_piecewise_opt")]
        own = [name for name in columns if "cost" in name.lower() and _numbers(component, name).ne(0).any()]
        own += [
            f"{name} (a series)"
            for name in network.series.get(component.name, {})
            if "cost" in name.lower() and name not in component.series and not name.endswith("_piecewise_opt")
        ]
        if own:
            warn(f"{component.place}: the costs {listing(own)} are left out, as PyPSA does not read them. {advice}")


def note_unmodelled(parts: Parts) -> None:
    def having(lists: list[Component], attributes: tuple[str, ...]) -> list[str]:
        return [name for c in lists if attributes[0] in c.inputs for name in c.named(LIVES & c.sets(*attributes))]

    for feature, attributes in {
        "maintenance scheduling": ("maintainable",),
    }.items():
        parts.lacks(feature, having(parts.assets, attributes))
    _note_inexact_flows(parts)
    timeline, network, buses = parts.timeline, parts.network, parts.lists["buses"]
    for component in parts.assets:
        part_time = (pl.col("first") > 0) | (pl.col("last") < len(timeline.labels) - 1)
        parts.lacks("infinite capacity in some periods only", component.named(UNLIMITED & part_time))
        boundless = [name for name in component.inputs if name.endswith("_pu")]
        sizeless = LIVES & (EXTENDABLE | (pl.col("size") == 0)) & component.sets(*boundless)
        endless = component.ever(pl.any_horizontal(pl.col(name).is_infinite() for name in boundless), sizeless)
        parts.lacks("an infinite bound per unit of a capacity that may be 0", component.described(endless))
        varying = pl.col("nom").is_finite().n_unique().over("position") > 1
        parts.lacks("infinite capacity in some scenarios only", component.named(UNLIMITED & varying))
    if timeline.years and not timeline.multi:
        parts.lacks("investment periods optimised as one", map(str, timeline.years))
    if network.attributes.get("risk_preference"):
        parts.lacks("risk preferences", ["CVaR"])
    floors = [name for name in buses.saved.columns if name.startswith("nom_min_") and _numbers(buses, name).gt(0).any()]
    caps = [name for name in buses.saved.columns if name.startswith("nom_max_") and _numbers(buses, name).lt(inf).any()]
    parts.lacks("capacity limits on buses", floors + caps)
    if timeline.yearless:
        warn(
            f"{network.place}: the years weighting of {listing(timeline.yearless)} is 0, and is read as 1. Discounted "
            "costs are not affected, but sums over the years are. Set it to the length of the period."
        )


def _numbers(component: Component, attribute: str) -> pl.Series:
    values = component.saved[attribute]
    if not (values.dtype.is_numeric() or values.dtype == pl.String):
        return pl.Series(dtype=pl.Float64)
    return values.cast(pl.Float64, strict=False).drop_nans().drop_nulls()


def _note_inexact_flows(parts: Parts) -> None:
    """These leave the costs exact, but not every flow at a port."""
    delayed = [name for c in parts.assets for bus in c.buses for name in c.named(delays.delayed(c, bus))]
    features = {
        "delays with a generators weighting of 0": [] if delays.can_be_mapped(parts) else delayed,
        "piecewise efficiencies": [f"{of} of {name}" for name, of in parts.network.piecewise if of not in COSTS],
        "transmission losses": [
            name
            for c in parts.of(PASSIVE)
            for name in c.named(c.ever(pl.col("loss").abs() > TOLERANCE, c.varies("loss")))
        ],
    }
    for feature, names in features.items():
        parts.lacks(feature, names)
        if names and parts.network.solved:
            warn(
                f"{parts.network.place}: {feature} are not covered ({listing(names, 3)}). The costs are exact, "
                "but the energy, emissions and revenue of these assets leave them out."
            )
