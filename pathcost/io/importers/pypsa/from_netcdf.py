"""Reads what `Network.export_to_netcdf` writes."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pathcost.errors import InputError
from pathcost.io.importers.netcdf import text
from pathcost.io.importers.pypsa.attributes import IRRELEVANT
from pathcost.io.importers.pypsa.network import PIECE, Network, Tile, Wide

_SECONDS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}


def read(file: Any, place: str, scratch: Path) -> Network:
    """The series are read later, so `file` must stay open."""
    if "buses_i" not in file or "snapshots" not in file:
        raise InputError(
            f"{place}: this is not a PyPSA network, as it has no buses or no snapshots. "
            "Give a file saved by Network.export_to_netcdf."
        )
    own = {name: np.ravel(text(value)).tolist() for name, value in file.attrs.items() if name.startswith("network_")}
    scenarios = {}
    if "scenario_weight" in file:
        scenarios = dict(zip(map(str, text(file["scenario"])), text(file["scenario_weight"]), strict=True))
    cases = max(1, len(scenarios))
    lists = [key.removesuffix("_i") for key in file if key.endswith("_i") and "_t_" not in key and "_pw_" not in key]
    # A column of the user's own may end in `_i` too, but it is no dimension.
    lists = [name for name in lists if name not in IRRELEVANT and file[f"{name}_i"].is_scale]
    snapshots = _table(file, place, "snapshots", "snapshots", "label")
    labels = next((name for name in ("timestep", "snapshot") if name in snapshots.columns), "label")
    periods = pl.DataFrame(schema={"period": pl.Int64})
    if "investment_periods" in file:
        periods = _table(file, place, "investment_periods", "investment_periods", "period")
    return Network(
        place,
        scratch,
        {name.removeprefix("network_").lstrip("_"): values[0] for name, values in own.items() if values},
        snapshots.with_columns(label=labels),
        periods,
        {name: _table(file, place, name, f"{name}_i", "name", cases) for name in lists},
        {name: _series(file, place, name, cases, scratch) for name in lists},
        scenarios,
        {
            (name, of): partial(_curves, file, f"{name}_pw_{of}")
            for name in lists
            for of in _indexed(file, f"{name}_pw_")
        },
    )


def _curves(file: Any, key: str) -> pl.DataFrame:
    values = np.asarray(file[key][()])
    point, name, attribute = np.indices(values.shape).reshape(3, -1)
    labels = {"name": _column(file[f"{key}_i"])[name], "attribute": _column(file[f"{key}_attr_i"])[attribute]}
    return pl.DataFrame({"breakpoint": point, **labels, "value": values.ravel()})


def _table(file: Any, place: str, prefix: str, index: str, index_name: str, cases: int = 1) -> pl.DataFrame:
    columns = {index_name: pl.concat([_column(file[index])] * cases)}
    for key in file:
        attribute = key.removeprefix(f"{prefix}_")
        if key not in (attribute, index) and attribute != index_name and not attribute.startswith(("t_", "pw_")):
            values = _column(file[key])
            if len(values) != len(columns[index_name]):
                raise InputError(f"{place}: {key} does not have one value for each of {index}. Save the network again.")
            columns[attribute] = values
    return pl.DataFrame(columns)


def _column(dataset: Any) -> pl.Series:
    values = np.asarray(dataset[()])
    if values.ndim == 2 and _dimensions(dataset)[1] == "scenario":
        values = values.T
    if values.dtype.kind in "OS":
        return pl.Series(text(values.ravel()), dtype=pl.String)
    unit, since, origin = str(text(dataset.attrs.get("units", ""))).partition(" since ")
    if since and unit in _SECONDS:
        offsets = (values.ravel().astype(np.float64) * _SECONDS[unit] * 1000).astype("timedelta64[ms]")
        return pl.Series(np.datetime64(origin[:19], "ms") + offsets)
    return pl.Series(values.ravel())


def _indexed(file: Any, prefix: str) -> list[str]:
    return [key.removeprefix(prefix) for key in file if key.startswith(prefix) and f"{key}_i" in file]


def _dimensions(dataset: Any) -> list[str]:
    return [dimension[0].name.lstrip("/") if len(dimension) else "" for dimension in dataset.dims]


def _series(file: Any, place: str, name: str, cases: int, scratch: Path) -> dict[str, Wide]:
    found = {}
    for attribute in _indexed(file, f"{name}_t_"):
        key = f"{name}_t_{attribute}"
        dataset, names = file[key], [str(item) for item in text(file[f"{key}_i"])]
        sizes = {"snapshots": len(file["snapshots"]), "scenario": cases, f"{key}_i": len(names)}
        if dataset.ndim == 2 and cases == 1:
            del sizes["scenario"]
        dimensions = _dimensions(dataset)
        if dict(zip(dimensions, dataset.shape, strict=True)) != sizes:
            raise InputError(f"{place}: {key} is not a table of {' by '.join(sizes)}. Save the network again.")
        if dataset.dtype.kind in "fiub":
            found[attribute] = Wide(
                names, partial(_tiles, dataset, [dimensions.index(axis) for axis in sizes]), scratch
            )
    return found


def _tiles(dataset: Any, order: list[int]) -> Iterator[Tile]:
    """Tiles are made of whole chunks, so that none is unpacked twice."""
    shape = list(dataset.chunks or [1] * dataset.ndim)
    for axis in reversed(range(dataset.ndim)):
        shape[axis] = max(1, min(dataset.shape[axis], shape[axis] * max(1, PIECE // int(np.prod(shape)))))
    for corner in itertools.product(*(range(0, size, step) for size, step in zip(dataset.shape, shape, strict=True))):
        values = dataset[tuple(slice(start, start + step) for start, step in zip(corner, shape, strict=True))]
        at = tuple(corner[axis] for axis in order)
        values = values.transpose(order)
        yield (at, values) if len(at) == 3 else ((at[0], 0, at[1]), values[:, None, :])
