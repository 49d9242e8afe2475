"""Smooth functions that are dear to evaluate, as piecewise Chebyshev series, and all the zeros of such a series."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev
from numpy.typing import NDArray

Values = NDArray[np.float64]
Sampler = Callable[[float], tuple[Values, Values]]
"""Gives the functions' values at a point, and the sizes of the sums that they were rounded in."""

_DEGREES = (8, 16, 32, 64)  # Each has the nodes of the one before.
_NARROWEST = 1e-3
# As shares of a size: what a series may miss by, what it cannot be trusted to sign, and what is only rounding.
_ACCURACY, _DOUBTFUL, _ROUNDING = 1e-11, 1e-8, 5e-14


@dataclass(frozen=True)
class Piece:
    low: float
    high: float
    coefficients: Values
    """A column for each function."""
    sizes: Values

    def series(self, mix: Values) -> Chebyshev:
        return Chebyshev(self.coefficients @ mix, domain=[self.low, self.high])


def fit(sample: Sampler, low: float, high: float) -> list[Piece]:
    """Double the nodes, and then halve the range, until the series' last terms are negligible."""
    known: dict[float, tuple[Values, Values]] = {}
    for degree in _DEGREES:
        nodes = -np.cos(np.pi * (np.arange(degree + 1) / degree))
        points = (low * (1 - nodes) / 2 + high * (1 + nodes) / 2).tolist()
        known |= {point: sample(point) for point in points if point not in known}
        values, sizes = (np.array([known[point][part] for point in points]) for part in (0, 1))
        coefficients = chebyshev.chebfit(nodes, values, degree)
        piece = Piece(low, high, coefficients, sizes.max(axis=0))
        tail = np.abs(coefficients[-3:]).max(axis=0)
        if (tail <= _ACCURACY * sizes.min(axis=0)).all() or high - low < _NARROWEST:
            return [piece]
        if degree >= 32 and (tail > 1e-5 * piece.sizes).any():
            break  # A kink, or so steep a fall that more nodes will not do.
    middle = (low + high) / 2
    return [*fit(sample, low, middle), *fit(sample, middle, high)]


def evaluate(pieces: Sequence[Piece], points: Values) -> Values:
    """A row for each point, and a column for each function."""
    values = np.full((len(points), pieces[0].coefficients.shape[1]), np.nan)
    for piece in pieces:
        inside = (piece.low <= points) & (points <= piece.high)
        scaled = (2 * points[inside] - piece.low - piece.high) / (piece.high - piece.low)
        values[inside] = chebyshev.chebval(scaled, piece.coefficients).T
    return values


def zeros(pieces: Sequence[Piece], sample: Sampler, mix: Values) -> list[float] | None:
    """Where a weighted sum of the functions is 0, or None if it is so everywhere.

    Between its turning points the sum is monotone. So each zero is either one of those points or the ends, where
    the sum touches 0, or is alone between two that differ in sign. Every zero is confirmed by `sample`.
    """

    def exact(point: float) -> float:
        values, sizes = sample(point)
        return float(values @ mix / (sizes @ np.abs(mix) or 1.0))

    marks: dict[float, tuple[float, Chebyshev]] = {}
    flat = True
    for piece in pieces:
        series = piece.series(mix) / (piece.sizes @ np.abs(mix) or 1.0)
        flat &= bool(np.abs(series.coef).max() <= _ROUNDING)
        for point in (piece.low, *_turning_points(series), piece.high):
            estimate = float(series(point))
            value = exact(point) if abs(estimate) < _DOUBTFUL else estimate
            marks[point] = (value, series)
    if flat:
        return None
    found = []
    for touching, run in itertools.groupby(marks, key=lambda point: abs(marks[point][0]) <= _ROUNDING):
        points = list(run)
        if touching:
            ends = [point for point in points if point in (pieces[0].low, pieces[-1].high)]
            found += ends or [min(points, key=lambda point: abs(marks[point][0]))]
            continue
        for left, right in itertools.pairwise(points):
            if marks[left][0] * marks[right][0] < 0:
                found += _crossing(marks[left][1], exact, left, right)
    return found


def _turning_points(series: Chebyshev) -> list[float]:
    """A few too many do no harm, so nearly real ones count."""
    low, high = series.domain
    slope = series.trim(max(1e-14 * np.abs(series.coef).max(), 1e-16)).deriv()
    roots = np.asarray(slope.roots(), dtype=complex)
    return sorted({float(root.real) for root in roots if abs(root.imag) < 1e-4 and low < root.real < high})


def _crossing(series: Chebyshev, exact: Callable[[float], float], left: float, right: float) -> list[float]:
    """The series' zero is nearly always good enough. There is none where the sign changes by a jump."""
    from scipy.optimize import brentq

    for function, tolerance in ((series, _ROUNDING), (exact, _ACCURACY)):
        if function(left) * function(right) < 0:
            point = float(brentq(function, left, right, xtol=1e-16, disp=False))
            if abs(exact(point)) <= tolerance:
                return [point]
    return []
