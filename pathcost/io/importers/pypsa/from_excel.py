"""Reads what `Network.export_to_excel` writes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from pathcost.errors import InputError, require
from pathcost.io.importers.pypsa.from_tables import check_length
from pathcost.io.importers.pypsa.network import Tile, Wide
from pathcost.io.workbook import open_workbook

_SHORTENED = {
    "storage_units-soc_set": "storage_units-state_of_charge_set",
    "storage_units-eff_dispatch": "storage_units-efficiency_dispatch",
}
"""A sheet's name has at most 31 characters."""
_TEXT = re.compile(r"name|bus\d*|carrier.*|type|pypsa_version|snapshot|timestep")


class Workbook:
    def __init__(self, path: Path) -> None:
        self._path, self._reader = path, open_workbook(path)
        self._sheets = {_SHORTENED.get(sheet, sheet): sheet for sheet in self._reader.sheet_names}
        self.names = list(self._sheets)

    def header(self, name: str) -> list[str]:
        first = self._load(name, header_row=None, n_rows=1, dtypes="string")
        return [cell or "" for row in first.rows() for cell in row]

    def table(self, name: str) -> pl.DataFrame:
        """A number that is read as text loses digits, so a column of nothing but numbers is read as such."""
        text, numbers = self._load(name, dtypes="string"), self._load(name, dtypes="float")
        return text.with_columns(
            numbers[column]
            for column in text.columns[1:]
            if not _TEXT.fullmatch(column) and numbers[column].null_count() == text[column].null_count()
        )

    def curves(self, name: str) -> pl.DataFrame:
        rows = self.table(name)
        return rows.unpivot(index=["breakpoint", "attribute"], variable_name="name")

    def series(self, name: str, snapshots: int, scratch: Path) -> Wide:
        def tiles() -> Iterator[Tile]:
            place = f'{self._path}, sheet "{self._sheets[name]}"'
            text, numbers = (self._load(name, dtypes=kind)[:, 1:] for kind in ("string", "float"))
            check_length(place, numbers.height, snapshots)
            for column in text:
                if len(odd := column.filter(column.is_not_null() & numbers[column.name].is_null())):
                    raise InputError(f'{place}: a cell of "{column.name}" is "{odd[0]}". Write a number.')
            yield (0, 0, 0), numbers.to_numpy()[:, None, :]

        return Wide(self.header(name)[1:], tiles, scratch)

    def _load(self, name: str, **options: Any) -> pl.DataFrame:
        try:
            rows: pl.DataFrame = self._reader.load_sheet(self._sheets[name], **options).to_polars()
        except require("fastexcel", "excel").FastExcelError as error:
            raise InputError(
                f'{self._path}, sheet "{self._sheets[name]}": it cannot be read ({str(error).splitlines()[0]}). '
                "Save the network again."
            ) from None
        return rows
