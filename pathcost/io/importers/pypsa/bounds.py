"""Bounds that cross. A solver overlooks a crossing by rounding, and a study allows none."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.pypsa.attributes import COMMITTABLE
from pathcost.io.importers.pypsa.component import LIVES, Component
from pathcost.io.importers.rounding import TOLERANCE

_NEGLIGIBLE = 1e-9
"""Solvers drop a smaller coefficient."""
_ENDLESS = 1e9
"""Stands for an infinite bound per unit of capacity."""
_ZERO, _ONE = pl.lit(0.0), pl.lit(1.0)


def ranges(component: Component) -> dict[str, tuple[pl.Expr, pl.Expr, tuple[str, ...]]]:
    """For each basis, its least and its most per unit of capacity, and the attributes that decide them."""
    least, most, both = _finite("p_min_pu"), _finite("p_max_pu"), ("p_min_pu", "p_max_pu")
    if component.name in COMMITTABLE:
        # A unit that can be switched off has its minimum load only while it is on.
        switched = pl.when("committable")
        least, most = switched.then(least.clip(None, 0)).otherwise(least), switched.then(most.clip(0)).otherwise(most)
        return {"activity": (least, most, both)}
    if component.name == "storage_units":
        return {"activity": (_ZERO, most, both), "reverse": (_ZERO, -least, both), "level": (_ZERO, _ONE, ())}
    if component.name == "stores":
        return {"level": (_finite("e_min_pu"), _finite("e_max_pu"), ("e_min_pu", "e_max_pu"))}
    return {"activity": (_ZERO, _finite("s_max_pu"), ("s_max_pu",))}


def crossed(component: Component) -> pl.Expr:
    """Whether an asset's bounds per unit cross by more than rounding, so that only a capacity of 0 meets them."""
    extendable = pl.col("nom_extendable")
    built = pl.when(extendable).then(pl.col("nom_opt") > TOLERANCE).otherwise(True)
    allowed = pl.when(built).then(TOLERANCE).otherwise(_NEGLIGIBLE)
    allowed = pl.when(extendable).then(allowed).otherwise(pl.max_horizontal(allowed, TOLERANCE / pl.col("size")))
    gaps = [(least - most) * pl.col("share") for least, most, _ in ranges(component).values()]
    return component.ever(pl.any_horizontal(gap > allowed for gap in gaps), LIVES & _bounded(component))


def roomy(component: Component, where: pl.Expr) -> pl.Expr:
    """Whether one of these assets has room between its bounds per unit, which keeps its capacity at 0 or more."""
    room = pl.any_horizontal(most * pl.col("share") > least for least, most, _ in ranges(component).values())
    return component.ever(room, where)


def meeting(low: pl.Expr, high: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """The same bounds, but where they cross, both at the point between them that is nearest to 0."""
    point = pl.min_horizontal(low, pl.max_horizontal(high, 0.0))
    return pl.when(low > high).then(point).otherwise(low), pl.when(low > high).then(point).otherwise(high)


def apart(low: pl.Expr, high: pl.Expr) -> pl.Expr:
    """Whether two amounts cross by more than rounding."""
    return low - high > TOLERANCE * pl.min_horizontal(low.abs(), high.abs()).clip(1)


def _bounded(component: Component) -> pl.Expr:
    attributes = [name for *_, names in ranges(component).values() for name in names]
    return ~pl.col("unlimited") & (component.sets(*attributes) | (pl.col("share") < 0))


def _finite(attribute: str) -> pl.Expr:
    return pl.col(attribute).clip(-_ENDLESS, _ENDLESS)
