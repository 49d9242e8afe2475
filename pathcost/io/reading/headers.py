"""Matches the names in a header to a table's columns, and brings a wide table into long form."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache

import polars as pl

from pathcost.errors import InputError, nearest
from pathcost.io.reading.dates import ZONE
from pathcost.study.cells import convert, step_dtype
from pathcost.study.schema import COMMITMENT_BASES, NOTES, ROW, Table
from pathcost.study.tables import TABLES

LINE = "_line"
"""The column that tells where each row stands in its file."""

_TIMES = ("timestamp", "datetime", "time", "date")
_WITH_ZONE = re.compile(rf"(.+?)\s*\(({ZONE})\)\s*")
_REMARKS = {"notes": "note", "comments": "comment", "remark": "comment", "remarks": "comment"}
_UNNAMED = re.compile(r"|Unnamed: \d+|__index_level_\d+__|__null_dask_index__|index")


@functools.lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """The same for "Test Case", "test_case" and "TestCase"."""
    return re.sub(r"[\s_\ufeff\u200b-]+", "", unicodedata.normalize("NFKC", name).casefold())


def matching(name: str, known: Iterable[str]) -> str | None:
    return {folded(candidate): candidate for candidate in known}.get(folded(name))


def column_name(table: Table, name: str) -> str:
    """The schema's spelling of a column, or the name itself if the schema has none like it."""
    spellings, zoned = _spellings(table.name), _WITH_ZONE.fullmatch(name)
    # ENTSO-E heads its steps "MTU (UTC)". Without a zone, that may be an asset's name.
    if zoned and "step" in table.columns and folded(zoned[1]) in ("step", "mtu", *_TIMES):
        return "step"
    return spellings.get(folded(name), name.strip())


def is_unnamed(heading: str) -> bool:
    """Whether a heading is empty, or one that pandas or Dask make up."""
    return bool(_UNNAMED.fullmatch(heading.strip()))


@dataclass(frozen=True)
class Layout:
    names: dict[str, str]
    """The name of each column that is kept as a column."""
    series: dict[str, str] = field(default_factory=dict)
    """In wide form, the asset or node of each other column."""
    key: str = ""
    value: str = ""
    nameless: tuple[str, ...] = ()
    zone: str | None = None
    """The time zone in the heading of the steps, as in "Time (CET)"."""

    def long(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """The schema's columns, with `LINE`."""
        if self.zone:
            steps = next(column for column, name in self.names.items() if name == "step")
            rows = rows.with_columns(pl.col(steps).cast(pl.String) + f" {self.zone}")
        kept = [pl.col(column).alias(name) for column, name in self.names.items()]
        if not self.series:
            return rows.select(*kept, LINE)
        names = pl.lit(list(self.series.values())).alias(self.key)
        values = pl.concat_list(*self.series).alias(self.value)
        # Unlike unpivot, explode gives the same order however it is run, so that rows keep their places.
        return rows.select(*kept, names, values, LINE).explode(self.key, self.value)

    def places(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """Where each row of the long form stands."""
        return rows.select(pl.format('{}, column "{}"', LINE, self.key) if self.series else LINE)


def layout(table: Table, header: Mapping[str, str], sample: pl.DataFrame, label: str) -> Layout:
    """`header` has the heading of each column of `sample`, which holds the table's first rows."""
    nameless = [column for column, heading in header.items() if is_unnamed(heading)]
    names = {column: column_name(table, heading) for column, heading in header.items() if column not in nameless}
    texts = {name for column, name in names.items() if name not in table.columns and _is_text(sample[column].head(50))}
    key = None if texts - set(NOTES) else _spread_key(table, list(names.values()))
    series = {}
    if key:
        fixed = {*table.axes, *table.key_names}
        series = {
            column: header[column].strip()
            for column, name in names.items()
            if name not in fixed and not (name in NOTES and (name in texts or not sample[column].count()))
        }
        names = {column: name for column, name in names.items() if column not in series}
    for column in list(nameless):
        cells = sample[column]
        if cells.has_nulls() or (not header[column].strip() and column != _first_filled(sample, header)):
            continue
        lacks_step = "step" in table.columns and "step" not in names.values() and len(cells) > 0
        if lacks_step and (key or step_dtype(cells) == pl.Datetime):
            names[column] = "step"
            nameless.remove(column)
        elif _is_row_index(cells):
            nameless.remove(column)
    if reserved := [name for name in names.values() if name in (LINE, ROW, "*") or name.startswith("^")]:
        raise InputError(f'{label}: "{reserved[0]}" cannot name a column. Rename it.')
    for headings in (names, series):
        if repeated := [name for name, count in Counter(headings.values()).items() if count > 1]:
            raise InputError(f'{label}: column "{repeated[0]}" is there twice. Keep one.')
    zoned = (_WITH_ZONE.fullmatch(header[column]) for column, name in names.items() if name == "step")
    zone = next((match[2] for match in zoned if match and match[2] != "UTC"), None)
    return Layout(names, series, key or "", table.value_names[0] if key else "", tuple(nameless), zone)


def refuse_nameless(rows: pl.LazyFrame, columns: Iterable[str], label: str, unit: str = "line") -> None:
    """A column without a name may be left out only if it is empty."""
    for column in columns:
        cell = pl.col(column).cast(pl.String).str.strip_chars()
        for line, text in rows.select(LINE, cell).filter(cell != "").head(1).collect().iter_rows():
            raise InputError(
                f'{label}, {unit} {line}: "{text}" stands in a column without a name. Name the column or remove it; '
                "in a CSV file, put a cell that holds the separator in quotes."
            )


@cache
def _spellings(table: str) -> dict[str, str]:
    columns = TABLES[table].columns
    known = (*columns, *NOTES, *(COMMITMENT_BASES if table == "dispatch" else ()))
    return _REMARKS | dict.fromkeys(_TIMES if "step" in columns else (), "step") | {folded(n): n for n in known}


def _spread_key(table: Table, names: list[str]) -> str | None:
    """The key whose values head the columns, if the table is in wide form."""
    if not table.series or not table.values[0].required or table.value_names[0] in names:
        return None
    absent = [key.name for key in table.keys if key.required and key.name not in names]
    unknown = [name for name in names if name not in table.columns and name not in NOTES]
    misspelt = absent and nearest(absent[0], unknown) and nearest(table.value_names[0], unknown)
    return absent[0] if absent and unknown and not misspelt else None


def _is_text(cells: pl.Series) -> bool:
    filled = convert(cells, pl.String()).drop_nulls()
    return len(filled) > 0 and not filled.str.contains(r"^[^A-Za-z]*\d([eE][+-]?\d+)?\W*$").any()


def _first_filled(sample: pl.DataFrame, header: Mapping[str, str]) -> str | None:
    return next((column for column in header if header[column].strip() or sample[column].count()), None)


def _is_row_index(cells: pl.Series) -> bool:
    numbers = convert(cells, pl.Int64())
    return not numbers.has_nulls() and (numbers.is_unique().all() or numbers[0] == 0)
