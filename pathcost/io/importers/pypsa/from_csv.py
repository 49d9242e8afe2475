"""Reads what `Network.export_to_csv_folder` writes."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from pathcost.errors import InputError
from pathcost.io.importers.pypsa.from_tables import check_length
from pathcost.io.importers.pypsa.network import PIECE, Tile, Wide

_REMEDY = "Correct it, or save the network again in UTF-8."


class Folder:
    def __init__(self, folder: Path) -> None:
        self._files = {file.stem: file for file in sorted(folder.glob("*.csv"))}
        self.names = list(self._files)

    def header(self, name: str) -> list[str]:
        file = self._files[name]
        with file.open(newline="", encoding="utf-8-sig", errors="replace") as stream:
            try:
                return next(csv.reader(stream), [])
            except csv.Error as error:
                raise InputError(f"{file}: it cannot be read ({error}). {_REMEDY}") from None

    def table(self, name: str) -> pl.DataFrame:
        file = self._files[name]
        try:
            return pl.read_csv(file, infer_schema=False, glob=False)
        except pl.exceptions.PolarsError as error:
            raise InputError(f"{file}: it cannot be read ({str(error).splitlines()[0]}). {_REMEDY}") from None

    def curves(self, name: str) -> pl.DataFrame:
        """The header holds the names, and the first row the attributes."""
        rows = self.table(name)
        if rows.height < 2 or rows.width < 3:
            raise InputError(f"{self._files[name]}: it holds no piecewise curve. Remove it, or save the network again.")
        labels = pl.DataFrame({"variable": rows.columns, "name": self.header(name), "attribute": rows.row(0)})
        points = rows[1:, 1:].with_row_index("breakpoint")
        return points.unpivot(index="breakpoint").join(labels, on="variable")

    def series(self, name: str, snapshots: int, scratch: Path) -> Wide:
        names = self.header(name)[1:]
        return Wide(names, partial(_tiles, self._files[name], len(names), snapshots), scratch)


def _tiles(file: Path, width: int, snapshots: int) -> Iterator[Tile]:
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
    check_length(str(file), rows, snapshots)
