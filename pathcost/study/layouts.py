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

from pathcost.errors import InputError, nearest, suggestion
from pathcost.study.cells import convert, step_dtype, widened
from pathcost.study.dates import ZONE
from pathcost.study.schema import COMMITMENT_BASES, NOTES, ROW, Table
from pathcost.study.year_columns import CELL, PARAMETER, YEAR, YearColumns, year_axes, year_columns, year_in

LINE = "_line"
"""The column that tells where each row stands in its file."""

_SAMPLE = 1000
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
    spellings, zoned = _spellings(table), _WITH_ZONE.fullmatch(name)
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
    """In wide form, the asset, node or year of each other column."""
    key: str = ""
    value: str = ""
    nameless: tuple[str, ...] = ()
    zone: str | None = None
    """The time zone in the heading of the steps, as in "Time (CET)"."""
    years: YearColumns | None = None

    def long(self, rows: pl.LazyFrame, label: str, unit: str = "line") -> tuple[pl.LazyFrame, pl.LazyFrame]:
        """From `rows` with `LINE` to the schema's columns, and where each of the new rows stands."""
        if self.zone:
            steps = next(column for column, name in self.names.items() if name == "step")
            rows = rows.with_columns(pl.col(steps).cast(pl.String) + f" {self.zone}")
        kept = [pl.col(column).alias(name) for column, name in self.names.items()]
        if not self.series:
            return rows.select(kept), rows.select(LINE)
        names = pl.lit(list(self.series.values())).alias(self.key)
        values = pl.concat_list(_of_one_type(rows.select(*self.series).collect_schema())).alias(self.value)
        # Unlike unpivot, explode gives the same order however it is run, so that rows keep their places.
        cells = rows.select(*kept, names, values, LINE).explode(self.key, self.value)
        place = pl.format('{}, column "{}"', LINE, self.key).alias(LINE)
        if not self.years:
            return cells.drop(LINE), cells.select(place)
        if self.years.value is None:
            cells = _with_known_parameters(self.years.table, cells, f"{label}, {unit}")
        cells = self.years.placed(cells.with_columns(place), LINE)
        return cells.drop(LINE), cells.select(LINE)


def layout(table: Table, header: Mapping[str, str], sample: pl.DataFrame, label: str) -> Layout:
    """`header` has the heading of each column of `sample`, which holds the table's first rows."""
    nameless = [column for column, heading in header.items() if is_unnamed(heading)]
    names = {column: column_name(table, heading) for column, heading in header.items() if column not in nameless}
    texts = {name for column, name in names.items() if name not in table.columns and _is_text(sample[column].head(50))}
    years = year_columns(table, list(names.values()), label)
    key = None if years or texts - set(NOTES) else _spread_key(table, list(names.values()))
    series = {column: year for column, name in names.items() if years and (year := year_in(name))}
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
    if reserved := [name for name in names.values() if name in (LINE, ROW, YEAR, CELL, "*") or name.startswith("^")]:
        raise InputError(f'{label}: "{reserved[0]}" cannot name a column. Rename it.')
    for headings in (names, series):
        if repeated := [name for name, count in Counter(headings.values()).items() if count > 1]:
            raise InputError(f'{label}: column "{repeated[0]}" is there twice. Keep one.')
    zoned = (_WITH_ZONE.fullmatch(header[column]) for column, name in names.items() if name == "step")
    zone = next((match[2] for match in zoned if match and match[2] != "UTC"), None)
    if years:
        return Layout(names, series, YEAR, CELL, tuple(nameless), zone, years)
    return Layout(names, series, key or "", table.value_names[0] if key else "", tuple(nameless), zone)


def long_form(table: Table, rows: pl.LazyFrame, label: str) -> tuple[Layout, pl.LazyFrame, pl.LazyFrame]:
    """Of a frame or a Parquet file: its layout, its rows in long form, and the full place of each."""
    shape = layout_of_frame(table, rows, label)
    numbered = rows.with_row_index(LINE, 1)
    refuse_nameless(numbered, shape.nameless, label, "row")
    long, places = shape.long(numbered, label, "row")
    return shape, long, places.select(pl.format("{}, row {}", pl.lit(label), LINE).alias(LINE))


def layout_of_frame(table: Table, rows: pl.LazyFrame, label: str) -> Layout:
    return layout(table, {name: name for name in rows.collect_schema()}, rows.head(_SAMPLE).collect(), label)


def refuse_nameless(rows: pl.LazyFrame, columns: Iterable[str], label: str, unit: str = "line") -> None:
    """A column without a name may be left out only if it is empty."""
    for column in columns:
        cell = pl.col(column).cast(pl.String).str.strip_chars()
        for line, text in rows.select(LINE, cell).filter(cell != "").head(1).collect().iter_rows():
            raise InputError(
                f'{label}, {unit} {line}: "{text}" stands in a column without a name. Name the column or remove it; '
                "in a CSV file, put a cell that holds the separator in quotes."
            )


def _of_one_type(schema: pl.Schema) -> list[pl.Expr]:
    if len(set(schema.dtypes())) == 1:
        return [pl.col(name) for name in schema]
    if all(dtype.is_numeric() or dtype == pl.Null for dtype in schema.dtypes()):
        return [
            widened(pl.col(n)) if dtype == pl.Float32 else pl.col(n).cast(pl.Float64) for n, dtype in schema.items()
        ]
    return [pl.col(name).cast(pl.String) for name in schema]


def _with_known_parameters(table: Table, cells: pl.LazyFrame, place: str) -> pl.LazyFrame:
    columns = cells.collect_schema()
    open_to = [name for name in table.value_names if name not in columns]
    given = pl.col(PARAMETER).cast(pl.String).fill_null("")
    spelt = {}
    for text, line in cells.select(given, LINE).unique(PARAMETER, keep="first", maintain_order=True).collect().rows():
        spelt[text] = matching(text, open_to)
        if spelt[text] is None:
            raise InputError(f'{place} {line}: {PARAMETER} "{text}" is not known. {suggestion(text, open_to)}')
    return cells.with_columns(given.replace(spelt))


@cache
def _spellings(table: Table) -> dict[str, str]:
    columns = table.columns
    known = (
        *columns,
        *NOTES,
        *([PARAMETER] if year_axes(table) else ()),
        *(COMMITMENT_BASES if table.name == "dispatch" else ()),
    )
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
