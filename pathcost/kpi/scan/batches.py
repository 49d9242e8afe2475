"""Reads `dispatch` a batch at a time, decoding as little as it can."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from pathcost.errors import InputError
from pathcost.kpi.scan.grid import RUN_KEYS, UNIT_KEYS, Codes, Floats, Grid
from pathcost.study.cells import convert
from pathcost.study.source import Part, constant_in
from pathcost.study.study import contents

BATCH_ROWS = 1 << 18
_ROWS_PER_READER = 1 << 21
_NUMBERS = {"double": np.float64, "float": np.float32, "int64": np.int64, "int32": np.int32, "int16": np.int16}
_KEYS = (*RUN_KEYS, *UNIT_KEYS, "step")


@dataclass(frozen=True)
class Key:
    """A key column: `indices` into `dictionary`, or a whole number itself, or one value for the whole batch."""

    dictionary: list[Any] | None
    indices: Codes | None

    def value(self, row: int) -> Any:
        index = 0 if self.indices is None else int(self.indices[row])
        return index if self.dictionary is None else self.dictionary[index]


@dataclass(frozen=True)
class Batch:
    first_row: int
    rows: int
    keys: dict[str, Key]
    values: dict[str, Floats]


Reader = Callable[[], Iterator[Batch]]


def readers(grid: Grid, quantities: list[str]) -> list[Reader]:
    """Readers that together yield every row once, and that can run side by side."""
    source = grid.source
    keys = [key for key in _KEYS if key in source.columns]
    loaded = contents(grid.study).loaded("dispatch")
    if loaded is not None or not source.parts:
        frame = (source.data if loaded is None else loaded).select(*keys, *quantities)
        return [partial(_from_frame, grid, frame, keys, quantities)]
    found: list[Reader] = []
    first_row = 0
    for part in source.parts:
        shares = max(1, part.rows // _ROWS_PER_READER)
        found += [partial(_from_parquet, grid, part, first_row, (i, shares), quantities) for i in range(shares)]
        first_row += part.rows
    return found


def _from_frame(
    grid: Grid, frame: pl.DataFrame | pl.LazyFrame, keys: list[str], quantities: list[str]
) -> Iterator[Batch]:
    with grid.source.reading():
        pieces = frame.iter_slices(BATCH_ROWS) if isinstance(frame, pl.DataFrame) else frame.collect_batches()
        first_row = 0
        for piece in pieces:
            values = {name: _quantity(grid, piece[name], first_row) for name in quantities}
            yield Batch(first_row, piece.height, {name: _key(piece[name]) for name in keys}, values)
            first_row += piece.height


def _from_parquet(
    grid: Grid, part: Part, first_row: int, share: tuple[int, int], quantities: list[str]
) -> Iterator[Batch]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        metadata = pq.read_metadata(part.path)
        stored = set(metadata.schema.names) - set(part.keys)
        if "activity" not in stored:
            raise InputError(f'{part.path}: column "activity" is missing. Give every file of dispatch that column.')
        file = pq.ParquetFile(part.path, metadata=metadata, read_dictionary=[key for key in _KEYS if key in stored])
        groups = metadata.num_row_groups
        ours = range(groups * share[0] // share[1], groups * (share[0] + 1) // share[1])
        first_row += sum(metadata.row_group(group).num_rows for group in range(ours.start))
        for group in ours:
            constants: dict[str, Any] = {key: value for key, value in part.keys.items() if key in _KEYS}
            proven = {key: constant_in(metadata.row_group(group), key) for key in _KEYS if key in stored}
            constants |= {key: value for key, value in proven.items() if value is not None}
            columns = [name for name in (*_KEYS, *quantities) if name in stored and name not in constants]
            fixed = {key: Key([value], None) for key, value in constants.items()}
            for piece in file.iter_batches(BATCH_ROWS, [group], columns, use_threads=False):
                keys = {name: _arrow_key(piece[name]) for name in columns if name in _KEYS}
                values = {
                    name: _arrow_quantity(grid, name, piece[name], first_row)
                    if name in stored
                    else np.zeros(piece.num_rows)
                    for name in quantities
                }
                yield Batch(first_row, piece.num_rows, fixed | keys, values)
                first_row += piece.num_rows
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{part.path}: it cannot be read as Parquet ({error}). Write it again.") from None


def _plain(array: Any) -> Codes | None:
    """An Arrow array of numbers with no empty cell, without a copy. Its own `to_numpy` would import pandas."""
    dtype = _NUMBERS.get(str(array.type))
    if dtype is None or array.null_count or not len(array):
        return None
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def _arrow_key(array: Any) -> Key:
    if hasattr(array, "dictionary") and (indices := _plain(array.indices)) is not None:
        return Key(array.dictionary.to_pylist(), indices)
    if (numbers := _plain(array)) is not None and numbers.dtype.kind == "i":
        return Key(None, numbers)
    return _key(pl.Series(array))


def _arrow_quantity(grid: Grid, name: str, array: Any, first_row: int) -> Floats:
    if (numbers := _plain(array)) is not None and np.isfinite(numbers).all():
        return numbers.astype(np.float64, copy=False)
    return _quantity(grid, pl.Series(name, array), first_row)


def _key(values: pl.Series) -> Key:
    if values.dtype.is_signed_integer() and not values.has_nulls():
        return Key(None, values.to_numpy())
    if values.dtype in (pl.Categorical, pl.Enum, pl.Null):
        values = values.cast(pl.String)
    dictionary = values.unique()
    if len(dictionary) == 1:
        return Key(dictionary.to_list(), None)
    return Key(dictionary.to_list(), values.replace_strict(dictionary, np.arange(len(dictionary))).to_numpy())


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
