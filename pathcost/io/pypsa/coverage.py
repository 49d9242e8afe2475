"""What the importer does not cover: costs are refused, and constraints are noted so that `solve` refuses."""

from __future__ import annotations

import re

import numpy as np
import polars as pl

from pathcost.errors import InputError, listing, warn
from pathcost.io.pypsa.attributes import COMMITTABLE, KINDS, PASSIVE
from pathcost.io.pypsa.component import LIVES, Component
from pathcost.io.pypsa.parts import EXTENDABLE, UNLIMITED, Parts


def refuse_unknown_costs(parts: Parts) -> None:
    network = parts.network
    problems = [
        f"{network.place}: the components {name} are not covered, so the total could be wrong. Remove them."
        for name, rows in network.static.items()
        if name not in KINDS and rows.height
    ]
    problems += [
        f"{network.place}, {name}: a piecewise {attribute} is not covered, so the total would be wrong. "
        "Model each segment as a component of its own."
        for name, attribute in network.piecewise
        if "cost" in attribute
    ]
    for component in [*parts.assets, parts.lists["loads"]]:
        given = {*component.series, *(name for name in component.saved.columns if _any_number(component, name))}
        # Only costs of operation may be series.
        known = set(component.inputs) - ({"capital_cost", "overnight_cost", "fom_cost"} & set(component.series))
        problems += [
            f"{component.place}: the cost attribute {name} is not covered"
            + " as a series" * (name in component.series)
            + ", so the total could be wrong. If the optimisation did not use it, remove or rename it."
            for name in sorted(given - known)
            if "cost" in name.lower() and not name.endswith("_piecewise_opt")
        ]
    if problems:
        raise InputError(*problems)


def note_unmodelled(parts: Parts) -> None:
    def having(lists: list[Component], attributes: tuple[str, ...]) -> list[str]:
        return [name for c in lists if attributes[0] in c.inputs for name in c.named(LIVES & c.sets(*attributes))]

    for feature, attributes in {
        "unit commitment": ("committable",),
        "quadratic costs": ("marginal_cost_quadratic",),
        "ramp limits": ("ramp_limit_up", "ramp_limit_down"),
        "maintenance scheduling": ("maintainable",),
        "voltage angle limits": ("v_ang_max",),
    }.items():
        parts.lacks(feature, having(parts.assets, attributes))
    _note_loops(parts)
    _note_inexact_flows(parts)
    timeline, network, buses = parts.timeline, parts.network, parts.lists["buses"]
    for component in parts.assets:
        part_time = (pl.col("first") > 0) | (pl.col("last") < len(timeline.labels) - 1)
        parts.lacks("infinite capacity in some periods only", component.named(UNLIMITED & part_time))
        parts.lacks("capacity below 0", component.named(LIVES & EXTENDABLE & (pl.col("nom_min") < 0)))
        varying = pl.col("nom").is_finite().any().over("position")
        parts.lacks("infinite capacity in some scenarios only", component.named(UNLIMITED & varying))
    if timeline.years and not timeline.multi:
        parts.lacks("investment periods optimised as one", map(str, timeline.years))
    if not network.solved:
        parts.lacks("standard transformer types", having(parts.of(["transformers"]), ("type",)))
    if network.attributes.get("risk_preference"):
        parts.lacks("risk preferences", ["CVaR"])
    bounds = [name for name in buses.saved.columns if name.startswith(("nom_min_", "nom_max_"))]
    parts.lacks("capacity limits on buses", [name for name in bounds if _any_number(buses, name, but=None)])


def _any_number(component: Component, attribute: str, but: float | None = 0) -> bool:
    values = component.saved[attribute]
    if not (values.dtype.is_numeric() or values.dtype == pl.String):
        return False
    return bool(values.cast(pl.Float64, strict=False).drop_nans().drop_nulls().ne_missing(but).any())


def _note_loops(parts: Parts) -> None:
    """Impedances only steer a flow that has more than one way to go."""
    branches = [component.each(LIVES).select("name", "bus0", "bus1") for component in parts.of(PASSIVE)]
    if not branches:
        return
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    rows = pl.concat(branches)
    buses, ends = np.unique(rows.select("bus0", "bus1").to_numpy().astype(str).T.ravel(), return_inverse=True)
    graph = coo_array((np.ones(rows.height), ends.reshape(2, -1)), shape=(len(buses), len(buses)))
    if rows.height and rows.height > len(buses) - connected_components(graph, directed=False)[0]:
        parts.lacks("line impedances", rows["name"])


def _note_inexact_flows(parts: Parts) -> None:
    """These leave the costs exact, but not every flow at a port."""
    delayed = [
        name
        for component in parts.of(COMMITTABLE[1:])
        for attribute in component.saved.columns
        if re.fullmatch(r"delay\d*", attribute)
        for name in component.named(LIVES & pl.lit(component.typed(attribute, 0.0) != 0))
    ]
    features = {
        "delays": delayed,
        "piecewise efficiencies": [f"{attribute} of {name}" for name, attribute in parts.network.piecewise],
        "transmission losses": [name for c in parts.of(PASSIVE) for name in c.named(c.varies("loss"))],
    }
    for feature, names in features.items():
        parts.lacks(feature, names)
        if names and parts.network.solved:
            warn(
                f"{parts.network.place}: {feature} are not covered ({listing(names, 3)}). The costs are exact, "
                "but the energy, emissions and revenue of these assets leave them out."
            )
