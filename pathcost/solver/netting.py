"""Joins two variables that undo each other, such as the directions of a line without losses, into one with a sign.

Left apart, each pair costs a constraint and gives the simplex a tie to stall on.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from pathcost.solver.answer import Answer
from pathcost.solver.matrix import Indices, Matrix


def solve_netted(matrix: Matrix, solve: Callable[[Matrix], Answer]) -> Answer:
    rows, forward, backward = _pairs(matrix)
    if not len(rows):
        return solve(matrix)
    lower, upper = matrix.lower.copy(), matrix.upper.copy()
    lower[forward] = -np.minimum(upper[backward], matrix.row_upper[rows])
    upper[forward] = np.minimum(upper[forward], matrix.row_upper[rows])
    kept_rows = np.delete(np.arange(len(matrix.row_upper)), rows)
    kept_columns = np.delete(np.arange(len(lower)), backward)
    if not len(kept_rows):
        return solve(matrix)
    answer = solve(replace(matrix, lower=lower, upper=upper).part(kept_rows, kept_columns))
    if answer.values is None:
        return answer
    values, duals = np.zeros(len(lower)), np.zeros(len(matrix.row_upper))
    values[kept_columns] = answer.values
    values[forward], values[backward] = np.maximum(values[forward], 0), np.maximum(-values[forward], 0)
    if answer.duals is None:
        return replace(answer, values=values)
    duals[kept_rows] = answer.duals
    return replace(answer, values=values, duals=duals)


def _pairs(matrix: Matrix) -> tuple[Indices, Indices, Indices]:
    """Each constraint x + y <= bound, with its x and y, that is the only place where x and y do not cancel."""
    entries = matrix.entries
    caps = (np.diff(entries.indptr) == 2) & (matrix.row_lower <= 0) & (matrix.row_upper >= 0) & ~matrix.priced
    rows = np.flatnonzero(caps & (matrix.convex is None))
    at = entries.indptr[rows, None] + np.arange(2)
    pairs, plain = entries.indices[at], (matrix.lower == 0) & ~matrix.integer
    if matrix.squares is not None:
        plain &= matrix.squares == 0
    fits = ((entries.data[at] == 1) & plain[pairs]).all(axis=1) & (matrix.cost[pairs].sum(axis=1) == 0)
    fits &= (np.bincount(pairs[fits].ravel(), minlength=len(plain))[pairs] == 1).all(axis=1)
    rows, pairs = rows[fits], pairs[fits]
    both = sp.csr_array((np.ones(pairs.size), (pairs.ravel(), np.arange(pairs.size) // 2)), (len(plain), len(rows)))
    cancel = (entries @ both).count_nonzero(axis=0) == 1 if len(rows) else np.zeros(0, bool)
    return rows[cancel], pairs[cancel, 0], pairs[cancel, 1]
