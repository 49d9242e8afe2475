"""The impedances, phase shifts and angle limits of Lines and Transformers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl
import scipy.sparse as sp

from pathcost.accounting.loops import cycle_basis
from pathcost.io.importers.pypsa.attributes import PASSIVE
from pathcost.io.importers.pypsa.component import LIVES, Component
from pathcost.io.importers.pypsa.parts import Parts

_JOINS = LIVES & (pl.col("bus0") != pl.col("bus1")) & (pl.col("bus0") != "") & (pl.col("bus1") != "")


def rows(parts: Parts) -> Iterator[pl.DataFrame]:
    if not (components := parts.of(PASSIVE)):
        return
    branches = pl.concat(component.each(_JOINS).select("asset", "bus0", "bus1") for component in components)
    looped = branches["asset"].gather(cycle_basis(branches["bus0"], branches["bus1"]).indices)
    alternating = pl.col("bus0").is_in(_alternating(parts, branches).implode())
    for component in components:
        x, r = _per_unit(parts, component)
        # PyPSA builds the loops of all scenarios from the first, but each one's angle limit from its own x.
        reactance = pl.when(alternating).then(x).otherwise(r).first().over("position")
        limited = pl.col("v_ang_max").is_finite() & (x != 0)
        if component.name == "lines":
            limited &= pl.col("carrier") == "AC"
        limit = pl.when(limited).then(pl.col("v_ang_max") * (reactance / x).abs())
        component.static = component.static.with_columns(reactance=reactance, max_angle=limit)
        known = pl.col("reactance").is_finite().fill_null(False)
        in_loop = pl.col("asset").is_in(looped.implode())
        parts.lacks("an infinite or unknown impedance in a loop", component.named(in_loop & ~known))
        odd = (limited & ((pl.col("v_ang_max") < 0) | (x < 0) | (pl.col("reactance") == 0))).fill_null(False)
        parts.lacks("an angle limit below 0, or on an impedance of 0 or less", component.named(_JOINS & odd))
        columns = {name: pl.col(name) for name in ("asset", "reactance")} | _shifts(component)
        columns["max_angle"] = pl.when(pl.col("max_angle") >= 0, pl.col("reactance") > 0).then("max_angle")
        yield from component.spelled(columns, _JOINS & known)


def _per_unit(parts: Parts, component: Component) -> tuple[pl.Expr, pl.Expr]:
    """Reactance and resistance, in radians per MW."""
    buses = parts.lists["buses"].each()
    base = pl.col("bus0").replace_strict(buses["name"], buses["v_nom"], default=None) ** 2
    if component.name == "transformers":
        base = pl.col("nom") / pl.col("tap_ratio")
    return pl.col("x") / base, pl.col("r") / base


def _alternating(parts: Parts, branches: pl.DataFrame) -> pl.Series:
    """The buses of the islands that count as AC, which their first bus decides."""
    from scipy.sparse.csgraph import connected_components

    buses = parts.lists["buses"].each()
    ends = [branches[bus].replace_strict(buses["name"], buses["position"]).to_numpy() for bus in ("bus0", "bus1")]
    graph = sp.csr_array((np.ones(branches.height), tuple(ends)), (buses.height, buses.height))
    islands = buses.with_columns(island=connected_components(graph, directed=False)[1])
    return islands.filter(pl.col("carrier").first().over("island") == "AC")["name"]


def _shifts(component: Component) -> dict[str, pl.Expr]:
    if component.name == "lines":
        return {}
    least, most = pl.col("phase_shift_min"), pl.col("phase_shift_max")
    return {
        "phase_shift": pl.when(least >= most).then("phase_shift"),
        "min_shift": pl.when(least < most).then(least),
        "max_shift": pl.when(least < most).then(most),
    }
