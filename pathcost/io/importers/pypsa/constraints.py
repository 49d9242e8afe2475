"""Emissions, global constraints and the other bounds on sums, as relations."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain
from math import inf
from typing import Any

import polars as pl

from pathcost.errors import InputError, listing, warn
from pathcost.io.importers.pypsa.attributes import ASSETS, STORING
from pathcost.io.importers.pypsa.bounds import apart, meeting
from pathcost.io.importers.pypsa.component import LIVES
from pathcost.io.importers.pypsa.fleet import annual_capital_cost, weight_of_life
from pathcost.io.importers.pypsa.parts import EXTENDABLE, SCALE, Parts
from pathcost.io.importers.rounding import without_tiny_negatives

Pieces = Iterator[pl.DataFrame]
_CARRIER, _FIRST, _LAST = pl.col("carrier"), pl.col("first"), pl.col("last")
_ON_ENERGY = ("primary_energy", "operational_limit")
_ON_CAPACITY = (
    "tech_capacity_expansion_limit",
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
)


def _alive(position: int | None) -> pl.Expr:
    """In one period, or in any."""
    return LIVES if position is None else (position >= _FIRST) & (position <= _LAST)


class Constraints:
    """Collects the pieces of `relations`, `relation_terms`, `relation_prices` and the `limits` on energy."""

    def __init__(self, parts: Parts) -> None:
        self.parts, self.timeline = parts, parts.timeline
        self.relations: list[pl.DataFrame] = []
        self.terms: list[pl.DataFrame] = []
        self.prices: list[pl.DataFrame] = []
        self.limits: list[pl.DataFrame] = []
        self.emissions: list[str] = []
        constraints = parts.lists["global_constraints"]
        for rows in constraints.static.partition_by("position"):
            self._add_global(rows)
        name = "co2_emissions" + " (total)" * ("co2_emissions" in constraints.static["name"])
        content = self._content("co2_emissions")
        self._warn_of_endless_fuel(content)
        terms = chain(self._output(content, None, primary=True), self._depletion(content, None, LIVES, idle=False))
        if self._add(name, terms, pl.DataFrame({"scope": "period"})):
            self.emissions.append(name)
        self._add_growth_limits()
        self._add_energy_sums()
        self._add_storage_set_points()

    def _add(self, name: str, terms: Pieces, bounds: pl.DataFrame) -> bool:
        """Like PyPSA, skip a constraint to which nothing contributes."""
        found = [piece.filter(pl.col("factor") != 0).with_columns(relation=pl.lit(name)) for piece in terms]
        if not any(piece.height for piece in found):
            return False
        self.terms += found
        self.relations.append(bounds.with_columns(relation=pl.lit(name)))
        return True

    def _add_global(self, rows: pl.DataFrame) -> None:
        limit, timeline = rows.row(0, named=True), self.timeline
        name, period = limit["name"], limit["investment_period"]
        varying = rows.select("type", "investment_period", "bus", "carrier_attribute").n_unique() > 1
        if limit["type"] not in (*_ON_ENERGY, *_ON_CAPACITY) or varying or (period is not None and not timeline.multi):
            self.parts.lacks(f'global constraints of type "{limit["type"]}"', [name])
            return
        if not set(rows["sense"]) <= {"<=", ">=", "==", "="}:
            raise InputError(f'{self.parts.network.place}: the sense of "{name}" is not known. Use <=, >= or ==.')
        if period is not None and period not in timeline.labels:
            return
        sense, given = pl.col("sense"), pl.col("constant")
        if rows.filter((given == inf) & (sense != "<=") | (given == -inf) & (sense != ">=")).height:
            raise InputError(
                f'{self.parts.network.place}, global_constraints: nothing can meet the infinite constant of "{name}". '
                "Write a finite number, or correct its sense."
            )
        position = None if period is None else timeline.labels.index(period)
        annual = limit["type"] in _ON_ENERGY and (position is not None or not timeline.multi)
        constant = without_tiny_negatives(given) / (timeline.periods["duration"][position or 0] if annual else 1)
        bounds = rows.select(
            *["test_case"] * timeline.stochastic,
            min=pl.when(pl.col("sense") != "<=").then(constant),
            max=pl.when(pl.col("sense") != ">=").then(constant),
            scope=pl.lit("period" if annual else "horizon"),
            period=pl.lit(period if annual else None).cast(pl.Int64),
        )
        if limit["type"] in _ON_ENERGY:
            terms = self._energy(limit, position)
        else:
            terms = self._capacity(limit, position)
            changed = limit["type"].startswith("tech") or ("cost" in limit["type"] and timeline.multi)
            if changed and period is None and self.parts.network.older_than(1, 0):
                warn(
                    f'{self.parts.network.place}: the limit "{name}" is read as PyPSA 1.4 reads it. Early versions '
                    "skipped it or left out the period weights, so a new solve may differ. Costs are not affected."
                )
        if self._add(name, terms, bounds) and limit["mu"] and not timeline.stochastic:
            periods = timeline.periods.filter(
                pl.col("weight") > 0, pl.col("period") == period if annual and period else True
            )
            value = -limit["mu"] * pl.col("duration") / pl.col("weight")
            self.prices.append(periods.select("period", relation=pl.lit(name), value=value))

    def _content(self, attribute: str) -> pl.Expr:
        """An attribute of the carriers, such as CO2 per unit of fuel, for each asset."""
        carriers = self.parts.lists["carriers"]
        keys = carriers.static.select(pl.format("{}:{}", "case", "name")).to_series()
        values = carriers.typed(attribute, 0.0)
        if names := carriers.named(pl.lit(values.is_infinite())):
            raise InputError(f"{carriers.place}: {attribute} of {listing(names)} is infinite. Write a finite number.")
        return pl.format("{}:{}", "case", "carrier").replace_strict(keys, values, default=0.0, return_dtype=pl.Float64)

    def _energy(self, limit: dict[str, Any], position: int | None) -> Pieces:
        primary, attribute = limit["type"] == "primary_energy", limit["carrier_attribute"]
        content = self._content(attribute) if primary else (attribute == _CARRIER).cast(pl.Float64)
        if primary:
            self.parts.lacks("a limit on the fuel of generators of efficiency 0", self._endless_fuel(content, position))
        if any(position is None or period == self.timeline.labels[position] for period in self.timeline.yearless):
            self.parts.lacks("a limit on energy in a period of 0 years", [limit["name"]])
        # PyPSA takes the initial content of storage for used up in periods outside its life.
        idle = not self.parts.network.older_than(1, 0) and self.timeline.multi
        storing = pl.col("active") if idle and (position is None or not primary) else _alive(position)
        yield from self._output(content, position, primary=primary)
        yield from self._depletion(content, position, storing, idle=idle)

    def _endless_fuel(self, content: pl.Expr, position: int | None) -> list[str]:
        generators = self.parts.lists["generators"]
        if not generators.count:
            return []
        return generators.named(generators.ever(pl.col("efficiency") == 0, (content != 0) & _alive(position)))

    def _warn_of_endless_fuel(self, content: pl.Expr) -> None:
        if names := self._endless_fuel(content, None):
            warn(
                f"{self.parts.network.place}, generators: efficiency of {listing(names)} is 0, so their fuel is not "
                "known and their emissions count as 0 there. Costs are not affected. Give them an efficiency above 0."
            )

    def _output(self, content: pl.Expr, position: int | None, *, primary: bool) -> Pieces:
        """What generators put out or, if `primary`, take in."""
        for generators in self.parts.of(["generators"]):
            generators.static = generators.static.with_columns(content=content)
            factor, efficiency = pl.col("content"), pl.col("efficiency")
            if primary:
                factor = pl.when(efficiency != 0).then(factor / efficiency).otherwise(0.0)
            columns = {"asset": pl.col("asset"), "basis": pl.lit("activity"), "factor": factor / SCALE}
            yield from generators.spelled(columns, (content != 0) & _alive(position))

    def _depletion(self, content: pl.Expr, position: int | None, where: pl.Expr, *, idle: bool) -> Pieces:
        """By how much storage that does not cycle is emptied; if `idle`, also in the periods outside its life."""
        closing = (
            self.timeline.steps.group_by("period", maintain_order=True).last().join(self.timeline.periods, on="period")
        )
        closing = closing.select("period", "step", "energy_hours", "duration", at=pl.int_range(pl.len()))
        for component in self.parts.of(STORING):
            initial, cyclic = STORING[component.name]
            yearly = pl.col(f"{initial}_per_period") & (not self.parts.network.older_than(1, 0))
            columns = {name: pl.col(name) for name in ("asset", "initial", "first", "last")}
            columns |= {"content": content, "yearly": yearly}
            rows = component.steady(columns, where & (content != 0) & ~pl.col(cyclic))
            at = pl.col("at")
            alive = at.is_between(_FIRST, _LAST).fill_null(False)
            counted = pl.when("yearly").then(alive | idle).otherwise(at == _LAST.fill_null(0))
            rows = rows.join(closing, how="cross").filter(counted if position is None else at == position)
            weightless = alive & (pl.col("energy_hours") == 0)
            self.parts.lacks("a limit on storage whose last snapshot has no weight", rows.filter(weightless)["asset"])
            rows = rows.filter(~weightless)
            weight = pl.col("content") / pl.when("yearly").then(1.0).otherwise("duration")
            keys = ["asset", *self.timeline.axes()]
            yield rows.select(*keys, basis=pl.lit("year"), factor=weight * pl.col("initial"))
            rows = rows.filter(alive)
            yield rows.select(*keys, "step", basis=pl.lit("level"), factor=-weight / pl.col("energy_hours"))

    def _capacity(self, limit: dict[str, Any], position: int | None) -> Pieces:
        where = _alive(position)
        if limit["type"] == "tech_capacity_expansion_limit":
            here = pl.col("node") == limit["bus"] if limit["bus"] else True
            return self._built(ASSETS, pl.lit(1.0), where & (limit["carrier_attribute"] == _CARRIER) & here)
        carriers = [name.strip() for name in re.sub(r"[][()]", "", limit["carrier_attribute"]).split(",")]
        factor = pl.col("length")
        if limit["type"] == "transmission_expansion_cost_limit":
            factor = annual_capital_cost(self.timeline)
            if position is None:
                factor *= weight_of_life(self.timeline)
        return self._built(("lines", "links"), factor, where & _CARRIER.is_in(carriers))

    def _built(self, lists: tuple[str, ...], factor: pl.Expr, where: pl.Expr) -> Pieces:
        columns = {"asset": pl.col("asset"), "basis": pl.lit("new_capacity"), "factor": factor}
        return (component.steady(columns, EXTENDABLE & where) for component in self.parts.of(lists))

    def _add_growth_limits(self) -> None:
        carriers = self.parts.lists["carriers"].static.group_by("name", maintain_order=True)
        limits = carriers.agg(pl.col("max_growth").min(), pl.col("max_relative_growth").min().clip(0))
        for carrier, most, relative in limits.filter(pl.col("max_growth").is_finite(), self.timeline.multi).rows():
            for position, period in enumerate(self.timeline.labels):
                factor = pl.when(position == _FIRST).then(1.0).when(position - 1 == _FIRST).then(-relative).otherwise(0)
                terms = self._built(ASSETS, factor, carrier == _CARRIER)
                self._add(
                    f"max_growth of {carrier} in {period}", terms, pl.DataFrame({"max": most, "scope": "horizon"})
                )

    def _add_energy_sums(self) -> None:
        """PyPSA adds up one year of each period, however many the period has."""
        for generators in self.parts.of(["generators"]):
            low, high = pl.col("e_sum_min"), without_tiny_negatives(pl.col("e_sum_max"))
            if names := generators.named(LIVES & ((low == inf) | (high == -inf))):
                raise InputError(
                    f"{generators.place}: nothing can meet the infinite e_sum_min or e_sum_max of {listing(names)}. "
                    "Change its sign, or write a finite number."
                )
            self.parts.lacks("e_sum_min above e_sum_max", generators.named(LIVES & apart(low, high)))
            low, high = meeting(low, high)
            bounds = {"asset": pl.col("asset"), "min": low * SCALE, "max": high * SCALE}
            rows = generators.steady(bounds, LIVES & generators.sets("e_sum_min", "e_sum_max"))
            if not self.timeline.multi:
                self.limits.append(rows.with_columns(basis=pl.lit("activity")))
                continue
            rows = rows.with_columns(relation="e_sum of " + pl.col("asset"))
            self.relations.append(rows.drop("asset").with_columns(scope=pl.lit("horizon")))
            terms = (
                rows.select("relation", "asset").unique(maintain_order=True).join(self.timeline.periods, how="cross")
            )
            factor = 1 / pl.col("duration")
            self.terms.append(terms.select("relation", "asset", "period", basis=pl.lit("activity"), factor=factor))

    def _add_storage_set_points(self) -> None:
        relation, point = {"relation": "p_set of " + pl.col("asset")}, without_tiny_negatives(pl.col("p_set"))
        for component in self.parts.of(STORING):
            bounds = relation | {"min": point, "max": point, "scope": pl.lit("step")}
            pieces = [piece.drop_nulls("min") for piece in component.spelled(bounds, LIVES & component.sets("p_set"))]
            self.relations += pieces
            named = relation["relation"].is_in(pl.concat(pieces)["relation"].unique().implode())
            for basis, factor in (("activity", 1.0), ("reverse", -1.0)):
                self.terms.append(component.each(named).select("asset", **relation, basis=pl.lit(basis), factor=factor))
