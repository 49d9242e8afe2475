"""balanceLimit, pathwayBalanceLimit and yearlyLimit: bounds on what a set of components feeds in."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from pathcost.errors import warn
from pathcost.io.importers.fine.arrays import ArrayTables
from pathcost.io.importers.fine.component import Component
from pathcost.io.importers.fine.file import File
from pathcost.io.importers.fine.operation import ports

_TOTAL, _LOWER = "Total", "lowerBound"
_BOUNDS = {"relation": pl.String, "period": pl.Int64, "min": pl.Float64, "max": pl.Float64}
_WORDS = {"None": math.nan, "True": 1.0, "False": 0.0}

Row = tuple[int | None, str, dict[str, float]]
"""A row of FINE's table: the period if it has one, the ID, and the cells by column."""


def add_balance_limits(tables: ArrayTables, file: File, components: Sequence[Component]) -> None:
    for setting, scope in (("balanceLimit", "period"), ("pathwayBalanceLimit", "horizon")):
        try:
            rows = [*_saved_rows(file, setting), *_printed_rows(file, setting)]
        except ValueError:
            tables.unmodelled.note(setting, "the file does not hold its whole table")
            continue
        members = [component for component in components if component.has(f"{setting}ID")]
        if rows and members:
            terms = pl.concat([_terms(component, setting) for component in members])
            bounds = _bounds(file, setting, rows).join(terms, on="relation", how="semi")
            tables.add("relations", bounds.with_columns(scope=pl.lit(scope)))
            tables.add("relation_terms", terms.join(bounds, on="relation", how="semi"))


def add_yearly_limits(tables: ArrayTables, components: Sequence[Component]) -> None:
    """Up to FINE 2.4: the most that sinks take in a year or, if it is negative, that sources give."""
    groups: dict[str, list[Component]] = {}
    for component in components:
        if component.has("commodityLimitID") and component.has("yearlyLimit"):
            groups.setdefault(f"yearlyLimit {component.option('commodityLimitID')}", []).append(component)
    for name, members in groups.items():
        limit = members[0].values("yearlyLimit")[..., :1]
        least, most = np.where(limit < 0, limit, np.nan), np.where(limit < 0, np.nan, limit)
        tables.add_arrays("relations", {"relation": [name]}, min=least, max=most)
        for member in members:
            labels = {"asset": member.assets, "relation": name, "basis": "activity"}
            tables.add_arrays("relation_terms", labels, factor=1.0 if member.kind == "Sink" else -1.0)


def _cells(columns: Sequence[str], texts: Sequence[str]) -> dict[str, float]:
    return {name: _WORDS[cell] if cell in _WORDS else float(cell) for name, cell in zip(columns, texts, strict=True)}


def _saved_rows(file: File, setting: str) -> list[Row]:
    """Before 2.3, one lowerBound held for all rows."""
    rows = {name.partition(".")[2]: file.names(name) for name in file.settings if name.startswith(f"{setting}.")}
    shared = {_LOWER: float(file.settings.get(_LOWER) == "True")}
    return [(None, name, shared | _cells(_columns(file, setting, len(row)), row)) for name, row in rows.items()]


def _columns(file: File, setting: str, width: int) -> list[str]:
    """FINE sorts the columns, and often does not name them. Before 2.3, a limit held either by location or in total."""
    if f"{setting}_columns" in file.settings:
        return file.names(f"{setting}_columns")
    locations = file.names("locations")
    if file.before_periods:
        return sorted(locations) if width == len(locations) else [_TOTAL]
    return sorted([*locations, _TOTAL, _LOWER])


def _printed_rows(file: File, setting: str) -> list[Row]:
    """A table for each period is saved as pandas prints it: rounded, and with dots for what does not fit."""
    if file.settings.get(setting, "None") == "None":
        return []
    rows: list[Row] = []
    for entry in file.names(setting):
        year, _, printed = entry.partition(" : ")
        if printed != "None":
            header, *lines = printed.splitlines()
            columns = header.split()
            if not set(columns) <= {*file.names("locations"), _TOTAL, _LOWER}:
                raise ValueError(header)
            for name, *cells in (line.rsplit(maxsplit=len(columns)) for line in lines):
                rows.append((int(year), name, _cells(columns, cells)))
    if any(value % 1 > 0 or abs(value) >= 1e6 for _, _, cells in rows for value in cells.values()):
        warn(
            f"FINE saves a {setting} by period as pandas prints it, with six decimals at most. "
            "Check the bounds in the table relations before you solve."
        )
    return rows


def _bounds(file: File, setting: str, rows: Sequence[Row]) -> pl.DataFrame:
    """FINE bounds the sum over its time series as they are, where a relation bounds that of a whole year."""
    nodes = file.nodes
    bounds = [
        {
            "relation": f"{setting} {name}: {nodes.get(place, place)}",
            "period": year,
            "min" if cells.get(_LOWER) else "max": value,
        }
        for year, name, cells in rows
        for place, value in cells.items()
        if place != _LOWER and math.isfinite(value)
    ]
    tightest = pl.DataFrame(bounds, _BOUNDS).group_by("relation", "period", maintain_order=True)
    return tightest.agg(pl.col("min").max() / file.modelled_years, pl.col("max").min() / file.modelled_years)


def _terms(component: Component, setting: str) -> pl.DataFrame:
    flows = [("activity", component.nodes(end), ratio) for end, _, ratio in ports(component)]
    if component.two_way:
        flows += [("reverse", component.nodes(1 - end), ratio) for end, _, ratio in ports(component)]
    if component.kind != "Transmission":
        flows.append(("activity", [_TOTAL] * len(component.places), flows[0][2]))
    prefix = f"{setting} {component.option(f'{setting}ID')}: "
    parts = [
        {"relation": nodes, "asset": component.assets, "basis": basis, "factor": np.full(len(nodes), ratio)}
        for basis, nodes, ratio in flows
    ]
    return pl.concat(map(pl.DataFrame, parts)).with_columns(relation=prefix + pl.col("relation"))
