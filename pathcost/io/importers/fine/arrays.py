"""Collects a study's tables from arrays with the axes year, step and place."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from pathcost.io.importers.fine.groups import Floats
from pathcost.io.importers.tables import Tables, Unmodelled
from pathcost.study.tables import TABLES


class ArrayTables(Tables):
    def __init__(self, years: Sequence[int]) -> None:
        super().__init__()
        self._years, self.unmodelled = years, Unmodelled()

    def add_arrays(
        self, table: str, labels: Mapping[str, Any], vintages: Sequence[int] | None = None, **values: Floats | float
    ) -> None:
        self.add(table, self.rows(labels, vintages, compact=not TABLES[table].result, **values))

    def rows(
        self,
        labels: Mapping[str, Any],
        vintages: Sequence[int] | None = None,
        *,
        compact: bool = True,
        **values: Floats | float,
    ) -> pl.DataFrame:
        """A row for each cell in which a value is given. A label is one text, or a list with one for each place.

        The first axis runs over the periods, or over `vintages`. If `compact`, an axis along which nothing changes
        is left out. No two rows apply to the same cell, so none overrides another.
        """
        places = pl.DataFrame(dict(labels))
        arrays = np.broadcast_arrays(*values.values(), np.empty((1, 1, places.height)))[:-1]
        axes = {"vintage" if vintages else "period": np.array(vintages or self._years)}
        axes["step"] = np.arange(arrays[0].shape[1])
        named = []
        for axis, name in enumerate(axes):
            firsts = [array.take([0], axis) for array in arrays]
            if (compact or (axis == 1 and vintages)) and all(map(_repeats, arrays, firsts)):
                arrays = tuple(firsts)
            else:
                named.append((axis, name))
        # Places come before steps, so that an asset's steps lie together.
        year, place, step = np.nonzero(np.swapaxes(~np.isnan(arrays).all(axis=0), 1, 2))
        columns = {name: axes[name][(year, step)[axis]] for axis, name in named}
        columns |= {name: array[year, step, place] for name, array in zip(values, arrays, strict=True)}
        return places[place].hstack(pl.DataFrame(columns, nan_to_null=True))


def unless_zero(values: Floats) -> Floats:
    """Leave out the places at which every value is 0."""
    return np.where(np.nan_to_num(values).any(axis=(0, 1)), values, np.nan)


def _repeats(array: Floats, first: Floats) -> bool:
    return bool(((array == first) | (np.isnan(array) & np.isnan(first))).all())
