"""balanceLimit and pathwayBalanceLimit: bounds on what a set of components feeds into a location, or into all."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from pathcost.errors import warn
from pathcost.io.fine.component import Component
from pathcost.io.fine.file import File
from pathcost.io.fine.operation import ports
from pathcost.io.fine.tables import Tables

_TOTAL, _LOWER = "Total", "lowerBound"
_BOUNDS = {"relation": pl.String, "period": pl.Int64, "min": pl.Float64, "max": pl.Float64}
_WORDS = {"None": math.nan, "True": 1.0, "False": 0.0}

Row = tuple[int | None, str, dict[str, float]]
"""A row of FINE's table: the period if it has one, the ID, and the cells by column."""


def add_balance_limits(tables: Tables, file: File, components: Sequence[Component]) -> None:
    for setting, scope in (("balanceLimit", "period"), ("pathwayBalanceLimit", "horizon")):
        try:
            rows = [*_saved_rows(file, setting), *_printed_rows(file, setting)]
        except ValueError:
            tables.unmodelled(setting, "the file does not hold its whole table")
            continue
        members = [component for component in components if component.has(f"{setting}ID")]
        if rows and members:
            terms = pl.concat([_terms(component, setting) for component in members])
            bounds = _bounds(file, setting, rows).join(terms, on="relation", how="semi")
            tables.add("relations", bounds.with_columns(scope=pl.lit(scope)))
            tables.add("relation_terms", terms.join(bounds, on="relation", how="semi"))


def _cells(columns: Sequence[str], texts: Sequence[str]) -> dict[str, float]:
    return {name: _WORDS[cell] if cell in _WORDS else float(cell) for name, cell in zip(columns, texts, strict=True)}


def _saved_rows(file: File, setting: str) -> list[Row]:
    listed = f"{setting}_columns"
    columns = file.names(listed) if listed in file.settings else sorted([*file.names("locations"), _TOTAL, _LOWER])
    names = [name for name in file.settings if name.startswith(f"{setting}.")]
    return [(None, name.partition(".")[2], _cells(columns, file.names(name))) for name in names]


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
    bounds = [
        {"relation": f"{setting} {name}: {place}", "period": year, "min" if cells.get(_LOWER) else "max": value}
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
