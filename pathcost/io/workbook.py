"""Opens Excel workbooks, within limits that keep a huge one from using up the memory."""

from __future__ import annotations

import os
import re
import zipfile
import zlib
from pathlib import Path
from typing import TYPE_CHECKING

from pathcost.errors import InputError, require

if TYPE_CHECKING:
    from fastexcel import ExcelReader

SUFFIXES = (".xlsx", ".xlsm")
MOST_BYTES = 1_000_000_000
"""Of a workbook once unpacked: some 25 million filled cells."""
MOST_CELLS = 50_000_000
"""In the rectangle that one sheet uses, which is held in memory with its empty cells."""

_OLD_OR_ENCRYPTED = b"\xd0\xcf\x11\xe0"
_CHUNK = 1 << 24
_FILLED = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_PAST_Z = re.compile(rb' r="([A-Z]{2,})\d')


def open_workbook(path: str | os.PathLike[str]) -> ExcelReader:
    fastexcel = require("fastexcel", "excel")
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: {'this is a folder' if path.is_dir() else 'no such file'}. Give an .xlsx workbook.")
    try:
        with zipfile.ZipFile(path) as archive:
            _check_size(path, archive)
        reader: ExcelReader = fastexcel.read_excel(path if path.suffix in SUFFIXES else path.read_bytes())
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, fastexcel.FastExcelError):
        raise InputError(f"{path}: {_fault(path)}") from None
    except PermissionError:
        raise InputError(f"{path}: permission to read it is denied. Close it in Excel, or copy it.") from None
    return reader


def column_number(letters: str) -> int:
    """1 for A, 27 for AA."""
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _fault(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4)
    if start == _OLD_OR_ENCRYPTED:
        return "this is an old .xls workbook, or it has a password. Save it as .xlsx, without a password."
    if start.startswith(b"PK"):
        return "this workbook is cut short or damaged, or is another kind of archive. Save or copy it again, as .xlsx."
    return "this is not an Excel workbook. Save it as .xlsx."


def _check_size(path: Path, archive: zipfile.ZipFile) -> None:
    size = sum(member.file_size for member in archive.infolist())
    if size > MOST_BYTES:
        raise InputError(
            f"{path}: unpacked, this workbook takes {size / 1e6:,.0f} MB, and the limit is {MOST_BYTES / 1e6:,.0f} MB. "
            "Keep long tables in a folder, as CSV or Parquet files."
        )
    for member in archive.namelist():
        if "worksheets/" in member and member.endswith(".xml"):
            rows, columns = _extent(archive, member)
            if rows * columns > MOST_CELLS:
                raise InputError(
                    f"{path}: a sheet has cells as far as row {rows:,} and column {columns:,}, and the limit is "
                    f"{MOST_CELLS:,} cells. Delete stray cells far from the table, or use CSV or Parquet files."
                )


def _extent(archive: zipfile.ZipFile, member: str) -> tuple[int, int]:
    """The last row and column in use; (0, 0) if the sheet is too narrow to matter. Its stated size may be wrong."""
    with archive.open(member) as sheet:
        if not any(_PAST_Z.search(chunk) for chunk in iter(lambda: sheet.read(_CHUNK), b"")):
            return 0, 0
    rows, columns = 0, set()
    with archive.open(member) as sheet:
        while chunk := sheet.read(_CHUNK):
            cells = _FILLED.findall(chunk)
            rows = max(rows, int(cells[-1][1]) if cells else 0)
            columns |= {letters for letters, _ in cells}
    return rows, max((column_number(letters.decode()) for letters in columns), default=0)
