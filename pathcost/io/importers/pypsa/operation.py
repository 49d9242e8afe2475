"""How assets run: ports, availability, storage, set points and demand."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

import numpy as np
import polars as pl

from pathcost.errors import InputError, listing
from pathcost.io.importers.pypsa import delays
from pathcost.io.importers.pypsa.attributes import COMMITTABLE, PASSIVE, STORING
from pathcost.io.importers.pypsa.bounds import meeting, ranges
from pathcost.io.importers.pypsa.component import LIVES, Component
from pathcost.io.importers.pypsa.network import PIECE
from pathcost.io.importers.pypsa.parts import SCALE, UNLIMITED, Parts
from pathcost.io.importers.rounding import TOLERANCE, without_tiny_negatives

Pieces = Iterator[pl.DataFrame]
_ASSET = {"asset": pl.col("asset")}
_ONE = pl.lit(1.0)
_STORAGE_RANGES = {
    "charge_efficiency": (0.0, 1.0),
    "discharge_efficiency": (1e-9, 1.0),
    "standing_loss": (0.0, 1.0),
    "initial_level": (0.0, inf),
    "max_hours": (0.0, inf),
}


def ports(parts: Parts) -> Pieces:
    for component in parts.assets:
        ratios = _ratios(component)
        direct = {bus: pl.col(bus) != "" for bus in ratios}
        if delays.can_be_mapped(parts):
            direct = {bus: there & ~delays.delayed(component, bus) for bus, there in direct.items()}
            yield from delays.ports(parts, component, ratios)
        for position, bus in enumerate(ratios):
            # A study has one port for each node, so ports at the same bus are added up in the first of them.
            twins = {other: (pl.col(other) == pl.col(bus)) & direct[other] for other in ratios if other != bus}
            twins = {other: same for other, same in twins.items() if component.named(same & (pl.col(bus) != ""))}
            ratio = pl.sum_horizontal(
                ratios[bus], *(pl.when(same).then(ratios[other]) for other, same in twins.items())
            )
            first = pl.all_horizontal(direct[bus], *(~twins[o] for o in list(ratios)[:position] if o in twins))
            ratio = pl.when(LIVES | ratio.is_finite()).then(ratio).otherwise(0.0)
            columns = {"node": pl.col(bus), "carrier": parts.carrier_at(bus), "ratio": ratio}
            yield from component.spelled(_ASSET | columns, first)


def availability(parts: Parts) -> Pieces:
    for component in parts.assets:
        for basis, (least, most, attributes) in ranges(component).items():
            share = pl.col("share")
            least, most = meeting(least * share, most * share)
            columns = _ASSET | {"basis": pl.lit(basis), "value": most, "min": least}
            yield from component.spelled(columns, LIVES & ~UNLIMITED & (component.sets(*attributes) | (share != 1)))


def step_limits(parts: Parts) -> Pieces:
    """Set points, and what the bounds per unit still say where an asset gets no capacity."""
    for component in parts.assets:
        points = _set_points(component)
        for basis, (least, most, attributes) in ranges(component).items():
            point = without_tiny_negatives(pl.col(points[basis])) if basis in points else pl.lit(None, pl.Float64)
            is_set = component.sets(points[basis]) if basis in points else pl.lit(False)
            if basis in points and (names := component.named(component.ever(point.is_infinite(), LIVES & is_set))):
                raise InputError(
                    f"{component.place}: {points[basis]} of {listing(names)} is infinite. Write a number, or NaN."
                )
            keys = _ASSET | {"basis": pl.lit(basis)}
            finite = pl.col("sheds") & pl.col("nom").is_finite()
            endless = {
                "min": SCALE * point.fill_null(pl.when(least < 0).then(-inf)),
                "max": SCALE * point.fill_null(pl.when(most <= 0).then(0.0).when(finite).then(most * pl.col("nom"))),
            }
            for bounds, where in (
                ({"min": point, "max": point}, ~UNLIMITED & is_set),
                (endless, UNLIMITED & (is_set | finite | component.sets(*attributes))),
            ):
                for piece in component.spelled(keys | bounds, LIVES & where):
                    yield piece.filter(pl.any_horizontal(pl.col("min", "max").is_not_null()))


def storage(parts: Parts) -> Pieces:
    for component in parts.of(STORING):
        by_power = component.name == "storage_units"
        columns = _ASSET | {
            "max_hours": pl.col("max_hours") if by_power else _ONE,
            "charge_efficiency": pl.col("efficiency_store") if by_power else _ONE,
            "discharge_efficiency": pl.col("efficiency_dispatch") if by_power else _ONE,
            "standing_loss": pl.col("standing_loss"),
            "charge_rate": _ONE if by_power else pl.lit(inf),
            "discharge_rate": _ONE if by_power else pl.lit(inf),
            "initial_level": pl.when(~pl.col("closed")).then("initial"),
            "carry_over": pl.col("carried"),
        }
        for piece in component.spelled(columns | {"used": LIVES}):
            for name, (low, high) in _STORAGE_RANGES.items():
                # Nothing may be divided by an efficiency of 0, however near that is to its range.
                fits = pl.col(name).is_between(low or -TOLERANCE, high + TOLERANCE)
                outside = piece.filter("used", ~fits)["asset"].unique()
                parts.lacks(f"storage whose {name} is outside {low:.0f} to {high:.0f}", outside)
            piece = piece.drop("used")
            yield piece.with_columns(pl.col(name).clip(*limits) for name, limits in _STORAGE_RANGES.items())


def inflow(parts: Parts) -> Pieces:
    for units in parts.of(["storage_units"]):
        yield from units.spelled(
            _ASSET | {"value": without_tiny_negatives(pl.col("inflow"))}, LIVES & units.sets("inflow")
        )


def demand(parts: Parts) -> Pieces:
    loads = parts.lists["loads"]
    served = pl.col("node").is_in(pl.concat(c.static[bus] for c in parts.assets for bus in c.buses).implode())
    for piece in _loads_by_bus(parts):
        if len(unserved := piece.filter(~served, pl.col("value") != 0)["node"].unique()):
            names = listing(loads.named(pl.col("bus").is_in(unserved.implode())))
            raise InputError(f"{loads.place}: nothing is connected to the bus of {names}. Connect a supply to it.")
        yield piece.filter(served)


def _loads_by_bus(parts: Parts) -> Pieces:
    loads, timeline = parts.lists["loads"], parts.timeline
    drawing, power = pl.col("active") & (pl.col("bus") != "") & loads.sets("p_set"), pl.col("p_set") * pl.col("sign")
    if names := loads.named(loads.ever(power.is_infinite(), drawing)):
        raise InputError(f"{loads.place}: p_set of {listing(names)} is infinite. Write a finite number.")
    rows = loads.static.filter(drawing)
    rows = rows.with_columns(node="bus", carrier=parts.carrier_at("bus"), varies=loads.varies("p_set"))
    varies = pl.col("varies").any().over("bus")
    steady = rows.filter(~varies).group_by("node", "carrier", "test_case", maintain_order=True)
    steady_sums = steady.agg(value=(-pl.col("sign") * pl.col("p_set")).sum())
    axes = timeline.axes() | ({"test_case": pl.col("test_case")} if timeline.stochastic else {})
    yield steady_sums.select("node", "carrier", "value", **axes, step=pl.lit(None, pl.Int64))
    for run in timeline.runs:
        steps = run.span.stop - run.span.start
        ours = rows.filter(varies).filter(case=run.case).sort("bus", maintain_order=True)
        number = (pl.int_range(pl.len()) // max(1, PIECE // steps)).alias("piece")
        for block in ours.with_columns(number).with_columns(pl.col("piece").min().over("bus")).partition_by("piece"):
            firsts = block["bus"].is_first_distinct().arg_true().to_numpy()
            values = np.add.reduceat(loads.values("p_set", block, run) * -block["sign"].to_numpy()[:, None], firsts)
            yield block.select("node", "carrier")[np.repeat(firsts, steps)].with_columns(
                value=pl.Series(values.ravel()),
                **timeline.axes(run),
                step=pl.Series(np.tile(np.arange(steps), len(firsts))),
            )


def _ratios(component: Component) -> dict[str, pl.Expr]:
    if component.name in PASSIVE:
        return {"bus0": -_ONE, "bus1": _ONE}
    if component.name == "processes":
        return {bus: pl.col(bus.replace("bus", "rate")) for bus in component.buses}
    if component.name == "links":
        further = {bus: pl.col(bus.replace("bus", "efficiency")) for bus in component.buses[2:]}
        return {"bus0": -_ONE, "bus1": pl.col("efficiency"), **further}
    return {"bus": pl.col("sign") / SCALE}


def _set_points(component: Component) -> dict[str, str]:
    if component.name == "storage_units":
        return {"activity": "p_dispatch_set", "reverse": "p_store_set", "level": "state_of_charge_set"}
    if component.name == "stores":
        return {"level": "e_set"}
    return {"activity": "p_set"} if component.name in COMMITTABLE else {}
