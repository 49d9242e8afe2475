"""Scales a programme, hands it to a solver, and checks what comes back."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from pathcost.solver import highs
from pathcost.solver.answer import INACCURATE, OPTIMAL, OTHER_LIMIT, TIME_LIMIT, UNBOUNDED, Answer
from pathcost.solver.matrix import Floats, Matrix
from pathcost.solver.options import Options
from pathcost.solver.scaling import Scaling, lowered_costs

LEAST_COLUMNS_TO_PASS_DIRECTLY = 100_000
"""From here on, cvxpy's copies of the matrix take longer than all the rest of building the model."""
MOST_COLUMNS_OF_HIGHS_QP = 1_000
"""HiGHS has only an active-set method for squares. It did not finish 6,500 columns in 40 s; Clarabel took 1 s."""
_TOLERATED_VIOLATION, _ROUNDING = 1e-5, 1e-10


def solve_matrix(matrix: Matrix, options: Options) -> Answer:
    """The answer has `values` only if they meet the constraints, and `duals` only at a continuous optimum.

    Costs so huge that they would hide the others are lowered first. A plan that is optimal both for the lowered
    costs and for what was taken off them is optimal for their sum.
    """
    deadline = None if options.time_limit is None else time.monotonic() + options.time_limit

    def within_time() -> Options:
        return options if deadline is None else replace(options, time_limit=max(0.0, deadline - time.monotonic()))

    if not (trials := lowered_costs(matrix)):
        return _solve_scaled(matrix, options)
    for cost in trials:
        answer, excess = _solve_scaled(replace(matrix, cost=cost), within_time()), matrix.cost - cost
        if answer.values is None and answer.status != UNBOUNDED:
            return answer
        if answer.values is None:
            continue
        if (answer.values == np.where(excess > 0, matrix.lower, matrix.upper))[excess != 0].all():
            return answer
        alone = solve_matrix(replace(matrix, cost=excess, squares=None), within_time())
        if answer.status != OPTIMAL or alone.status != OPTIMAL or alone.values is None:
            return Answer(alone.status if answer.status == OPTIMAL else answer.status, answer.values, slack=None)
        if excess @ (answer.values - alone.values) <= _ROUNDING * (np.abs(excess) @ np.abs(alone.values)):
            duals = None if answer.duals is None or alone.duals is None else answer.duals + alone.duals
            slack = None if answer.slack is None or alone.slack is None else answer.slack + alone.slack
            convex_duals = tuple(map(np.add, answer.convex_duals, alone.convex_duals))
            return Answer(OPTIMAL, answer.values, duals, slack, convex_duals)
    unproven = _solve_scaled(matrix, within_time())
    return Answer(INACCURATE, unproven.values, slack=None) if unproven.status == OPTIMAL else unproven


def _solve_scaled(matrix: Matrix, options: Options) -> Answer:
    started, scaling = time.monotonic(), Scaling(matrix)
    faint = matrix.part(scaling.faint, np.arange(len(matrix.cost))) if len(scaling.faint) else None
    matrix, integer = scaling.scaled, bool(matrix.integer.any())
    slow_for_highs = matrix.squares is not None and matrix.squares.any() and len(matrix.cost) > MOST_COLUMNS_OF_HIGHS_QP
    if slow_for_highs and options.solver == "HIGHS" and not (integer or options.solver_options):
        options = replace(options, solver="CLARABEL")
    settings = options.for_solver(integer=integer)
    if options.solver == "HIGHS":
        settings = highs.settings_for(matrix) | settings
    if (
        options.solver == "HIGHS"
        and matrix.is_linear
        and not integer
        and len(matrix.cost) >= LEAST_COLUMNS_TO_PASS_DIRECTLY
    ):
        raw = highs.solve_directly(matrix, settings)
    else:
        from pathcost.solver.through_cvxpy import solve_through_cvxpy

        raw = solve_through_cvxpy(matrix, options, settings)
    # cvxpy has one status for every limit, so the clock tells whether it was this one.
    out_of_time = options.time_limit is not None and time.monotonic() - started >= options.time_limit
    status = TIME_LIMIT if raw.status == OTHER_LIMIT and out_of_time else raw.status
    if raw.values is None or len(raw.values) != len(matrix.cost) or not _feasible(matrix, raw.values):
        return Answer(INACCURATE if status == OPTIMAL else status)
    values = scaling.values(np.clip(raw.values, matrix.lower, matrix.upper))
    if faint is not None and not _feasible(faint, values):
        return Answer(INACCURATE if status == OPTIMAL else status)
    answer = Answer(status, values)
    if status == OPTIMAL and raw.duals is not None:
        return replace(answer, duals=scaling.duals(raw.duals), convex_duals=scaling.convex_duals(raw.convex_duals))
    return replace(answer, slack=scaling.objective(raw.slack) if integer and raw.slack is not None else None)


def _feasible(matrix: Matrix, values: Floats) -> bool:
    """A solver that stops early may hand back a point that is no plan at all."""
    sums = matrix.entries @ values
    size = 1 + abs(matrix.entries) @ np.abs(values)
    rows = np.maximum(matrix.row_lower - sums, sums - matrix.row_upper) / size
    bounds = np.maximum(matrix.lower - values, values - matrix.upper) / (1 + np.abs(values))
    fractions = np.abs(values - np.round(values))[matrix.integer]
    return all(bool((violations <= _TOLERATED_VIOLATION).all()) for violations in (rows, bounds, fractions))
