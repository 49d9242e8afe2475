"""Turns a key column of `dispatch` into codes, and refuses values that the study does not know."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import polars as pl

from pathcost.errors import InputError
from pathcost.kpi.scan.grid import UNKNOWN, Codes, Grid
from pathcost.study.cells import convert
from pathcost.study.findings import unknown_name
from pathcost.study.study import contents

_LEAST_STRETCH = 4
_LARGEST_LOOKUP = 1 << 16
_FIRST = np.zeros(1, np.int64)


@dataclass(frozen=True)
class Key:
    """A code for each row or, with `starts`, for the first row of each stretch.

    Within a stretch the code stays the same or, for steps, is `rising` by one from row to row.
    """

    codes: Codes
    starts: Codes | None = None
    rising: bool = False

    def at(self, rows: Codes) -> Codes:
        if self.starts is None:
            return np.asarray(self.codes[rows])
        stretch = np.searchsorted(self.starts, rows, side="right") - 1
        return np.asarray(self.codes[stretch] + (rows - self.starts[stretch]) * self.rising)

    def spelled(self, count: int) -> Codes:
        """The code of each of `count` rows, or one code if they share it."""
        if self.starts is None or (len(self.starts) == 1 and not self.rising):
            return self.codes
        lengths = np.diff(self.starts, append=count)
        if self.rising:
            return np.asarray(np.repeat(self.codes - self.starts, lengths) + np.arange(count))
        return np.repeat(self.codes, lengths)

    def window(self, first: int, count: int) -> Key:
        assert self.starts is not None
        inside = self.starts[slice(*np.searchsorted(self.starts, [first + 1, first + count]))]
        starts = np.concatenate([[first], inside])
        return Key(self.at(starts), starts - first, self.rising)


def constant(grid: Grid, name: str, value: Any, first_row: int) -> Key:
    codes = grid.labels[name].codes([value])
    if codes[0] == UNKNOWN:
        _refuse(grid, name, value, first_row)
    return Key(codes, _FIRST)


def from_series(grid: Grid, name: str, values: pl.Series, first_row: int) -> Key:
    if values.dtype.is_signed_integer() and not values.has_nulls():
        return from_indices(grid, name, values.to_numpy(), None, first_row)
    if values.dtype in (pl.Categorical, pl.Enum, pl.Null):
        values = values.cast(pl.String)
    if isinstance(values.dtype, pl.Datetime):
        # As Python objects, the two 02:00 of the night in which the clocks go back would be equal.
        values = convert(values, pl.Datetime("us"))
    dictionary = values.unique()
    if len(dictionary) == 1:
        return constant(grid, name, dictionary[0], first_row)
    indices = values.replace_strict(dictionary, np.arange(len(dictionary))).to_numpy()
    return from_indices(grid, name, indices, dictionary.to_list(), first_row)


def from_indices(grid: Grid, name: str, indices: Codes, dictionary: list[Any] | None, first_row: int) -> Key:
    """`indices` point into `dictionary` or, without one, are the values themselves."""
    starts = None if name == "step" else _stretches(indices[1:] != indices[:-1])
    raw = indices if starts is None else indices[starts]
    codes = _look_up(grid, name, raw, dictionary)
    if codes.min() == UNKNOWN:
        at = int(np.argmin(codes))
        value = int(raw[at]) if dictionary is None else dictionary[raw[at]]
        _refuse(grid, name, value, first_row + (at if starts is None else int(starts[at])))
    if name == "step" and (starts := _stretches(codes[1:] - codes[:-1] != 1)) is not None:
        return Key(codes[starts], starts, rising=True)
    return Key(codes, starts)


def _stretches(breaks: Codes) -> Codes | None:
    if np.count_nonzero(breaks) * _LEAST_STRETCH > len(breaks):
        return None
    return np.concatenate([_FIRST, np.flatnonzero(breaks) + 1])


def _look_up(grid: Grid, name: str, raw: Codes, dictionary: list[Any] | None) -> Codes:
    labels = grid.labels[name]
    if dictionary is not None:
        return np.take(labels.codes(dictionary), raw)
    least, most = int(raw.min()), int(raw.max())
    if labels.offset is not None and labels.offset <= least and most < labels.offset + len(labels):
        return np.subtract(raw, labels.offset, dtype=np.int64) if labels.offset else raw.astype(np.int64, copy=False)
    if most - least < min(_LARGEST_LOOKUP, len(raw)):
        return np.take(labels.codes(range(least, most + 1)), np.subtract(raw, least, dtype=np.int64))
    distinct, inverse = np.unique(raw, return_inverse=True)
    return np.take(labels.codes(distinct.tolist()), inverse)


def _refuse(grid: Grid, name: str, value: Any, row: int) -> NoReturn:
    place = grid.source.place(row)
    if value is None:
        raise InputError(f"{place}: {name} is not given. A result must name it in each row.")
    homes = {"vintage": "periods or stock", "mode": "ports"}
    home = homes.get(name) or contents(grid.study).findings().label(f"{name}s")
    raise InputError(f"{place}: {unknown_name(name, value, home, grid.labels[name].values.drop_nulls())}")
