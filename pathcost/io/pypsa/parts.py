"""A network's components, with what the study needs to know of each: its name, its place and its life."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

import polars as pl

from pathcost.errors import InputError, listing, suggestion, warn
from pathcost.io.pypsa.attributes import ASSETS, KINDS, STORING
from pathcost.io.pypsa.component import Component
from pathcost.io.pypsa.network import Network
from pathcost.io.pypsa.timeline import Timeline

EXTENDABLE = pl.col("nom_extendable")
UNLIMITED = pl.col("unlimited")
"""Whether an asset's fixed capacity is infinite."""
_SAME_IN_SCENARIOS = ("carrier", "active", "build_year", "lifetime", "nom_extendable", "nom_mod", "committable")


class Parts:
    def __init__(self, network: Network) -> None:
        self.network, self.timeline = network, Timeline(network)
        self.lists = {name: Component(network, self.timeline, name) for name in KINDS}
        self.assets = [self.lists[name] for name in ASSETS if self.lists[name].count]
        self.unmodelled: dict[str, str] = {}
        if not self.assets:
            raise InputError(f"{network.place}: the network has nothing to cost. Add a generator, link or storage.")
        buses = self.lists["buses"].each()
        self._carriers = dict(zip(buses["name"], buses["carrier"], strict=True))
        uses = Counter(name for component in self.assets for name in component.each()["name"])
        shared = [name for name, count in uses.items() if count > 1]
        for component in [*self.assets, self.lists["loads"]]:
            self._check(component)
        for component in self.assets:
            self._as_in_its_version(component)
            self._describe(component, shared)

    def of(self, names: Iterable[str]) -> list[Component]:
        return [self.lists[name] for name in names if self.lists[name].count]

    def carrier_at(self, bus: str) -> pl.Expr:
        return pl.col(bus).replace_strict(self._carriers, default="", return_dtype=pl.String)

    def lacks(self, feature: str, names: Iterable[str]) -> None:
        """Note a constraint that the model cannot take over, if any of `names` has it."""
        if names := list(names):
            self.unmodelled.setdefault(feature, listing(names, 3))

    def _check(self, component: Component) -> None:
        for port, bus in enumerate(component.buses):
            known = [*self._carriers, *[""] * (port > 1)]
            for row in component.static.filter(~pl.col(bus).is_in(known)).head(1).to_dicts():
                raise InputError(
                    f'{component.place}: {bus} "{row[bus]}" of "{row["name"]}" is not a bus. '
                    + suggestion(row[bus], self._carriers)
                )
        for name in (*component.buses, *_SAME_IN_SCENARIOS):
            if name in component.inputs and (names := component.named(pl.col(name).n_unique().over("position") > 1)):
                attribute = name.replace("nom", component.kind.nominal)
                raise InputError(
                    f"{component.place}: {attribute} of {listing(names)} differs by scenario, but all scenarios "
                    "share one fleet. Give it one value."
                )

    def _as_in_its_version(self, component: Component) -> None:
        """Drop what the PyPSA that saved the network did not optimise with."""
        unset = pl.lit(None, pl.Float64)
        if self.network.older_than(1, 1):
            for name, default in (("overnight_cost", unset), ("fom_cost", pl.lit(0.0))):
                if component.named(pl.col(name) != 0):
                    warn(f"{component.place}: {name} is left out, as PyPSA did before version 1.1.")
                component.static = component.static.with_columns(default.alias(name))
        if self.network.older_than(1, 0) and "p_set" in component.inputs:
            component.static = component.static.with_columns(p_set=unset)
            if component.name in STORING:
                component.series.pop("p_set", None)

    def _describe(self, component: Component, shared: list[str]) -> None:
        name, carrier, size = pl.col("name"), pl.col("carrier"), pl.col("nom").max().over("position")
        if component.name in ("links", "lines", "stores"):
            carrier = pl.when(carrier == "").then(self.carrier_at(component.buses[0])).otherwise(carrier)
        unlimited = ~EXTENDABLE & size.is_infinite()
        component.static = component.static.with_columns(
            *self._life(),
            asset=pl.when(name.is_in(shared)).then(name + f" ({component.kind.label})").otherwise(name),
            carrier=carrier,
            node=pl.col(component.buses[0]),
            size=size,
            unlimited=unlimited,
            # Test cases share one capacity: a scenario with less of it gets that share of its use and cost.
            share=pl.when(~EXTENDABLE & ~unlimited & (size > 0)).then(pl.col("nom") / size).otherwise(1.0),
        )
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
