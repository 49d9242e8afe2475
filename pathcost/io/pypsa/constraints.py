"""Emissions, global constraints and the other bounds on sums, as relations."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from pathcost.errors import InputError, warn
from pathcost.io.pypsa.attributes import ASSETS, STORING
from pathcost.io.pypsa.component import LIVES
from pathcost.io.pypsa.fleet import annual_capital_cost
from pathcost.io.pypsa.parts import EXTENDABLE, Parts

Pieces = Iterator[pl.DataFrame]
_CARRIER, _FIRST, _LAST = pl.col("carrier"), pl.col("first"), pl.col("last")
_ON_ENERGY = ("primary_energy", "operational_limit")
_ON_CAPACITY = (
    "tech_capacity_expansion_limit",
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
)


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
        if self._add(
            name, self._energy(self._content("co2_emissions"), primary=True), pl.DataFrame({"scope": "period"})
        ):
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
        position = None if period is None else timeline.labels.index(period)
        annual = limit["type"] in _ON_ENERGY and (position is not None or not timeline.multi)
        constant = pl.col("constant") / (timeline.periods["duration"][position or 0] if annual else 1)
        bounds = rows.select(
            *["test_case"] * timeline.stochastic,
            min=pl.when(pl.col("sense") != "<=").then(constant),
            max=pl.when(pl.col("sense") != ">=").then(constant),
            scope=pl.lit("period" if annual else "horizon"),
            period=pl.lit(period if annual else None).cast(pl.Int64),
        )
        if limit["type"] == "primary_energy":
            terms = self._energy(self._content(limit["carrier_attribute"]), position, primary=True)
        elif limit["type"] == "operational_limit":
            terms = self._energy((limit["carrier_attribute"] == _CARRIER).cast(pl.Float64), position, primary=False)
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
        return pl.format("{}:{}", "case", "carrier").replace_strict(keys, values, default=0.0, return_dtype=pl.Float64)

    def _energy(self, content: pl.Expr, position: int | None = None, *, primary: bool) -> Pieces:
        """What generators put out or, if `primary`, take in; and by how much storage that does not cycle is emptied."""
        where = (content != 0) & (LIVES if position is None else (position >= _FIRST) & (position <= _LAST))
        for generators in self.parts.of(["generators"]):
            generators.static = generators.static.with_columns(content=content)
            factor = pl.col("content") / pl.col("efficiency") if primary else pl.col("content")
            columns = {"asset": pl.col("asset"), "basis": pl.lit("activity"), "factor": factor}
            yield from generators.spelled(columns, where)
        closing = (
            self.timeline.steps.group_by("period", maintain_order=True).last().join(self.timeline.periods, on="period")
        )
        closing = closing.select("period", "step", "energy_hours", "duration", at=pl.int_range(pl.len()))
        for component in self.parts.of(STORING):
            initial, cyclic = STORING[component.name]
            yearly = pl.col(f"{initial}_per_period") & (not self.parts.network.older_than(1, 0))
            columns = {name: pl.col(name) for name in ("asset", "initial", "first", "last")}
            rows = component.steady(columns | {"content": content, "yearly": yearly}, where & ~pl.col(cyclic))
            at = pl.col("at")
            counted = pl.when("yearly").then(at.is_between(_FIRST, _LAST)).otherwise(at == _LAST)
            rows = rows.join(closing, how="cross").filter(counted if position is None else at == position)
            self.parts.lacks(
                "a limit on storage whose last snapshot has no weight", rows.filter(energy_hours=0)["asset"]
            )
            rows = rows.filter(pl.col("energy_hours") > 0)
            weight = pl.col("content") / pl.when("yearly").then(1.0).otherwise("duration")
            keys = ["asset", *self.timeline.axes()]
            yield rows.select(*keys, basis=pl.lit("year"), factor=weight * pl.col("initial"))
            yield rows.select(*keys, "step", basis=pl.lit("level"), factor=-weight / pl.col("energy_hours"))

    def _capacity(self, limit: dict[str, Any], position: int | None) -> Pieces:
        where = LIVES if position is None else (position >= _FIRST) & (position <= _LAST)
        if limit["type"] == "tech_capacity_expansion_limit":
            here = pl.col("node") == limit["bus"] if limit["bus"] else True
            return self._built(ASSETS, pl.lit(1.0), where & (limit["carrier_attribute"] == _CARRIER) & here)
        carriers = [name.strip() for name in re.sub(r"[][()]", "", limit["carrier_attribute"]).split(",")]
        factor = pl.col("length")
        if limit["type"] == "transmission_expansion_cost_limit":
            factor = annual_capital_cost(self.timeline)
            if position is None:
                weights = enumerate(self.timeline.periods["weight"])
                factor *= pl.sum_horizontal(((at >= _FIRST) & (at <= _LAST)) * weight for at, weight in weights)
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
            bounds = {"asset": pl.col("asset"), "min": pl.col("e_sum_min"), "max": pl.col("e_sum_max")}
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
        relation, point = {"relation": "p_set of " + pl.col("asset")}, pl.col("p_set")
        for component in self.parts.of(STORING):
            bounds = relation | {"min": point, "max": point, "scope": pl.lit("step")}
            pieces = [piece.drop_nulls("min") for piece in component.spelled(bounds, LIVES & component.sets("p_set"))]
            self.relations += pieces
            named = relation["relation"].is_in(pl.concat(pieces)["relation"].unique().implode())
            for basis, factor in (("activity", 1.0), ("reverse", -1.0)):
                self.terms.append(component.each(named).select("asset", **relation, basis=pl.lit(basis), factor=factor))
