"""One schema for all the files of a table, whatever columns and types each piece came with."""

from __future__ import annotations

from collections.abc import Iterable

import polars as pl

Columns = dict[str, str]
"""Column names and the names of their types, as a piece's record keeps them."""

_TYPES: dict[str, pl.DataType] = {
    "integer": pl.Int64(),
    "number": pl.Float64(),
    "flag": pl.Boolean(),
    "timestamp": pl.Datetime("us"),
    "text": pl.String(),
}


def columns_of(schema: pl.Schema) -> Columns:
    return {name: _type_name(dtype) for name, dtype in schema.items()}


def common(schemas: Iterable[Columns]) -> Columns:
    """Every column of any. Where the types differ, as those of `step` can, it is text."""
    types: dict[str, set[str]] = {}
    for columns in schemas:
        for name, kind in columns.items():
            types.setdefault(name, set()).add(kind)
    return {name: kinds.pop() if len(kinds) == 1 else "text" for name, kinds in types.items()}


def conformed(rows: pl.LazyFrame, columns: Columns) -> pl.LazyFrame:
    """Widening loses nothing, so this also undoes it once the piece that called for it is gone."""
    stored = rows.collect_schema()

    def column(name: str, kind: str) -> pl.Expr:
        if name in stored and stored[name] == pl.String and kind == "timestamp":
            return pl.col(name).str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="us")
        return (pl.col(name) if name in stored else pl.lit(None)).cast(_TYPES[kind]).alias(name)

    return rows.with_columns(column(name, kind) for name, kind in columns.items()).select(*columns)


def _type_name(dtype: pl.DataType) -> str:
    if dtype.is_numeric():
        return "integer" if dtype.is_integer() else "number"
    return next((name for name, known in _TYPES.items() if dtype == known), "text")
