"""Reads a long series in pieces, each of which can be checked and resolved without the others."""

from __future__ import annotations

import math
from collections.abc import Iterator

import polars as pl

from pathcost.study.cells import SHORT, convert
from pathcost.study.schema import Table
from pathcost.study.source import Source

PIECE_ROWS = 200_000
_MOST_PASSES = 16
_RUN = ("pathway", "test_case", "period")
_File = tuple[int, int, pl.LazyFrame]
"""Its first row, the one after its last, and the rows."""


def pieces(table: Table, source: Source) -> Iterator[pl.DataFrame]:
    """Every row once, as it was given. Rows that could repeat or override each other are in the same piece."""
    # A piece must not pass for a short table, whose 32-bit numbers are widened in another way.
    schema = source.data.collect_schema()
    narrow = [name for name in table.value_names if schema.get(name) == pl.Float32 and source.count() > SHORT]
    files = _files(source)
    names = [key.name for key in table.keys if key.required] + [axis for axis in _RUN if axis in source.columns]
    series = _series(table, source, names)
    rows = int(series["rows"].sum())
    plan = _dealt(series, PIECE_ROWS)
    # A file that has no order, or in which one cannot seek, is gone through again for each piece.
    if not files or sum(_span(piece)[1] for piece in plan) > rows * _MOST_PASSES:
        plan = _dealt(series, max(PIECE_ROWS, math.ceil(rows / _MOST_PASSES)))
    for piece in plan:
        first, length = _span(piece)
        query = _slice(files or [(0, rows, source.data.lazy())], first, first + length)
        if length > piece["rows"].sum():
            query = query.join(piece.lazy(), on=names, how="semi", nulls_equal=True, maintain_order="left")
        yield source.collect(query).cast(dict.fromkeys(narrow, pl.Float64))


def _files(source: Source) -> list[_File]:
    """The files behind a table, if they are all alike. A slice of the whole would open every one of them."""
    schema, files, first = source.data.collect_schema(), [], 0
    for part in source.parts:
        with source.reading():
            stored = pl.scan_parquet(part.path, glob=False, hive_partitioning=False).collect_schema()
        if {**stored, **dict.fromkeys(part.keys, pl.String)} != dict(schema):
            return []
        scan = pl.scan_parquet(part.path, glob=False, hive_partitioning=False, schema=stored)
        scan = scan.with_columns(pl.lit(value, pl.String).alias(key) for key, value in part.keys.items())
        files.append((first, first + part.rows, scan.select(schema.names())))
        first += part.rows
    return files


def _slice(files: list[_File], first: int, end: int) -> pl.LazyFrame:
    return pl.concat(
        rows.slice(max(first - start, 0), min(end, stop) - max(first, start))
        for start, stop, rows in files
        if start < end and first < stop
    )


def _series(table: Table, source: Source, names: list[str]) -> pl.DataFrame:
    """Each spelling of `names`, with its `first` and `last` row, its `rows`, and the `whole` that it is part of."""
    others = [axis for axis in table.axes if axis in source.columns and axis not in names]
    row = pl.col("_row")
    query = source.data.lazy().with_row_index("_row").group_by(*names, *(pl.col(axis).is_null() for axis in others))
    found = source.collect(query.agg(first=row.min(), last=row.max(), rows=pl.len().cast(pl.Int64))).sort("first")
    meant = pl.DataFrame([convert(found[name], table.columns[name].dtype(pl.Int64())) for name in names])
    keys, axes = [name for name in names if name not in _RUN], [name for name in names if name in _RUN]
    # Where only some of a key's rows name an axis, one can override another, so its runs stay together.
    pattern = pl.struct(*keys, *others, *(pl.col(axis).is_null() for axis in axes))
    apart = pattern.n_unique().over(keys) == 1
    whole = pl.struct(*keys, *(pl.when(apart).then(axis).alias(axis) for axis in axes))
    meant = meant.with_columns(*found[others], first=found["first"])
    return found.with_columns(meant.select(whole=pl.col("first").min().over(whole)))


def _dealt(series: pl.DataFrame, size: int) -> list[pl.DataFrame]:
    before = pl.col("rows").cum_sum() - pl.col("rows")
    ordered = series.sort("whole", "first").with_columns(before=before)
    return ordered.with_columns(piece=pl.col("before").min().over("whole") // size).partition_by("piece")


def _span(piece: pl.DataFrame) -> tuple[int, int]:
    first, last = piece.select(pl.col("first").min(), pl.col("last").max()).row(0)
    return first, last - first + 1
