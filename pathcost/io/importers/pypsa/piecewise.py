"""Piecewise costs. A breakpoint's rate holds for the segment that ends there, and the last one is a cap."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import polars as pl

from pathcost.errors import InputError, listing, warn
from pathcost.io.importers.pypsa.component import LIVES, Component
from pathcost.io.importers.pypsa.fleet import type_of_marginal_cost
from pathcost.io.importers.pypsa.parts import EXTENDABLE, SCALE, UNLIMITED, Parts

COSTS = ("marginal_cost", "capital_cost")
_X, _RATE = pl.col("x"), pl.col("rate")


class Curves:
    """Making it caps the capacity of the components that have a curve, so it must come before the fleet."""

    def __init__(self, parts: Parts) -> None:
        self.relations: list[pl.DataFrame] = []
        self.terms: list[pl.DataFrame] = []
        self._parts = parts
        self._rates: list[pl.DataFrame] = []
        self._replaced: list[pl.DataFrame] = []
        for (name, attribute), read in parts.network.piecewise.items():
            for component in parts.of([name]) if attribute in COSTS else ():
                segments = _segments(parts, component, attribute, read())
                (self._on_capacity if attribute == "capital_cost" else self._on_activity)(component, segments)

    def costs(self, flat: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        """The curves' rows, and those of the flat rates that no curve replaces."""
        for rows in flat:
            for replaced in self._replaced:
                rows = rows.join(replaced, on=replaced.columns, how="anti", maintain_order="left")
            yield rows
        yield from self._rates

    def _on_capacity(self, component: Component, segments: pl.DataFrame) -> None:
        segments = segments.filter(~UNLIMITED).with_columns(cost_type=pl.lit("investment"))
        self._charge(segments, "capacity", pl.lit(1.0), pl.lit(1.0))
        chosen = segments.filter(EXTENDABLE)
        self._replaced += [segments.select("asset", "cost_type"), chosen.select("asset", basis=pl.lit("capacity"))]
        if len(names := chosen.filter(pl.col("fom_cost") != 0)["name"].unique(maintain_order=True)):
            warn(
                f"{component.place}: the fom_cost of {listing(names)} is left out, as in PyPSA's objective, because "
                "a piecewise capital_cost replaces it. Add it to the rates of the curve."
            )
        caps = chosen.group_by("name").agg(_X.max())
        cap = pl.col("name").replace_strict(caps["name"], caps["x"], default=None, return_dtype=pl.Float64)
        component.static = component.static.with_columns(nom_max=pl.min_horizontal("nom_max", cap))

    def _on_activity(self, component: Component, segments: pl.DataFrame) -> None:
        if len(names := segments.filter(EXTENDABLE | ~pl.col("nom").is_finite() | (pl.col("nom") <= 0))["name"]):
            raise InputError(
                f"{component.place}: {listing(names.unique(maintain_order=True))} has a piecewise marginal_cost, "
                f"which needs a fixed {component.kind.nominal} above 0. Set one, or remove the curve."
            )
        segments = segments.with_columns(cost_type=type_of_marginal_cost(component))
        self._charge(segments, "activity", pl.col("nom") * SCALE, SCALE)
        self._replaced.append(segments.select("asset", "cost_type"))
        if component.name == "stores":
            self._parts.lacks("a piecewise marginal_cost of a Store", segments["name"].unique(maintain_order=True))
            return
        # The curve also keeps dispatch between its ends.
        having = pl.col("name").is_in(segments["name"].implode())
        wide = component.ever(pl.col("p_max_pu") > 1, having)
        if component.name != "storage_units":
            wide |= component.ever(pl.col("p_min_pu") < 0, having)
        ends = segments.filter(_X.max().over("name") == _X, wide | (_X < 1))
        ends = ends.with_columns(relation="end of the cost curve of " + pl.col("asset"))
        self.relations.append(ends.select("relation", min=0.0, max=_X * pl.col("nom") * SCALE, scope=pl.lit("step")))
        self.terms.append(ends.select("relation", "asset", basis=pl.lit("activity"), factor=1.0))

    def _charge(self, segments: pl.DataFrame, basis: str, size: pl.Expr, unit: pl.Expr) -> None:
        """The first rate on the whole quantity, and each change of rate on the part above its breakpoint."""
        rows = segments.select(
            "asset",
            "cost_type",
            basis=pl.lit(basis),
            above=pl.when(pl.col("start") > 0).then(pl.col("start") * size),
            value=(_RATE - _RATE.shift(fill_value=0.0).over("name")) / unit,
        )
        self._rates.append(rows.filter(pl.col("value") != 0))


def _segments(parts: Parts, component: Component, attribute: str, cells: pl.DataFrame) -> pl.DataFrame:
    """Each segment's `start`, end (`x`) and `rate`, with the attributes of its component."""
    value, is_rate = pl.col("value"), pl.col("attribute") == attribute
    cells = cells.with_columns(name=parts.network.tidy(cells["name"].cast(pl.String)))
    cells = cells.filter(value.cast(pl.String) != "NaN").with_columns(value.cast(pl.Float64, strict=False))
    points = cells.group_by("name", "breakpoint").agg(
        x=value.filter(~is_rate).first(), rate=value.filter(is_rate).first()
    )
    points = points.sort("name", "x").with_columns(start=_X.shift().over("name"))
    sound = _X.is_finite() & pl.when(pl.col("start").is_null()).then(_X == 0).otherwise(_RATE.is_finite())
    known = pl.col("name").is_in(component.static["name"].implode())
    unsound = points.filter(~(sound & known & (pl.len().over("name") > 1)).fill_null(False))
    if len(names := unsound["name"].unique(maintain_order=True)):
        raise InputError(
            f"{component.place}: the piecewise {attribute} of {listing(names)} cannot be used. A curve must belong "
            "to a component, start at 0, and have two or more points, each with two finite numbers."
        )
    if parts.timeline.stochastic and points.height:
        raise InputError(f"{component.place}: PyPSA takes no piecewise {attribute} with scenarios. Remove one of them.")
    segments = points.filter(pl.col("start") < _X).drop("breakpoint")
    return segments.join(component.each(LIVES), on="name", maintain_order="left")
