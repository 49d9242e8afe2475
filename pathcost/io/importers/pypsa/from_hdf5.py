"""Reads what `Network.export_to_hdf5` writes: pandas tables, each a row of blocks of columns of one type."""

from __future__ import annotations

import pickletools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pathcost.errors import InputError
from pathcost.io.importers.netcdf import text
from pathcost.io.importers.pypsa.from_tables import check_length
from pathcost.io.importers.pypsa.network import PIECE, Tile, Wide

_BUILT_IN_FILTERS = {"gzip", "shuffle", "fletcher32", "lzf"}
_LIST_CODES = {"MARK", "LIST", "PUT", "APPEND", "STOP"}
_LABEL_CODES = {"UNICODE", "STRING", "INT", "LONG"}


def holds(file: Any) -> bool:
    """Whether an open file has this form. A netCDF file is an HDF5 file too, but has no such group."""
    return "buses" in file and "pandas_type" in file["buses"].attrs


class Store:
    """The series are read later, so `file` must stay open."""

    def __init__(self, file: Any, place: str) -> None:
        self._file, self._place = file, place
        self._groups: dict[str, str] = {}
        for key, group in file.items():
            if key.endswith(("_t", "_p")):
                curve = "-pw" * key.endswith("_p")
                self._groups |= {f"{key[:-2]}-{attribute}{curve}": f"{key}/{attribute}" for attribute in group}
            elif key not in ("meta", "crs"):
                self._groups[key] = key
        self.names = list(self._groups)

    def header(self, name: str) -> list[str]:
        return [str(label) for labels in self._blocks(name).values() for label in labels]

    def table(self, name: str) -> pl.DataFrame:
        dataset = self._dataset(name)
        rows = dataset[()]
        columns = {"index": _column(rows["index"], text(dataset.attrs.get("index_kind", "")))}
        for block, labels in self._blocks(name).items():
            kind, values = text(dataset.attrs.get(f"{block}_dtype", "")), rows[block].reshape(len(rows), len(labels))
            columns |= {str(label): _column(values[:, at], kind) for at, label in enumerate(labels)}
        # A list keeps its names in a column, and the network its own name in the index.
        return pl.DataFrame({"name": columns.pop("name" if "name" in columns else "index")} | columns)

    def curves(self, name: str) -> pl.DataFrame:
        rows = self._dataset(name)[()]
        labels = {key: _column(rows[key], "") for key in ("breakpoint", "name", "attribute")}
        return pl.DataFrame(labels | {"value": rows["values"].ravel()})

    def series(self, name: str, snapshots: int, scratch: Path) -> Wide:
        """Its columns are labelled by their positions in the list."""
        dataset, blocks = self._dataset(name), self._blocks(name)
        blocks = {block: labels for block, labels in blocks.items() if dataset.dtype[block].base.kind in "fiub"}
        known: dict[str | int, str] = dict(enumerate(self.table(name.partition("-")[0])["name"]))
        names = [str(known.get(label, label)) for labels in blocks.values() for label in labels]

        def tiles() -> Iterator[Tile]:
            check_length(f"{self._place}, {self._groups[name]}", len(dataset), snapshots)
            height = max(1, PIECE // len(names))
            for start in range(0, snapshots, height):
                rows = dataset[start : start + height]
                yield (start, 0, 0), np.column_stack([rows[block] for block in blocks])[:, None, :]

        return Wide(names, tiles, scratch)

    def _dataset(self, name: str) -> Any:
        group = self._file[self._groups[name]]
        if "pandas_type" not in group.attrs or "table" not in group:
            raise self._unreadable(name, "is not laid out as PyPSA does it")
        if not set(group["table"]._filters) <= _BUILT_IN_FILTERS:
            raise self._unreadable(name, "is compressed with something other than zlib")
        return group["table"]

    def _blocks(self, name: str) -> dict[str, list[str | int]]:
        """The labels of each block's columns. They are pickled, and a pickle is never run, only read."""
        dataset, blocks = self._dataset(name), {}
        for block in dataset.dtype.names[1:]:
            try:
                codes = [(code.name, value) for code, value, _ in pickletools.genops(dataset.attrs[f"{block}_kind"])]
            except ValueError:
                codes = []
            if not codes or not {code for code, _ in codes} <= _LIST_CODES | _LABEL_CODES:
                raise self._unreadable(name, "has column labels that only pandas can read")
            blocks[block] = [value for code, value in codes if code in _LABEL_CODES and value is not None]
        return blocks

    def _unreadable(self, name: str, cause: str) -> InputError:
        return InputError(
            f"{self._place}: this is PyPSA's HDF5 form, but {self._groups[name]} {cause}. "
            'Convert it with: pypsa.Network("OLD.h5").export_to_netcdf("NEW.nc")'
        )


def _column(values: Any, kind: str) -> pl.Series:
    if values.dtype.kind == "S":
        return pl.Series(text(values), dtype=pl.String)
    if kind.startswith("datetime64"):
        unit = kind.partition("[")[2].partition(",")[0].rstrip("]") or "ns"
        return pl.Series(values.astype(f"datetime64[{unit}]").astype("datetime64[ms]"))
    return pl.Series(values.astype(bool) if kind == "bool" else np.ascontiguousarray(values))
