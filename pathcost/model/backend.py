"""Scales a programme, hands it to a solver, and checks what comes back."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pathcost.model import highs
from pathcost.model.answer import INACCURATE, OPTIMAL, OTHER_LIMIT, TIME_LIMIT, Answer
from pathcost.model.options import Options
from pathcost.model.program import Floats, Matrix
from pathcost.model.scaling import Scaling

LEAST_COLUMNS_TO_PASS_DIRECTLY = 100_000
"""From here on, cvxpy's copies of the matrix take longer than all the rest of building the model."""
_TOLERATED_VIOLATION = 1e-5


def solve_matrix(matrix: Matrix, options: Options) -> Answer:
    """The answer has `values` only if they meet the constraints, and `duals` only at a continuous optimum."""
    scaling = Scaling(matrix)
    matrix, integer = scaling.scaled, bool(matrix.integer.any())
    settings = options.for_solver(integer=integer)
    if options.solver == "HIGHS":
        settings = highs.settings_for(matrix) | settings
    if options.solver == "HIGHS" and not integer and len(matrix.cost) >= LEAST_COLUMNS_TO_PASS_DIRECTLY:
        raw = highs.solve_directly(matrix, settings)
    else:
        from pathcost.model.through_cvxpy import solve_through_cvxpy

        raw = solve_through_cvxpy(matrix, options.solver, settings)
    status = TIME_LIMIT if raw.status == OTHER_LIMIT and options.time_limit is not None else raw.status
    if raw.values is None or len(raw.values) != len(matrix.cost) or not _feasible(matrix, raw.values):
        return Answer(INACCURATE if status == OPTIMAL else status)
    answer = Answer(status, scaling.values(np.clip(raw.values, matrix.lower, matrix.upper)))
    if status == OPTIMAL and raw.duals is not None:
        return replace(answer, duals=scaling.duals(raw.duals))
    return replace(answer, slack=scaling.objective(raw.slack) if integer and raw.slack is not None else None)


def _feasible(matrix: Matrix, values: Floats) -> bool:
    """A solver that stops early may hand back a point that is no plan at all."""
    sums = matrix.entries @ values
    size = 1 + abs(matrix.entries) @ np.abs(values)
    lines = np.maximum(matrix.line_lower - sums, sums - matrix.line_upper) / size
    bounds = np.maximum(matrix.lower - values, values - matrix.upper) / (1 + np.abs(values))
    fractions = np.abs(values - np.round(values))[matrix.integer]
    return all(bool((violations <= _TOLERATED_VIOLATION).all()) for violations in (lines, bounds, fractions))
