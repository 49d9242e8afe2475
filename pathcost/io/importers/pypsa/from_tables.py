"""Puts a network together from named tables, which is how CSV folders, workbooks and HDF5 files hold it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Protocol

import polars as pl

from pathcost.errors import InputError, listing, warn
from pathcost.io.importers.pypsa.attributes import IRRELEVANT, KINDS, TYPES
from pathcost.io.importers.pypsa.network import Network, Wide


class Tables(Protocol):
    names: list[str]
    """`generators` for a list, `generators-p` for a series of it, and `generators-efficiency-pw` for a curve."""

    def header(self, name: str) -> Sequence[str]: ...

    def table(self, name: str) -> pl.DataFrame:
        """With the index as its first column."""

    def series(self, name: str, snapshots: int, scratch: Path) -> Wide: ...

    def curves(self, name: str) -> pl.DataFrame:
        """A `value` for each `breakpoint`, `name` and `attribute`."""


def assemble(tables: Tables, place: str, scratch: Path) -> Network:
    names = tables.names
    if "buses" not in names:
        raise InputError(
            f"{place}: this is not a PyPSA network, as it has no table of buses. Give what PyPSA saves with "
            "export_to_netcdf, export_to_csv_folder, export_to_excel or export_to_hdf5."
        )
    own = tables.table("network").head(1).to_dicts() if "network" in names else []
    snapshots = _indexed(tables, "snapshots", "label") if "snapshots" in names else pl.DataFrame({"label": ["now"]})
    labels = next((name for name in ("timestep", "snapshot") if name in snapshots.columns), "label")
    periods = pl.DataFrame(schema={"period": pl.Int64})
    if "investment_periods" in names:
        periods = _indexed(tables, "investment_periods", "period")
    lists = [name for name in names if name in KINDS or _holds_components(tables, name)]
    series: dict[str, dict[str, Wide]] = {name: {} for name in lists}
    piecewise, strays = {}, []
    for whole in names:
        name, _, attribute = whole.partition("-")
        if name not in KINDS or not attribute:
            continue
        if name not in lists:
            strays.append(whole)
        elif attribute.endswith("-pw"):
            piecewise[name, attribute.removesuffix("-pw")] = partial(tables.curves, whole)
        elif (wide := tables.series(whole, snapshots.height, scratch)).names:
            series[name][attribute] = wide
    if strays:
        absent = listing(dict.fromkeys(name.partition("-")[0] for name in strays))
        warn(f"{place}: {listing(strays)} is left out, as there is no table of {absent}. Check that none is missing.")
    return Network(
        place,
        scratch,
        {name.lstrip("_"): value for row in own for name, value in row.items()},
        snapshots.with_columns(label=labels),
        periods,
        {name: _indexed(tables, name, "name").filter(~pl.all_horizontal(pl.all().is_null())) for name in lists},
        series,
        piecewise=piecewise,
    )


def check_length(place: str, rows: int, snapshots: int) -> None:
    """As in PyPSA, the rows of a series are the snapshots in their order, whatever their labels."""
    if rows != snapshots:
        raise InputError(f"{place}: it has {rows} rows for {snapshots} snapshots. Give it one row for each.")


def _holds_components(tables: Tables, name: str) -> bool:
    """A list of types, or one that PyPSA 1.4 does not have; any other table is the user's own business."""
    if name in TYPES:
        return True
    return "-" not in name and name not in IRRELEVANT and bool({"bus", "bus0"} & set(tables.header(name)))


def _indexed(tables: Tables, name: str, index: str) -> pl.DataFrame:
    rows = tables.table(name)
    return rows.with_columns(rows.to_series().alias(index)) if rows.width else pl.DataFrame(schema={index: pl.String})
