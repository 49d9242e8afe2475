"""Shrinks a programme before the solver sees it, and splits it into parts that do not touch."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from pathcost.solver.matrix import Floats, Indices, Matrix

TOLERANCE = 1e-7
LEAST_COLUMNS_PER_PART = 20_000
_ROUNDS = 4


@dataclass(frozen=True)
class Reduced:
    """`matrix` has only these `rows` and `columns` of the original; `values` holds those that are fixed."""

    matrix: Matrix
    rows: Indices
    columns: Indices
    values: Floats


def reduce(matrix: Matrix) -> Reduced | None:
    """Turn rows with one free column into bounds, and take out fixed columns. None if that shows it infeasible."""
    lower, upper, entries = matrix.lower.copy(), matrix.upper.copy(), matrix.entries
    pattern = sp.csr_array((np.ones(entries.nnz), entries.indices, entries.indptr), entries.shape)
    kept = np.isfinite(matrix.row_lower) | np.isfinite(matrix.row_upper)
    for remaining in reversed(range(_ROUNDS)):
        free = lower < upper
        values = np.where(free, 0.0, lower)
        constant, counts = entries @ values, pattern @ free
        row_lower, row_upper = matrix.row_lower - constant, matrix.row_upper - constant
        single = np.flatnonzero(kept & (counts == 1) & ~matrix.priced)
        if not remaining or not len(single):
            break
        terms = entries[single].tocoo()
        row, column, factor = (part[free[terms.col]] for part in (single[terms.row], terms.col, terms.data))
        ends = row_lower[row] / factor, row_upper[row] / factor
        np.maximum.at(lower, column, np.minimum(*ends))
        np.minimum.at(upper, column, np.maximum(*ends))
        kept[single] = False
        lower[matrix.integer] = np.ceil(lower[matrix.integer] - TOLERANCE)
        upper[matrix.integer] = np.floor(upper[matrix.integer] + TOLERANCE)
        crossed = lower > upper
        if (lower[crossed] - upper[crossed] > TOLERANCE * (1 + np.abs(lower[crossed]))).any():
            return None
        upper[crossed] = lower[crossed]
    empty = np.flatnonzero(kept & (counts == 0))
    allowed = TOLERANCE * (1 + abs(entries[empty]) @ np.abs(values))
    if (np.maximum(row_lower[empty], -row_upper[empty]) > allowed).any():
        return None
    rows, columns = np.flatnonzero(kept & (counts > 0)), np.flatnonzero(free)
    moved = replace(matrix, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
    return Reduced(moved.part(rows, columns), rows, columns, values)


def split(matrix: Matrix) -> list[tuple[Indices, Indices]]:
    """Rows and columns of parts that can be solved on their own. Small ones are bundled, as each has a set-up cost."""
    row_count, column_count = matrix.entries.shape
    if column_count < 2 * LEAST_COLUMNS_PER_PART or matrix.integer.any():
        return [(np.arange(row_count), np.arange(column_count))]
    entries, size = matrix.entries, row_count + column_count
    starts = np.concatenate([np.zeros(column_count, entries.indptr.dtype), entries.indptr])
    graph = sp.csr_array((entries.data, entries.indices, starts), (size, size))
    _, component = connected_components(graph, directed=False)
    sizes = np.bincount(component[:column_count], minlength=component.max() + 1)
    bundle = np.unique((np.cumsum(sizes) - sizes) // LEAST_COLUMNS_PER_PART, return_inverse=True)[1][component]
    return list(
        zip(_members(bundle[column_count:], bundle.max()), _members(bundle[:column_count], bundle.max()), strict=True)
    )


def _members(bundle: Indices, last: int) -> list[Indices]:
    return np.split(np.argsort(bundle, kind="stable"), np.cumsum(np.bincount(bundle, minlength=last + 1))[:-1])
