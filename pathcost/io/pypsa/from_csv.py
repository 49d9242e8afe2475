"""Reads what `Network.export_to_csv_folder` writes."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from pathcost.errors import InputError
from pathcost.io.pypsa.attributes import IRRELEVANT, KINDS
from pathcost.io.pypsa.network import PIECE, Network, Tile, Wide

_REMEDY = "Correct it, or save the network again in UTF-8."


def read(folder: Path, scratch: Path) -> Network:
    if not (folder / "buses.csv").is_file():
        raise InputError(
            f"{folder}: this is not a PyPSA network, as it has no buses.csv. "
            "Give a folder saved by Network.export_to_csv_folder, or a netCDF file."
        )
    files = {file.stem: file for file in sorted(folder.glob("*.csv"))}
    own = _table(files["network"]).head(1).to_dicts() if "network" in files else []
    snapshots = _table(files["snapshots"], "label") if "snapshots" in files else pl.DataFrame({"label": ["now"]})
    labels = next((name for name in ("timestep", "snapshot") if name in snapshots.columns), "label")
    periods = pl.DataFrame(schema={"period": pl.Int64})
    if "investment_periods" in files:
        periods = _table(files["investment_periods"], "period")
    lists = [name for name, file in files.items() if name in KINDS or _holds_components(name, file)]
    series: dict[str, dict[str, Wide]] = {name: {} for name in lists}
    piecewise = []
    for stem, file in files.items():
        name, _, attribute = stem.partition("-")
        if name in lists and attribute.endswith("-pw"):
            piecewise.append((name, attribute.removesuffix("-pw")))
        elif name in lists and attribute:
            names = _header(file)[1:]
            series[name][attribute] = Wide(names, partial(_tiles, file, len(names), snapshots.height), scratch)
        elif name in KINDS and attribute:
            raise InputError(f"{file}: there is no {name}.csv beside it. Copy the whole folder.")
    return Network(
        str(folder),
        scratch,
        {name.lstrip("_"): value for row in own for name, value in row.items()},
        snapshots.with_columns(label=labels),
        periods,
        {name: _table(files[name], "name") for name in lists},
        series,
        piecewise=piecewise,
    )


def _holds_components(name: str, file: Path) -> bool:
    """A list that PyPSA 1.4 does not have; any other file in the folder is the user's own business."""
    return "-" not in name and name not in IRRELEVANT and bool({"bus", "bus0"} & set(_header(file)))


def _header(file: Path) -> list[str]:
    with file.open(newline="", encoding="utf-8-sig", errors="replace") as stream:
        try:
            return next(csv.reader(stream), [])
        except csv.Error as error:
            raise InputError(f"{file}: it cannot be read ({error}). {_REMEDY}") from None


def _table(file: Path, index: str | None = None) -> pl.DataFrame:
    try:
        rows = pl.read_csv(file, infer_schema=False, glob=False)
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{file}: it cannot be read ({str(error).splitlines()[0]}). {_REMEDY}") from None
    return rows.with_columns(rows.to_series().alias(index)) if index else rows


def _tiles(file: Path, width: int, snapshots: int) -> Iterator[Tile]:
    """As in PyPSA, the rows are the snapshots in their order, whatever their labels."""
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    columns = [str(position) for position in range(1, width + 1)]
    layout = arrow_csv.ReadOptions(
        column_names=["label", *columns], skip_rows=1, block_size=max(8 * PIECE, 64 * width), use_threads=False
    )
    types = arrow_csv.ConvertOptions(column_types=dict.fromkeys(columns, pa.float64()), include_columns=columns)
    rows = 0
    try:
        for batch in arrow_csv.open_csv(file, layout, convert_options=types):
            yield (rows, 0, 0), np.asarray(batch.to_tensor(null_to_nan=True, row_major=False))[:, None, :]
            rows += batch.num_rows
    except pa.ArrowException as error:
        raise InputError(f"{file}: it is not a table of numbers ({str(error)[:200]}). {_REMEDY}") from None
    if rows != snapshots:
        raise InputError(f"{file}: it has {rows} rows for {snapshots} snapshots. Give it one row for each.")
