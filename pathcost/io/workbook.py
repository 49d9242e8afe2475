"""Opens Excel workbooks, within limits that keep a huge one from using up the memory."""

from __future__ import annotations

import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from xml.etree import ElementTree

import polars as pl

from pathcost.errors import InputError, require

if TYPE_CHECKING:
    from fastexcel import ExcelReader

SUFFIXES = (".xlsx", ".xlsm")
MOST_BYTES = 1_000_000_000
"""Of a workbook once unpacked: some 25 million filled cells."""
MOST_CELLS = 50_000_000
"""In the rectangle that one sheet uses, which is held in memory with its empty cells."""
MOST_EMPTY_CELLS = 15_000_000
"""In that rectangle. A single stray cell can make them many, and each takes some 70 bytes."""

_FEW_EMPTY_CELLS = 1_000_000
_OLD_OR_ENCRYPTED = b"\xd0\xcf\x11\xe0"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, KeyError, ElementTree.ParseError)
_CHUNK = 1 << 22
_FILLED = r"<(?:[a-z0-9]+:)?c(?: [^>]*[^/>])?><[^/]"
_ROW_NUMBER = re.compile(rb'<(?:\w+:)?row [^>]*?\br="(\d+)"')
_SPACES = rb"(?:\s|\xc2\xa0|&#(?:9|10|13|32|160);)*"


class _Extent(NamedTuple):
    rows: int
    columns: int
    filled: int

    @property
    def empty(self) -> int:
        return self.rows * self.columns - self.filled


def open_workbook(path: str | os.PathLike[str]) -> ExcelReader:
    fastexcel = require("fastexcel", "excel")
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: {'this is a folder' if path.is_dir() else 'no such file'}. Give an .xlsx workbook.")
    try:
        with zipfile.ZipFile(path) as archive:
            tidied = _within_limits(path, archive)
        reader: ExcelReader = fastexcel.read_excel(tidied or (path if path.suffix in SUFFIXES else path.read_bytes()))
    except (*_DAMAGE, fastexcel.FastExcelError):
        raise InputError(f"{path}: {_fault(path)}") from None
    except PermissionError:
        raise InputError(f"{path}: permission to read it is denied. Close it in Excel, or copy it.") from None
    return reader


def sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    """For each sheet, the file in the archive that holds its cells."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.attrib["Target"] for link in links}
    members = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets.get(next((value for name, value in sheet.items() if name.endswith("}id")), ""), "")
        members[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    return members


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


def _within_limits(path: Path, archive: zipfile.ZipFile) -> bytes | None:
    """Refuse a workbook that is too large. Return a copy if it has stray spaces that would make it so."""
    size = sum(member.file_size for member in archive.infolist())
    if size > MOST_BYTES:
        raise InputError(
            f"{path}: unpacked, this workbook takes {size / 1e6:,.0f} MB, and the limit is {MOST_BYTES / 1e6:,.0f} MB. "
            "Keep long tables in a folder, as CSV or Parquet files."
        )
    members = {sheet: member for sheet, member in sheet_members(archive).items() if member in archive.NameToInfo}
    extents = {member: _extent(_pieces(archive, member)) for member in members.values()}
    sparse = {member for member, extent in extents.items() if extent.empty > _FEW_EMPTY_CELLS}
    blank = _blank_cell(archive) if sparse else None
    for sheet, member in members.items():
        extent = _extent(_pieces(archive, member, blank)) if member in sparse else extents[member]
        if extent.rows * extent.columns > MOST_CELLS or extent.empty > MOST_EMPTY_CELLS:
            raise InputError(
                f'{path}, sheet "{sheet}": it has cells as far as row {extent.rows:,} and column {extent.columns:,}. '
                f"The limit is {MOST_CELLS:,} cells, of which {MOST_EMPTY_CELLS:,} may be empty. "
                "Delete stray cells far from the table, or use CSV or Parquet files."
            )
    if not sparse:
        return None
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as tidied:
        for member in archive.NameToInfo:
            with tidied.open(member, "w") as file:
                file.writelines(_pieces(archive, member, blank if member in sparse else None))
    return copy.getvalue()


def _pieces(archive: zipfile.ZipFile, member: str, without: re.Pattern[bytes] | None = None) -> Iterator[bytes]:
    """The content of a member, cut only after rows."""
    rest = b""
    with archive.open(member) as file:
        while chunk := file.read(_CHUNK):
            rows, end, rest = (rest + chunk).rpartition(b"row>")
            yield without.sub(b"", rows + end) if without else rows + end
    yield rest


def _extent(pieces: Iterator[bytes]) -> _Extent:
    """From the cells themselves: the size that a sheet states may be wrong, and counts cells with only a format."""
    rows = columns = filled = 0
    for piece in pieces:
        tags = pl.Series([piece.decode(errors="replace")]).str.extract_all(_FILLED)[0]
        if tags.is_empty():
            continue
        filled += len(tags)
        letters = tags.str.extract(r' r="([A-Z]+)').drop_nulls().unique()
        columns = max(columns, 1, *map(column_number, letters))
        # Some programs number only the rows, and some nothing at all, which leaves no gaps.
        numbers = re.findall(r' r="[A-Z]+(\d+)', tags[-1]) or _ROW_NUMBER.findall(piece)
        rows = max([rows, *map(int, numbers)])
    return _Extent(rows, columns, filled)


def _blank_cell(archive: zipfile.ZipFile) -> re.Pattern[bytes]:
    """Matches a cell whose text is only spaces, be it in the cell or in the workbook's list of texts."""
    listed = []
    for member in (name for name in archive.NameToInfo if name.lower() == "xl/sharedstrings.xml"):
        texts = ElementTree.fromstring(archive.read(member))
        listed += [b"%d" % number for number, text in enumerate(texts) if not "".join(text.itertext()).strip()]
    contents = [
        rb't="inlineStr"[^>]*(?<!/)>(?:%b</?(?:\w+:)?(?:is|t)\b[^>]*>)*' % _SPACES,
        rb't="str"[^>]*(?<!/)>(?:<(?:\w+:)?f\b[^>]*>[^<]*)?(?:%b</?(?:\w+:)?[fv]\b[^>]*>)*' % _SPACES,
        *([rb't="s"[^>]*(?<!/)>\s*<(?:\w+:)?v>(?:%b)</(?:\w+:)?v>' % b"|".join(listed)] if listed else []),
    ]
    return re.compile(rb"<(?:\w+:)?c [^>]*?\b(?:%b)\s*</(?:\w+:)?c>" % b"|".join(contents))
