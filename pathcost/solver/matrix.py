"""A programme as arrays."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[Any]


@dataclass(frozen=True)
class Matrix:
    """Minimise cost @ x + squares @ x^2, with lower <= x <= upper and row_lower <= entries @ x <= row_upper."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    entries: sp.csr_array
    row_lower: Floats
    row_upper: Floats
    priced: Flags
    """Rows whose duals are wanted, and that must therefore stay rows."""
    convex: Callable[[Any], list[Any]] | None = None
    """Gives further cvxpy constraints on a cvxpy expression for x."""
    squares: Floats | None = None
    """None of them is negative."""

    def objective(self, x: Floats) -> float:
        return float(self.cost @ x + (0 if self.squares is None else self.squares @ x**2))

    @property
    def is_linear(self) -> bool:
        return self.convex is None and (self.squares is None or not self.squares.any())

    def part(self, rows: Indices, columns: Indices) -> Matrix:
        entries = self.entries[rows]
        if len(columns) < len(self.cost):
            entries = entries[:, columns]
        by_column = (self.cost[columns], self.lower[columns], self.upper[columns], self.integer[columns])
        return Matrix(
            *by_column,
            entries,
            self.row_lower[rows],
            self.row_upper[rows],
            self.priced[rows],
            squares=None if self.squares is None else self.squares[columns],
        )
