"""Dispatch and prices."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from pathcost.io.importers.pypsa.attributes import PASSIVE
from pathcost.io.importers.pypsa.component import LIVES, Component
from pathcost.io.importers.pypsa.network import Tile, Wide
from pathcost.io.importers.pypsa.parts import SCALE, Parts
from pathcost.io.importers.pypsa.timeline import Run
from pathcost.study.defaults import DEFAULT_NAME
from pathcost.study.schema import SWITCHING_BASES


def dispatch(parts: Parts) -> Iterator[pl.DataFrame]:
    quantities = [(component, _quantities(parts, component)) for component in parts.assets]
    zeros = {name: pl.lit(0.0) for _, columns in quantities for name in columns}
    for component, columns in quantities:
        for run, piece in component.by_step({"asset": pl.col("asset")} | zeros | columns):
            yield piece.select(*_keys(parts, run), "asset", "step", *zeros)


def prices(parts: Parts) -> Iterator[pl.DataFrame]:
    """A bus that is left out has a price of 0. Nothing but zeros, as after unit commitment, means no prices."""
    buses = parts.lists["buses"]
    given = pl.col("marginal_price")
    columns = {"node": pl.col("name"), "carrier": parts.carrier_at("name")}
    columns["value"] = pl.when(given.is_finite()).then(given).otherwise(0.0)
    if not any((piece["value"] != 0).any() for _, piece in buses.by_step(columns, buses.varies("marginal_price"))):
        return
    for run, piece in buses.by_step(columns, pl.col("name") != ""):
        price = pl.col("value") / list(parts.timeline.cases.values())[run.case]
        value = pl.when(price.is_finite()).then(price).otherwise(0.0)
        yield piece.select(*_keys(parts, run), "node", "carrier", "step", value=value)


def _keys(parts: Parts, run: Run) -> list[pl.Expr]:
    return [
        pl.lit(DEFAULT_NAME).alias("pathway"),
        pl.lit(list(parts.timeline.cases)[run.case]).alias("test_case"),
        pl.lit(parts.timeline.labels[run.position], pl.Int64).alias("period"),
    ]


def _quantities(parts: Parts, component: Component) -> dict[str, pl.Expr]:
    power = pl.col("p0" if "p0" in component.kind.results else "p")
    columns = {"activity": power * SCALE}
    if component.name in PASSIVE:
        columns = _both_ways(power - pl.col("loss") / 2)
    elif component.name == "stores":
        columns = _both_ways(power) | {"level": pl.col("e")}
    elif component.name == "storage_units":
        columns = _both_ways(power)
        if {"p_dispatch", "p_store"} & set(component.series):
            columns = {"activity": pl.col("p_dispatch"), "reverse": pl.col("p_store")}
        columns |= {"level": pl.col("state_of_charge"), "spill": pl.col("spill")}
    if "marginal_cost_quadratic" in component.inputs and component.named(component.sets("marginal_cost_quadratic")):
        columns["activity_squared"] = columns["activity"] ** 2
        if component.name == "stores":
            columns["reverse_squared"] = columns["reverse"] ** 2
    if "committable" in component.inputs and component.named(pl.col("committable") & LIVES):
        if parts.network.older_than(1, 0):
            _derive_events(parts, component)
        columns |= {name: pl.when("committable").then(name).otherwise(0.0) for name in SWITCHING_BASES}
    return columns


def _both_ways(power: pl.Expr) -> dict[str, pl.Expr]:
    return {"activity": power.clip(0), "reverse": (-power).clip(0)}


def _derive_events(parts: Parts, component: Component) -> None:
    """Early versions saved the status, but not always the start-ups and shut-downs."""
    units = component.each(pl.col("committable"))
    whole = Run(0, 0, slice(0, parts.timeline.steps.height))

    def events(direction: int) -> Iterator[Tile]:
        before = (units["up_time_before"] > 0).to_numpy()[:, None]
        status = component.values("status", units, whole)
        yield (0, 0, 0), np.maximum(direction * np.diff(status, prepend=before), 0).T[:, None, :]

    for name, direction in (("start_up", 1), ("shut_down", -1)):
        derived = Wide(units["name"].to_list(), partial(events, direction), parts.network.scratch)
        component.series.setdefault(name, derived)
