"""Brings a programme's numbers near 1, where a solver's absolute tolerances are meant to work.

Every factor is a power of 2, so scaling changes no digit.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from pathcost.solver.matrix import Floats, Indices, Matrix

_ORDINARY_ENTRIES = (1e-3, 1e3)
_LEAST_SCALED = 1e-3
_WIDEST_SPREAD = 1e9
_DEAREST_SCALED, _LARGEST_SCALED = 1e11, 1e8
_LEAST_VISIBLE = 1e-5
"""A scaled cost below this is within a hundred times a solver's tolerance."""
_NOISE = 1e-6
"""An unscaled cost below this is left over from rounding, or is discounted away."""
_LEAST_GAP, _NARROWED_GAPS = 1e6, (1e3, 1e6, 1e9)


class Scaling:
    def __init__(self, matrix: Matrix) -> None:
        rows = row_factors(matrix.entries, matrix.priced)
        # Amounts that must be met set the unit. Upper bounds do not, as 1e9 often stands for "no bound".
        unit = _unit(np.concatenate([np.maximum(matrix.row_lower, 0) * rows, np.minimum(matrix.row_upper, 0) * rows]))
        unit = max(unit, _floor(np.maximum(matrix.row_lower, 0) * rows, _LARGEST_SCALED))
        self.columns = np.where(matrix.integer, 1.0, unit)
        entries = matrix.entries
        if unit != 1 and matrix.integer.any():
            entries = sp.csr_array(entries @ sp.diags_array(self.columns / unit))
            rows = row_factors(entries, matrix.priced)
        if (rows != 1).any():
            scaled = entries.data * np.repeat(rows, np.diff(entries.indptr))
            entries = sp.csr_array((scaled, entries.indices, entries.indptr), entries.shape)
        self.faint = np.flatnonzero(matrix.priced & (rows < 1 / _WIDEST_SPREAD))
        """Rows with so huge an entry, such as a penalty, that a solver may overlook the others."""
        self.rows = rows / unit
        cost = matrix.cost * self.columns
        squares = None if matrix.squares is None else matrix.squares * self.columns**2
        sizes = cost if squares is None else np.concatenate([cost, squares])
        self._money = max(_unit(sizes), _floor(sizes, _DEAREST_SCALED))
        self.scaled = replace(
            matrix,
            cost=cost / self._money,
            squares=None if squares is None else squares / self._money,
            lower=matrix.lower / self.columns,
            upper=matrix.upper / self.columns,
            entries=entries,
            row_lower=matrix.row_lower * self.rows,
            row_upper=matrix.row_upper * self.rows,
            convex=(convex := matrix.convex) and (lambda x: convex(sp.diags_array(self.columns) @ x)),
        )

    def values(self, scaled: Floats) -> Floats:
        return scaled * self.columns

    def duals(self, scaled: Floats) -> Floats:
        return scaled * self.rows * self._money

    def convex_duals(self, scaled: tuple[Floats, ...]) -> tuple[Floats, ...]:
        return tuple(duals * self._money for duals in scaled)

    def objective(self, scaled: float) -> float:
        return scaled * self._money


def lowered_costs(matrix: Matrix) -> list[Floats]:
    """Nothing, unless huge costs hide others. Then the costs with each wide gap between their sizes narrowed: much
    at first, and less in each further trial."""
    sizes = np.abs(matrix.cost)
    real = sizes[sizes > _NOISE]
    if not len(real) or real.max() < real.min() * _LEAST_GAP / _LEAST_VISIBLE:
        return []
    if np.abs(Scaling(matrix).scaled.cost[sizes > _NOISE]).min() >= _LEAST_VISIBLE:
        return []
    levels = np.unique(real)
    gaps = levels[1:] / levels[:-1]
    level_of = np.searchsorted(levels[1:], sizes, side="right")
    trials = []
    for narrowed in _NARROWED_GAPS if gaps.max() >= _LEAST_GAP else ():
        steps = np.where(gaps >= _LEAST_GAP, _power_of_two(np.maximum(gaps / narrowed, 1)), 1.0)
        trials.append(matrix.cost / np.cumprod(np.append(1.0, steps))[level_of])
    return trials


def _power_of_two(values: Floats | float) -> Floats:
    return np.asarray(np.exp2(np.round(np.log2(values))))


def _unit(values: Floats) -> float:
    """A low quantile of the sizes, or less: many penalties of 1e9 must not push one real cost below the tolerance."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return 1.0
    typical = float(np.quantile(sizes[:: 1 + len(sizes) // 10_000], 0.1))
    least = sizes[sizes > typical / _WIDEST_SPREAD / 1e3].min()
    return float(_power_of_two(np.clip(least / _LEAST_SCALED, typical / _WIDEST_SPREAD, typical)))


def _floor(values: Floats, most: float) -> float:
    """The unit that keeps the largest value below `most`, so that a rounding residue cannot blow up the others."""
    return float(_power_of_two(np.abs(values[np.isfinite(values)]).max(initial=1e-290) / most))


def row_factors(entries: sp.csr_array, priced: Indices) -> Floats:
    """Only rows far from 1 are scaled, by the geometric mean of their extremes."""
    factors = np.ones(entries.shape[0])
    filled = np.flatnonzero(np.diff(entries.indptr))
    if len(filled):
        sizes, starts = np.abs(entries.data), entries.indptr[filled]
        least, most = np.minimum.reduceat(sizes, starts), np.maximum.reduceat(sizes, starts)
        odd = (most < _ORDINARY_ENTRIES[0]) | (least > _ORDINARY_ENTRIES[1]) | (most > _ORDINARY_ENTRIES[1] ** 2)
        # In a priced row a tiny entry comes from a small unit and matters; elsewhere it is as good as 0.
        least = np.maximum(least, most * 1e-12)
        odd |= priced[filled] & (least < _ORDINARY_ENTRIES[0] ** 2)
        factors[filled[odd]] = 1 / _power_of_two(np.sqrt(least[odd]) * np.sqrt(most[odd]))
    return factors
