"""Brings a table with a column for each year into long form."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from pathcost.errors import InputError
from pathcost.study.schema import BUILT_BASES, NOTES, Table

PARAMETER = "parameter"
"""In a table with several columns of values, this column names the one that each row gives."""

YEAR, CELL = "_year", "_cell"
_HEADING = re.compile(r"[XYxy]?([12]\d{3})(?:[.,]0+)?")
"""R and GAMS put a letter before a year, and spreadsheets a decimal after it."""
_BY_BASIS = ("costs", "relation_terms")


def year_in(heading: str) -> str | None:
    match = _HEADING.fullmatch(heading.strip())
    return match[1] if match else None


def year_axes(table: Table) -> list[str]:
    """What a year can stand for in a table, the likeliest first."""
    return [axis for axis in ("period", "vintage") if axis in table.columns]


@dataclass(frozen=True)
class YearColumns:
    table: Table
    axes: tuple[str, ...]
    """Those that the table does not give as columns."""
    value: str | None
    """None if each row names it."""

    def placed(self, cells: pl.LazyFrame, place: str) -> pl.LazyFrame:
        """From rows with `YEAR`, `CELL` and the text `place` to rows with the table's own columns, and `place`."""
        cells = cells.filter(pl.col(CELL).cast(pl.String).str.strip_chars().is_in(["", "NaN"]).not_())
        cells = cells.with_columns(**self._years(cells.collect_schema().names())).drop(YEAR)
        return cells.rename({CELL: self.value}) if self.value else self._side_by_side(cells, place)

    def _years(self, columns: list[str]) -> dict[str, pl.Expr]:
        year = pl.col(YEAR).cast(pl.Int64)
        if self.table.name not in _BY_BASIS or "basis" not in columns:
            return {self.axes[0]: year}
        period, vintage = (
            pl.col(axis).cast(pl.String) if axis in columns else pl.lit(None, pl.String)
            for axis in ("period", "vintage")
        )
        built = pl.col("basis").cast(pl.String).str.strip_chars().is_in(BUILT_BASES).fill_null(False)
        is_vintage = period.is_not_null() | (built & vintage.is_null())
        return {
            "period": pl.when(is_vintage).then(period).otherwise(YEAR),
            "vintage": pl.when(is_vintage).then(YEAR).otherwise(vintage),
        }

    def _side_by_side(self, cells: pl.LazyFrame, place: str) -> pl.LazyFrame:
        """The parameters of one key and year share a row. A repeated one keeps its own, for the checks to find."""
        columns = cells.drop(PARAMETER, CELL, place).collect_schema().names()
        notes = [name for name in columns if name in NOTES and name != "unit"]
        keys = [name for name in columns if name not in notes]
        given = cells.select(pl.col(PARAMETER).unique(maintain_order=True)).collect().to_series()
        repeat = pl.int_range(pl.len()).over(*keys, PARAMETER).alias(YEAR)
        return (
            cells.with_columns(repeat)
            .group_by(*keys, YEAR, maintain_order=True)
            .agg(
                *(pl.col(CELL).filter(pl.col(PARAMETER) == name).first().alias(name) for name in given),
                *(pl.col(name).drop_nulls().first() for name in notes),
                pl.col(place).str.join(" or "),
            )
            .drop(YEAR)
        )


def year_columns(table: Table, names: Collection[str], label: str) -> YearColumns | None:
    """How to read the headings that are years, if there are any and they stand for years."""
    if not year_axes(table) or not any(map(year_in, names)):
        return None
    absent = [column.name for column in table.values if column.required and column.name not in names]
    if table.series and not absent and table.values[0].required and PARAMETER not in names:
        return None  # In `dispatch`, any name can be a quantity.
    if table.series and table.values[0].required and table.key_names[0] not in names:
        return None  # Nodes and assets can have numbers for names.
    axes = tuple(axis for axis in year_axes(table) if axis not in names)
    if not axes:
        raise InputError(
            f"{label}: years head its columns, and it has a column {' and '.join(year_axes(table))} too. "
            "Give the years in one of the two ways."
        )
    if PARAMETER in names:
        return YearColumns(table, axes, None)
    if len(absent) == 1:
        return YearColumns(table, axes, absent[0])
    if len(table.values) == 1:
        raise InputError(
            f'{label}: years head its columns, and it has a column "{table.value_names[0]}" too. '
            "Move its numbers under the years, and remove it."
        )
    raise InputError(
        f'{label}: years head its columns, but nothing tells what their cells hold. Add a column "{PARAMETER}" that '
        f"says it for each row: {', '.join(name for name in table.value_names if name not in names)}."
    )
