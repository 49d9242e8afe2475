"""Turns a batch's keys into cells and steps, and refuses those that the study does not know.

Dispatch mostly comes unit by unit, with its steps in order. Such rows form a matrix (`Block`), whose keys are
looked up once per unit. Any other order is handled row by row (`Scatter`). Both offer the same operations.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NoReturn

import numpy as np

from pathcost.errors import InputError
from pathcost.kpi.scan.batches import Batch, Key
from pathcost.kpi.scan.grid import RUN_KEYS, UNIT_KEYS, UNKNOWN, Codes, Floats, Grid
from pathcost.study.references import unknown_name
from pathcost.study.study import contents

LEAST_ROWS_PER_BLOCK = 1000
_LARGEST_LOOKUP = 1 << 16
_ABSENT = Key([None], None)


@dataclass(frozen=True)
class Block:
    """Consecutive steps of several cells of one run: a row per cell, a column per step."""

    run: int
    cells: Codes
    steps: slice
    values: dict[str, Floats]

    def at(self, matrix: Floats, rows: Codes | int) -> Floats:
        return matrix[rows, self.steps]

    def select(self, chosen: Codes, basis: str) -> Block:
        return Block(self.run, self.cells[chosen], self.steps, {basis: self.values[basis][chosen]})

    def add(self, totals: Floats, index: Codes, values: Floats, weights: Floats) -> None:
        np.add.at(totals, index, np.einsum("ij,j->i", values, weights))

    def add_by_step(self, totals: Floats, index: Codes, values: Floats) -> None:
        np.add.at(totals[:, self.steps], index, values)


@dataclass(frozen=True)
class Scatter:
    """Rows in any order, each with its own run, cell and step."""

    run: Codes | int
    cells: Codes
    steps: Codes
    values: dict[str, Floats]

    def at(self, matrix: Floats, rows: Codes | int) -> Floats:
        if isinstance(rows, int):
            return np.take(matrix[rows], self.steps)
        flat: Codes = rows * matrix.shape[1] + self.steps
        return np.take(matrix.ravel(), flat)

    def select(self, chosen: Codes, basis: str) -> Scatter:
        run = self.run if isinstance(self.run, int) else self.run[chosen]
        return Scatter(run, self.cells[chosen], self.steps[chosen], {basis: self.values[basis][chosen]})

    def add(self, totals: Floats, index: Codes, values: Floats, weights: Floats) -> None:
        np.add.at(totals, index, values * weights)

    def add_by_step(self, totals: Floats, index: Codes, values: Floats) -> None:
        np.add.at(totals.ravel(), index * totals.shape[1] + self.steps, values)


Rows = Block | Scatter


def arrange(batch: Batch, grid: Grid) -> Iterator[Rows]:
    if not batch.rows:
        return
    steps = np.broadcast_to(_codes(batch, grid, "step", None), batch.rows)
    breaks = np.diff(steps) != 1
    if np.count_nonzero(breaks) * 4 < batch.rows:
        for name, key in batch.keys.items():
            if name != "step" and key.indices is not None:
                breaks |= key.indices[1:] != key.indices[:-1]
        starts = np.concatenate([[0], np.flatnonzero(breaks) + 1])
        if (blocks := _blocks(batch, grid, steps, starts)) is not None:
            yield from blocks
            return
    yield scattered(batch, grid, steps)


def scattered(batch: Batch, grid: Grid, steps: Codes | None = None) -> Scatter:
    steps = np.broadcast_to(_codes(batch, grid, "step", None), batch.rows) if steps is None else steps
    run, cells = _cells(batch, grid, None)
    if not grid.has_every_step and not (known := grid.has_step[run, steps]).all():
        _refuse_step(batch, grid, int(np.argmin(known)))
    return Scatter(int(run[0]) if len(run) == 1 else run, np.broadcast_to(cells, batch.rows), steps, batch.values)


def _blocks(batch: Batch, grid: Grid, steps: Codes, starts: Codes) -> list[Block] | None:
    """Group the stretches of consecutive steps that begin at `starts`; None if they are too irregular to pay."""
    run, cells = (np.broadcast_to(codes, len(starts)) for codes in _cells(batch, grid, starts))
    lengths, first_steps = np.diff(starts, append=batch.rows), steps[starts]
    unlike = (np.diff(lengths) != 0) | (np.diff(first_steps) != 0) | (np.diff(run) != 0)
    if np.count_nonzero(unlike) * LEAST_ROWS_PER_BLOCK > batch.rows:
        return None
    blocks = []
    for first, end in pairwise([0, *(np.flatnonzero(unlike) + 1), len(starts)]):
        shape = (end - first, lengths[first])
        span = slice(int(first_steps[first]), int(first_steps[first] + lengths[first]))
        rows = slice(starts[first], starts[first] + shape[0] * shape[1])
        if not (known := grid.has_step[run[first], span]).all():
            _refuse_step(batch, grid, int(rows.start + np.argmin(known)))
        values = {name: column[rows].reshape(shape) for name, column in batch.values.items()}
        blocks.append(Block(int(run[first]), cells[first:end], span, values))
    return blocks


def _cells(batch: Batch, grid: Grid, rows: Codes | None) -> tuple[Codes, Codes]:
    """The run and the cell of these rows, or of all. Each has one element if the rows share it."""
    pathway, test_case, period = (_codes(batch, grid, name, rows) for name in RUN_KEYS)
    run = (pathway * len(grid.labels["test_case"]) + test_case) * len(grid.labels["period"]) + period
    asset, vintage, mode = (_codes(batch, grid, name, rows) for name in UNIT_KEYS)
    unit = asset
    if vintage.any() or mode.any():
        unit = grid.unit_of[asset, vintage, mode]
        if unit.min() == UNKNOWN:
            row = _row(rows, int(np.argmin(unit)))
            named = ", ".join(f"{name} {batch.keys[name].value(row)}" for name in UNIT_KEYS if name in batch.keys)
            raise InputError(
                f"{grid.source.place(batch.first_row + row)}: the study has no {named}. "
                "A vintage is a period or a year of the asset's stock, and a mode is named in its ports."
            )
    return run, run * grid.units.height + unit


def _codes(batch: Batch, grid: Grid, name: str, rows: Codes | None) -> Codes:
    labels = grid.labels[name]
    key = batch.keys.get(name, _ABSENT)
    indices = np.zeros(1, np.int64) if key.indices is None else key.indices if rows is None else key.indices[rows]
    if key.dictionary is not None:
        lookup = labels.codes(key.dictionary)
        codes = np.take(lookup, indices)
        faulty = lookup.min() == UNKNOWN and codes.min() == UNKNOWN
    else:
        least, most = int(indices.min()), int(indices.max())
        if labels.offset is not None and labels.offset <= least and most < labels.offset + len(labels):
            return (
                np.subtract(indices, labels.offset, dtype=np.int64)
                if labels.offset
                else indices.astype(np.int64, copy=False)
            )
        if most - least < min(_LARGEST_LOOKUP, len(indices)):
            codes = np.take(labels.codes(range(least, most + 1)), indices - least)
        else:
            distinct, inverse = np.unique(indices, return_inverse=True)
            codes = np.take(labels.codes(distinct.tolist()), inverse)
        faulty = codes.min() == UNKNOWN
    if faulty:
        row = _row(rows, int(np.argmin(codes)))
        _refuse_label(grid, name, key.value(row), batch.first_row + row)
    return codes


def _row(rows: Codes | None, position: int) -> int:
    return position if rows is None else int(rows[position])


def _refuse_label(grid: Grid, name: str, value: Any, row: int) -> NoReturn:
    if value is None:
        raise InputError(f"{grid.source.place(row)}: {name} is not given. A result must name it in each row.")
    home = {"vintage": "periods or stock", "mode": "ports"}.get(name) or contents(grid.study).findings().label(
        f"{name}s"
    )
    raise InputError(
        f"{grid.source.place(row)}: {unknown_name(name, value, home, grid.labels[name].values.drop_nulls())}"
    )


def _refuse_step(batch: Batch, grid: Grid, row: int) -> NoReturn:
    named = ", ".join(f"{name} {batch.keys[name].value(row)}" for name in (*RUN_KEYS, "step") if name in batch.keys)
    raise InputError(f"{grid.source.place(batch.first_row + row)}: steps has no row for {named}. Add one.")
