"""Arranges a batch's rows by cell and step.

Dispatch mostly comes unit by unit, with its steps in order. Such rows form a matrix (`Block`), whose keys are
looked up once per unit. Any other order is handled row by row (`Scatter`). Both offer the same operations.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NoReturn

import numpy as np

from pathcost.errors import InputError
from pathcost.kpi.scan.batches import Batch
from pathcost.kpi.scan.grid import RUN_KEYS, UNIT_KEYS, UNKNOWN, Codes, Floats, Grid

LEAST_ROWS_PER_BLOCK = 1000


@dataclass(frozen=True)
class Block:
    """Consecutive steps of several cells of one run: a row per cell, a column per step."""

    run: int
    cells: Codes
    steps: slice
    values: dict[str, Floats]

    def at(self, matrix: Floats, rows: Codes | int) -> Floats:
        return matrix[0 if len(matrix) == 1 else rows, self.steps]

    def select(self, chosen: Codes, basis: str) -> Block:
        return Block(self.run, self.cells[chosen], self.steps, {basis: self.values[basis][chosen]})

    def add(self, totals: Floats, index: Codes, values: Floats, weights: Floats) -> None:
        np.add.at(totals, index, np.einsum("ij,j->i", values, weights))

    def add_by_step(self, totals: Floats, index: Codes, values: Floats) -> None:
        if len(_distinct(index)) == len(index):
            totals[index, self.steps] += values
        else:
            np.add.at(totals[:, self.steps], index, values)

    def count(self, totals: Floats) -> None:
        totals[self.cells] += self.steps.stop - self.steps.start

    def peak(self, totals: Floats, values: Floats, sign: int) -> None:
        """Keep each cell's largest `sign` x value in the first row of `totals`, and its step in the second."""
        highest, steps = totals
        if sign < 0 and (least := values.min()) >= 0:  # The usual case, in which only the least of all is of interest.
            highest[self.cells[0]] = max(highest[self.cells[0]], -least)
            return
        at = values.argmax(axis=1) if sign > 0 else values.argmin(axis=1)
        peaks = sign * values[np.arange(len(at)), at]
        higher = peaks > highest[self.cells]
        cells = self.cells[higher]
        highest[cells], steps[cells] = peaks[higher], at[higher] + self.steps.start


@dataclass(frozen=True)
class Scatter:
    """Rows in any order, each with its own run, cell and step."""

    run: Codes | int
    cells: Codes
    steps: Codes
    values: dict[str, Floats]

    def at(self, matrix: Floats, rows: Codes | int) -> Floats:
        if isinstance(rows, int) or len(matrix) == 1:
            return np.take(matrix[rows if len(matrix) > 1 else 0], self.steps)
        flat: Codes = rows * matrix.shape[1] + self.steps
        return np.take(matrix.ravel(), flat)

    def select(self, chosen: Codes, basis: str) -> Scatter:
        run = self.run if isinstance(self.run, int) else self.run[chosen]
        return Scatter(run, self.cells[chosen], self.steps[chosen], {basis: self.values[basis][chosen]})

    def add(self, totals: Floats, index: Codes, values: Floats, weights: Floats) -> None:
        # bincount lets other threads run, but has to go over all the totals.
        if len(totals) < len(index):
            totals += np.bincount(index, values * weights, len(totals))
        else:
            np.add.at(totals, index, values * weights)

    def add_by_step(self, totals: Floats, index: Codes, values: Floats) -> None:
        np.add.at(totals.ravel(), index * totals.shape[1] + self.steps, values)

    def count(self, totals: Floats) -> None:
        np.add.at(totals, self.cells, 1.0)

    def peak(self, totals: Floats, values: Floats, sign: int) -> None:
        known = np.take(totals[0], self.cells)
        higher = np.flatnonzero(values > known if sign > 0 else values < np.negative(known, out=known))
        cells, peaks = self.cells[higher], sign * values[higher]
        np.maximum.at(totals[0], cells, peaks)
        highest = np.flatnonzero(peaks == totals[0, cells])[::-1]
        totals[1, cells[highest]] = self.steps[higher[highest]]


Rows = Block | Scatter


def weights_of(rows: Rows, grid: Grid, name: str | None) -> Floats:
    weights = grid.weights[name]
    calendar = grid.calendars.of_run[rows.run] if len(weights) > 1 else 0
    return rows.at(weights, calendar if isinstance(calendar, np.ndarray) else int(calendar))


def arrange(batch: Batch, grid: Grid) -> Sequence[Rows]:
    return _blocks(batch, grid) or [scattered(batch, grid)]


def scattered(batch: Batch, grid: Grid) -> Scatter:
    codes = {name: key.spelled(batch.rows) for name, key in batch.keys.items()}
    run, cells = _cells(batch, grid, codes, None)
    steps = np.broadcast_to(codes["step"], batch.rows)
    if not grid.has_every_step and not (known := grid.has_step(run, steps)).all():
        _refuse_step(batch, grid, int(np.argmin(known)))
    return Scatter(int(run[0]) if len(run) == 1 else run, np.broadcast_to(cells, batch.rows), steps, batch.values)


def _blocks(batch: Batch, grid: Grid) -> list[Block] | None:
    """Group the stretches of consecutive steps that are alike; None if there are none, or too many kinds to pay."""
    stretches = [key.starts for key in batch.keys.values() if key.starts is not None]
    if len(stretches) < len(batch.keys) or not batch.keys["step"].rising:
        return None
    starts = _distinct(np.concatenate(stretches))
    codes = {
        name: key.codes if len(key.codes) == 1 and name != "step" else key.at(starts)
        for name, key in batch.keys.items()
    }
    run, cells = (np.broadcast_to(values, len(starts)) for values in _cells(batch, grid, codes, starts))
    lengths, first_steps = np.append(starts[1:], batch.rows) - starts, codes["step"]
    unlike = (lengths[1:] != lengths[:-1]) | (first_steps[1:] != first_steps[:-1]) | (run[1:] != run[:-1])
    if np.count_nonzero(unlike) * LEAST_ROWS_PER_BLOCK > batch.rows:
        return None
    blocks = []
    for first, end in pairwise([0, *(np.flatnonzero(unlike) + 1), len(starts)]):
        shape = (end - first, lengths[first])
        span = slice(int(first_steps[first]), int(first_steps[first] + lengths[first]))
        rows = slice(starts[first], starts[first] + shape[0] * shape[1])
        if not grid.has_every_step and not (known := grid.has_step(run[first], span)).all():
            _refuse_step(batch, grid, int(rows.start + np.argmin(known)))
        values = {name: column[rows].reshape(shape) for name, column in batch.values.items()}
        blocks.append(Block(int(run[first]), cells[first:end], span, values))
    return blocks


def _distinct(codes: Codes) -> Codes:
    """`np.unique` would import numpy.ma, which takes longer than scanning a small study."""
    ordered = np.sort(codes)
    return np.asarray(ordered[np.append(True, ordered[1:] != ordered[:-1])])


def _cells(batch: Batch, grid: Grid, codes: dict[str, Codes], rows: Codes | None) -> tuple[Codes, Codes]:
    """The run and the cell that go with the codes of these rows, or of all. Each has one element if it is shared."""
    pathway, test_case, period, asset, vintage, mode = (codes[name] for name in (*RUN_KEYS, *UNIT_KEYS))
    run = (pathway * len(grid.labels["test_case"]) + test_case) * len(grid.labels["period"]) + period
    unit = asset
    if vintage.any() or mode.any():
        unit = grid.unit_of[asset, vintage, mode]
        if unit.min() == UNKNOWN:
            at = int(np.argmin(unit))
            place, named = batch.describe(grid, at if rows is None else int(rows[at]), UNIT_KEYS)
            raise InputError(
                f"{place}: the study has no {named}. "
                "A vintage is a period or a year of the asset's stock, and a mode is named in its ports."
            )
    return run, run * grid.units.height + unit


def _refuse_step(batch: Batch, grid: Grid, row: int) -> NoReturn:
    place, named = batch.describe(grid, row, (*RUN_KEYS, "step"))
    raise InputError(f"{place}: steps has no row for {named}. Add one.")
