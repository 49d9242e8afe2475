"""A network's components, with what the study needs to know of each: its name, its place and its life."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

import polars as pl

from pathcost.errors import InputError, listing, suggestion, warn
from pathcost.io.importers.pypsa.attributes import ASSETS, KINDS, PASSIVE, STORING
from pathcost.io.importers.pypsa.bounds import crossed
from pathcost.io.importers.pypsa.component import Component
from pathcost.io.importers.pypsa.network import Network
from pathcost.io.importers.pypsa.standard_types import apply_types
from pathcost.io.importers.pypsa.timeline import Timeline
from pathcost.io.importers.pypsa.versions import read_as_saved
from pathcost.io.importers.rounding import without_tiny_negatives
from pathcost.io.importers.tables import Unmodelled

EXTENDABLE = pl.col("nom_extendable")
UNLIMITED = pl.col("unlimited")
"""Whether an asset's fixed capacity is infinite, or is only a stand-in for that, as for load shedding."""
SCALE = pl.col("scale")
"""Turns an asset's own unit of power into the study's. PyPSA-Eur sheds load in kW, with a `sign` of 0.001."""
_SHEDDING_CARRIERS = r"(?i)^load([ _-]?shedding)?$"
_SAME_IN_SCENARIOS = ("carrier", "active", "build_year", "lifetime", "nom_extendable", "nom_mod", "committable")


class Parts:
    def __init__(self, network: Network) -> None:
        self.network, self.timeline = network, Timeline(network)
        self.lists = {name: Component(network, self.timeline, name) for name in KINDS}
        self.assets = [self.lists[name] for name in ASSETS if self.lists[name].count]
        self.unmodelled = Unmodelled()
        if not self.assets:
            raise InputError(f"{network.place}: the network has nothing to cost. Add a generator, link or storage.")
        buses = self.lists["buses"].each()
        self._carriers = dict(zip(buses["name"], buses["carrier"], strict=True))
        uses = Counter(name for component in self.assets for name in component.each()["name"])
        shared = [name for name, count in uses.items() if count > 1]
        for component in [*self.assets, self.lists["loads"]]:
            self._connect(component)
            self._check_scenarios(component)
            if component.name in PASSIVE:
                self.lacks(f"{component.name} of an unknown type", apply_types(network, component))
            read_as_saved(network, component)
        for component in self.assets:
            self._describe(component, shared)

    def of(self, names: Iterable[str]) -> list[Component]:
        return [self.lists[name] for name in names if self.lists[name].count]

    def carrier_at(self, bus: str) -> pl.Expr:
        """A study's port needs a carrier, so a bus that has none gets PyPSA's default."""
        return self._stated_carrier_at(bus).replace("", "AC")

    def _stated_carrier_at(self, bus: str) -> pl.Expr:
        return pl.col(bus).replace_strict(self._carriers, default="", return_dtype=pl.String)

    def lacks(self, feature: str, names: Iterable[str]) -> None:
        """Note a constraint that the model cannot take over, if any of `names` has it."""
        if (names := list(names)) and feature not in self.unmodelled.details:
            self.unmodelled.note(feature, listing(names, 3))

    def _connect(self, component: Component) -> None:
        """Leave a port's bus empty where there is no port. PyPSA writes no balance for a bus without a name."""
        named = [name for name in self._carriers if name]
        for port, bus in enumerate(component.buses):
            unknown = ~pl.col(bus).is_in([*named, *[""] * (port > 1)])
            for row in component.static.filter(unknown).head(1).to_dicts():
                problem = f'{component.place}: {bus} "{row[bus]}" of "{row["name"]}" is not a bus with a name. '
                wrong = component.named(unknown & ~pl.col(bus).is_in(list(self._carriers)))
                if wrong and not self.network.older_than(0, 35):
                    raise InputError(problem + suggestion(row[bus], named))
                warn(
                    f"{problem}As in the PyPSA that saved the network, nothing is balanced at that end of "
                    f"{listing(component.named(unknown))}. {suggestion(row[bus], named)}"
                )
                component.static = component.static.with_columns(
                    pl.when(unknown).then(pl.lit("")).otherwise(bus).alias(bus)
                )

    def _check_scenarios(self, component: Component) -> None:
        for name in (*component.buses, *_SAME_IN_SCENARIOS):
            if name in component.inputs and (names := component.named(pl.col(name).n_unique().over("position") > 1)):
                attribute = name.replace("nom", component.kind.nominal)
                raise InputError(
                    f"{component.place}: {attribute} of {listing(names)} differs by scenario, but all scenarios "
                    "share one fleet. Give it one value."
                )

    def _describe(self, component: Component, shared: list[str]) -> None:
        name, carrier = pl.col("name"), pl.col("carrier")
        nom = without_tiny_negatives(pl.col("nom"))
        size = nom.abs().max().over("position")
        if component.name in ("links", "lines", "stores"):
            carrier = pl.when(carrier == "").then(self._stated_carrier_at(component.buses[0])).otherwise(carrier)
        sheds, stand_in = _shedding(component)
        unlimited = ~EXTENDABLE & (size.is_infinite() | stand_in)
        component.static = component.static.with_columns(
            *self._life(),
            asset=pl.when(name.is_in(shared)).then(name + f" ({component.kind.label})").otherwise(name),
            carrier=carrier,
            node=pl.col(component.buses[0]).replace("", None),
            size=size,
            unlimited=unlimited,
            sheds=sheds,
            scale=pl.when(stand_in).then("sign").otherwise(1.0) if component.name == "generators" else 1.0,
            # Test cases share one capacity: a scenario with less of it gets that share of its use and cost.
            # A capacity below 0 has a negative share.
            share=pl.when(~EXTENDABLE & ~unlimited & (size > 0)).then(nom / size).otherwise(1.0),
        )
        component.static = component.static.with_columns(crossed=crossed(component))
        if component.name in STORING:
            component.static = component.static.with_columns(**self._cycling(*STORING[component.name]))

    def _life(self) -> list[pl.Expr]:
        timeline, built = self.timeline, pl.col("build_year")
        alive = [pl.col("active") & (built <= year) & (year < built + pl.col("lifetime")) for year in timeline.years]
        if not timeline.multi:
            dated = alive and not self.network.older_than(1, 0)
            alive = [pl.any_horizontal(alive) if dated else pl.col("active")]
        positions = [pl.when(flag).then(position) for position, flag in enumerate(alive)]
        return [pl.min_horizontal(positions).alias("first"), pl.max_horizontal(positions).alias("last")]

    def _cycling(self, initial: str, cyclic: str) -> dict[str, pl.Expr]:
        """`closed` storage ends as it began, and `carried` storage passes its content on to the next period."""
        closed, by_period, refilled = pl.col(cyclic), pl.col(f"{cyclic}_per_period"), pl.col(f"{initial}_per_period")
        carried = pl.lit(self.timeline.multi) & ~by_period & ~refilled
        if self.timeline.multi and not self.network.older_than(1, 0):
            closed = pl.when(carried).then(closed).otherwise(by_period)
        return {"closed": closed, "carried": carried, "initial": pl.col(initial)}


def _shedding(component: Component) -> tuple[pl.Expr, pl.Expr]:
    """Whether an asset sheds load, and whether its capacity is then no plant, but only a bound."""
    if component.name != "generators":
        return pl.lit(False), pl.lit(False)
    sheds = pl.col("carrier").str.contains(_SHEDDING_CARRIERS) & (pl.col("sign") > 0) & ~component.sets("p_min_pu")
    like_plant = component.sets("nom_extendable", "committable", "capital_cost", "overnight_cost", "fom_cost")
    like_plant |= component.sets("active", "build_year", "lifetime")
    bound = sheds & ~like_plant & (pl.col("nom") > 0) & (pl.col("p_max_pu") >= 0) & ~component.varies("p_max_pu")
    return sheds.all().over("position"), bound.all().over("position")
