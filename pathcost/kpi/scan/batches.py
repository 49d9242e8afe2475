"""Reads `dispatch` a batch at a time, decoding as little as it can."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

import numpy as np
import polars as pl

from pathcost.errors import InputError
from pathcost.kpi.scan import keys
from pathcost.kpi.scan.chunks import Chunk, KnownChunks
from pathcost.kpi.scan.grid import RUN_KEYS, UNIT_KEYS, Codes, Floats, Grid
from pathcost.kpi.scan.keys import Key
from pathcost.study.cells import convert
from pathcost.study.findings import cells
from pathcost.study.source import Part, constants_in
from pathcost.study.study import contents

BATCH_ROWS = 1 << 20
_ROWS_PER_READER = 1 << 22
_NUMBERS = {"double": np.float64, "float": np.float32, "int64": np.int64, "int32": np.int32, "int16": np.int16}
_KEYS = (*RUN_KEYS, *UNIT_KEYS, "step")


@dataclass(frozen=True)
class Batch:
    """At least one row, with every key."""

    first_row: int
    rows: int
    keys: dict[str, Key]
    values: dict[str, Floats]

    def describe(self, grid: Grid, row: int, names: tuple[str, ...] = _KEYS) -> tuple[str, str]:
        """The place of a row, and its keys."""
        given = [name for name in names if name in grid.source.columns]
        values = {name: grid.labels[name].values[int(self.keys[name].at(np.array([row]))[0])] for name in given}
        return grid.source.place(self.first_row + row), cells(values, given)


Reader = Callable[[], Iterator[Batch]]


def readers(grid: Grid, quantities: list[str]) -> list[Reader]:
    """Readers that together yield every row once, and that can run side by side."""
    source = grid.source
    loaded = contents(grid.study).loaded("dispatch")
    if loaded is not None or not source.parts:
        names = [name for name in _KEYS if name in source.columns]
        frame = (source.data if loaded is None else loaded).select(*names, *quantities)
        return [partial(_from_frame, grid, frame, quantities)]
    found: list[Reader] = []
    first_row, known = 0, KnownChunks()
    for part in source.parts:
        file = _ParquetReader(grid, part, first_row, quantities, known)
        # A long file is shared out, though not so finely that reading its footer again would count.
        shares = min(max(1, part.rows // _ROWS_PER_READER), pl.thread_pool_size())
        found += [partial(file.read, share, shares) for share in range(shares)]
        first_row += part.rows
    return found


def _from_frame(grid: Grid, frame: pl.DataFrame | pl.LazyFrame, quantities: list[str]) -> Iterator[Batch]:
    with grid.source.reading():
        pieces = frame.iter_slices(BATCH_ROWS) if isinstance(frame, pl.DataFrame) else frame.collect_batches()
        first_row = 0
        for piece in (piece for piece in pieces if piece.height):
            coded = {
                name: keys.from_series(grid, name, piece[name], first_row)
                if name in piece.columns
                else keys.constant(grid, name, None, first_row)
                for name in _KEYS
            }
            values = {name: _quantity(grid, piece[name], first_row) for name in quantities}
            yield Batch(first_row, piece.height, coded, values)
            first_row += piece.height


@dataclass(frozen=True)
class _ParquetReader:
    grid: Grid
    part: Part
    first_row: int
    quantities: list[str]
    known: KnownChunks

    def read(self, share: int, shares: int) -> Iterator[Batch]:
        import pyarrow as pa

        try:
            with self.part.path.open("rb") as raw:
                yield from self._groups(raw, share, shares)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{self.part.path}: it cannot be read as Parquet ({error}). Write it again.") from None

    def _groups(self, raw: BinaryIO, share: int, shares: int) -> Iterator[Batch]:
        import pyarrow.parquet as pq

        path = self.part.path
        metadata = pq.read_metadata(path)
        names = metadata.schema.names
        if "activity" not in names:
            raise InputError(f'{path}: column "activity" is missing. Give every file of dispatch that column.')
        stored = [name for name in _KEYS if name in names and name not in self.part.keys]
        file = pq.ParquetFile(path, metadata=metadata, read_dictionary=stored, pre_buffer=False)
        groups = range(metadata.num_row_groups * share // shares, metadata.num_row_groups * (share + 1) // shares)
        proven = zip(groups, *(constants_in(metadata, name, groups) for name in stored), strict=True)
        sizes = [metadata.row_group(group).num_rows for group in range(groups.stop)]
        first_row = self.first_row + sum(sizes[: groups.start])
        for constants, span in _spans((row for row in proven if sizes[row[0]]), sizes):
            values = {**self.part.keys, **dict(zip(stored, constants, strict=True))}
            chunks = {n: Chunk(raw, metadata, span, names.index(n)) for n in stored if values[n] is None}
            fixed = {n: keys.constant(self.grid, n, values.get(n), first_row) for n in _KEYS if n not in chunks}
            yield from self._span(file, span, first_row, fixed, chunks, names)
            first_row += sum(sizes[group] for group in span)

    def _span(
        self,
        file: Any,
        span: list[int],
        first_row: int,
        fixed: dict[str, Key],
        chunks: dict[str, Chunk],
        names: list[str],
    ) -> Iterator[Batch]:
        grid = self.grid
        known = {name: key for name, chunk in chunks.items() if (key := self.known.find(chunk)) is not None}
        decoded: dict[str, list[tuple[int, Key]]] = {name: [] for name in chunks if name not in known}
        columns = [*decoded, *(name for name in self.quantities if name in names)]
        offset = 0
        for piece in file.iter_batches(BATCH_ROWS, span, columns, use_threads=False):
            row, count = first_row + offset, piece.num_rows
            coded = fixed | {name: key.window(offset, count) for name, key in known.items()}
            for name, pieces in decoded.items():
                coded[name] = key = _arrow_key(grid, name, piece[name], row)
                pieces.append((offset, key if key.starts is not None else Key(key.codes[:0].copy())))
            values = {
                name: _arrow_quantity(grid, name, piece[name], row) if name in names else np.zeros(count)
                for name in self.quantities
            }
            yield Batch(row, count, coded, values)
            offset += count
        for name, pieces in decoded.items():
            self.known.keep(chunks[name], pieces)


def _spans(groups: Iterable[tuple[Any, ...]], sizes: list[int]) -> Iterator[tuple[tuple[Any, ...], list[int]]]:
    """Join small row groups that have the same constants: each batch has a fixed cost, which threads cannot share."""
    for constants, alike in itertools.groupby(groups, key=lambda row: row[1:]):
        span: list[int] = []
        rows = 0
        for group, *_ in alike:
            if span and rows + sizes[group] > BATCH_ROWS:
                yield constants, span
                span, rows = [], 0
            span.append(group)
            rows += sizes[group]
        yield constants, span


def _plain(array: Any) -> Codes | None:
    """An Arrow array of numbers with no empty cell, without a copy. Its own `to_numpy` would import pandas."""
    dtype = _NUMBERS.get(str(array.type))
    if dtype is None or array.null_count:
        return None
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def _arrow_key(grid: Grid, name: str, array: Any, first_row: int) -> Key:
    if array.null_count == len(array):
        return keys.constant(grid, name, None, first_row)
    if hasattr(array, "dictionary") and (indices := _plain(array.indices)) is not None:
        return keys.from_indices(grid, name, indices, array.dictionary.to_pylist(), first_row)
    if (numbers := _plain(array)) is not None and numbers.dtype.kind == "i":
        return keys.from_indices(grid, name, numbers, None, first_row)
    return keys.from_series(grid, name, pl.Series(array), first_row)


def _arrow_quantity(grid: Grid, name: str, array: Any, first_row: int) -> Floats:
    if (numbers := _plain(array)) is not None and np.isfinite(np.einsum("i->", numbers)):
        return numbers.astype(np.float64, copy=False)
    return _quantity(grid, pl.Series(name, array), first_row)


def _quantity(grid: Grid, given: pl.Series, first_row: int) -> Floats:
    """An empty cell is zero, except in `activity`, where it is more likely a value that went missing."""
    values = convert(given, pl.Float64())
    if values.has_nulls() and given.name != "activity":
        blank = given.is_null() if given.dtype.is_numeric() else convert(given, pl.String()).is_null()
        values = values.zip_with(~blank, pl.Series([0.0]))
    numbers: Floats = values.to_numpy()
    if not np.isfinite(numbers).all():
        row = int(np.argmin(np.isfinite(numbers)))
        shown = "empty" if given[row] is None else f'"{given[row]}"'.replace('"nan"', "NaN")
        raise InputError(f"{grid.source.place(first_row + row)}: {given.name} is {shown}. Write a finite number.")
    return numbers
