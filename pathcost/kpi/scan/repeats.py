"""Finds rows of `dispatch` that have the same keys, at the price of at most one bit per possible row."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pathcost.errors import InputError
from pathcost.kpi.scan.batches import BATCH_ROWS, Reader
from pathcost.kpi.scan.grid import Codes, Grid
from pathcost.kpi.scan.layout import Block, Rows, scattered

_BIT = np.left_shift(1, np.arange(8)).astype(np.uint8)


class Repeats:
    """A row's position is cell x steps + step. Blocks are kept as ranges of positions, other rows as bits."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._ranges: list[tuple[Codes, int]] = []
        self._marked = 0
        self._lock = threading.Lock()

    @cached_property
    def _bits(self) -> NDArray[np.uint8]:
        return np.zeros(self._grid.cell_count * self._grid.steps // 8 + 1, np.uint8)

    def add(self, rows: Rows) -> None:
        if isinstance(rows, Block):
            self._ranges.append((rows.cells * self._grid.steps + rows.steps.start, rows.steps.stop - rows.steps.start))
        else:
            self._mark(rows.cells * self._grid.steps + rows.steps)

    def check(self, readers: Sequence[Reader]) -> None:
        if self._ranges_overlap() or (self._marked and self._bits_collided()):
            self._refuse_first(readers)

    def steps_of(self, cell: int) -> NDArray[np.bool_]:
        """Whether the cell has a row for each step."""
        positions = cell * self._grid.steps + np.arange(self._grid.steps)
        if self._marked:
            return np.asarray((self._bits[positions >> 3] & _BIT[positions & 7]) != 0)
        seen = np.zeros(len(positions), bool)
        for starts, length in self._ranges:
            ours = starts[(starts >= positions[0]) & (starts <= positions[-1])] - positions[0]
            seen[ours[:, None] + np.arange(length)] = True
        return seen

    def _mark(self, positions: Codes) -> None:
        # Adding a bit that is already set carries, which leaves fewer bits set than rows were marked.
        at, bit = positions >> 3, np.take(_BIT, positions & 7)
        with self._lock:
            np.add.at(self._bits, at, bit)
            self._marked += len(positions)

    def _ranges_overlap(self) -> bool:
        if not self._ranges:
            return False
        starts = np.sort(np.concatenate([starts for starts, _ in self._ranges]))
        ends = np.sort(np.concatenate([starts + length for starts, length in self._ranges]))
        return bool((starts[1:] < ends[:-1]).any())

    def _bits_collided(self) -> bool:
        for starts, length in self._ranges:
            self._mark((starts[:, None] + np.arange(length)).ravel())
        pieces = np.array_split(self._bits, len(self._bits) // BATCH_ROWS + 1)
        return sum(int(np.bitwise_count(piece).sum()) for piece in pieces) != self._marked

    def _refuse_first(self, readers: Sequence[Reader]) -> None:
        """Read the table again, this time exactly, to tell the user which row it is."""
        grid = self._grid
        self._bits[:] = 0
        for batch in (batch for reader in readers for batch in reader()):
            rows = scattered(batch, grid)
            positions = rows.cells * grid.steps + rows.steps
            repeated = np.ones(batch.rows, bool)
            repeated[np.unique(positions, return_index=True)[1]] = False
            repeated |= (self._bits[positions >> 3] & _BIT[positions & 7]) != 0
            if repeated.any():
                place, named = batch.describe(grid, int(np.argmax(repeated)))
                raise InputError(f"{place}: duplicate of an earlier row ({named}). Keep one of the two.")
            self._mark(positions)
        raise InputError(f"{grid.source.label}: it changed while it was being read. Run again.")
