"""Writes tables as the sheets of a workbook, in which text stays text."""

from __future__ import annotations

import io
import json
import math
import zipfile
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl

from pathcost.errors import InputError, require
from pathcost.io.workbook import MOST_BYTES

MOST_ROWS = 1_048_575
_BYTES_PER_CELL = 50
_STAMP = b"pathcost"
"""The archive's comment, which any program that saves the workbook again drops."""


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, one short of what a float needs to come back the same."""

    def __format__(self, specification: str) -> str:
        return repr(float(self))


def write_workbook(tables: Mapping[str, pl.DataFrame], settings: Mapping[str, Any], path: Path) -> None:
    xlsxwriter = require("xlsxwriter", "excel")
    check_fits({name: table.shape for name, table in tables.items()})
    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True, "default_date_format": "yyyy-mm-dd hh:mm"})
    listed = [(name, json.dumps(v, ensure_ascii=False) if isinstance(v, tuple) else v) for name, v in settings.items()]
    _fill(book, "settings", ["setting", "value"], listed)
    for name, table in tables.items():
        _fill(book, name[:31], table.columns, table.rows())
    book.close()
    with zipfile.ZipFile(content, "a") as archive:
        archive.comment = _STAMP
    path.write_bytes(content.getvalue())


def check_fits(shapes: Mapping[str, tuple[int, int]]) -> None:
    for name, (rows, _) in shapes.items():
        if rows > MOST_ROWS:
            raise InputError(
                f"{name} has {rows:,} rows, and a sheet holds {MOST_ROWS:,}. Write Parquet or CSV instead."
            )
    cells, most = sum(rows * columns for rows, columns in shapes.values()), MOST_BYTES // _BYTES_PER_CELL
    if cells > most:
        raise InputError(f"The tables have {cells:,} cells, and a workbook's limit is {most:,}. Write Parquet instead.")


def is_as_written(path: Path) -> bool:
    """Whether pathcost wrote this workbook, and nobody has saved it since."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == _STAMP
    except zipfile.BadZipFile:
        return False


def _fill(book: Any, name: str, header: list[str], rows: list[tuple[Any, ...]]) -> None:
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    for column, heading in enumerate(header):
        widest = max(len(str(cell)) for cell in [heading, *(row[column] for row in rows[:200])])
        sheet.set_column(column, column, min(max(widest + 2, 10), 50))
        sheet.write_string(0, column, heading, bold)
    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row):
            if isinstance(value, bool):
                sheet.write_boolean(line, column, value)
            elif isinstance(value, int | float) and math.isfinite(value):
                sheet.write_number(line, column, _Exact(value) if isinstance(value, float) else value)
            elif isinstance(value, datetime):
                sheet.write_datetime(line, column, value)
            elif value is not None:
                sheet.write_string(line, column, str(value))
