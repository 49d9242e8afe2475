"""Reads a `pypsa.Network` in memory, through its pandas tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pathcost.errors import InputError
from pathcost.io.importers.pypsa.attributes import KINDS
from pathcost.io.importers.pypsa.network import PIECE, Network, Tile, Wide

_OWN = ("name", "pypsa_version", "objective", "objective_constant", "multi_invest", "risk_preference")


def read(network: Any, scratch: Path) -> Network:
    if not hasattr(network, "snapshot_weightings"):
        raise InputError(
            f"network: Expected a pypsa.Network, or the path of its file or CSV folder, not {type(network).__name__}."
        )
    scenarios = dict(network.scenario_weightings["weight"]) if getattr(network, "has_scenarios", False) else {}
    static, series = {}, {}
    piecewise: dict[tuple[str, str], partial[pl.DataFrame]] = {}
    for name in KINDS:
        table, dynamic, curves = _parts(network, name)
        if table is None or table.empty:
            continue
        names = table.index.unique(-1)
        if scenarios:
            table = table.reindex([(scenario, item) for scenario in scenarios for item in names])
        static[name] = _frame(table, name=table.index.get_level_values(-1))
        series[name] = {
            attribute: Wide(
                [str(item) for item in wide.columns.unique(-1)],
                partial(_tiles, wide, network.snapshots, list(scenarios)),
                scratch,
            )
            for attribute, wide in dynamic.items()
            if not wide.empty
        }
        piecewise |= {(name, of): partial(_curves, wide) for of, wide in curves.items() if not wide.empty}
    snapshots, periods = network.snapshot_weightings, network.investment_period_weightings
    levels = {"period": snapshots.index.get_level_values(0)} if snapshots.index.nlevels > 1 else {}
    return Network(
        "the network",
        scratch,
        {name: _own(network, name) for name in _OWN},
        _frame(snapshots, label=snapshots.index.get_level_values(-1), **levels),
        _frame(periods, period=periods.index),
        static,
        series,
        {str(scenario): float(weight) for scenario, weight in scenarios.items()},
        piecewise,
    )


def _own(network: Any, name: str) -> Any:
    """The public properties log a warning if the network is not solved."""
    return getattr(network, f"_{name}" if hasattr(network, f"_{name}") else name, None)


def _curves(wide: Any) -> pl.DataFrame:
    point, column = np.indices(wide.shape).reshape(2, -1)
    labels = {
        key: pl.Series(list(map(str, wide.columns.get_level_values(key))))[column] for key in ("name", "attribute")
    }
    return pl.DataFrame({"breakpoint": point, **labels, "value": wide.to_numpy(float).ravel()})


def _parts(network: Any, name: str) -> tuple[Any, Any, Any]:
    """The static table, the series and the piecewise curves of a list."""
    component = getattr(getattr(network, "c", None), name, None)
    if component is None:
        return getattr(network, name, None), getattr(network, f"{name}_t", {}), {}
    return component.static, component.dynamic, getattr(component, "piecewise", {})


def _frame(table: Any, **index: Any) -> pl.DataFrame:
    return pl.DataFrame({str(name): _column(values) for name, values in (dict(table.items()) | index).items()})


def _column(values: Any) -> pl.Series:
    array = np.asarray(values)
    if array.dtype.kind in "fiub":
        return pl.Series(array)
    return pl.Series(list(map(str, values)), dtype=pl.String).set(pl.Series(np.asarray(values.isna())), None)


def _tiles(wide: Any, snapshots: Any, scenarios: Sequence[Any]) -> Iterator[Tile]:
    names = wide.columns.unique(-1)
    width = max(1, PIECE // len(snapshots))
    for case, scenario in enumerate(scenarios or [None]):
        for start in range(0, len(names), width):
            columns = [(scenario, name) if scenarios else name for name in names[start : start + width]]
            yield (0, case, start), wide.reindex(index=snapshots, columns=columns).to_numpy(float)[:, None, :]
