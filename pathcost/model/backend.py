"""Hands a scaled programme to a solver through cvxpy. No other module imports cvxpy."""

from __future__ import annotations

import threading
import warnings
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from pathcost.errors import InputError
from pathcost.model.method import highs_options, start_quietly
from pathcost.model.options import Options
from pathcost.model.program import Floats, Matrix
from pathcost.model.scaling import Scaling

OPTIMAL, INFEASIBLE, UNBOUNDED = "optimal", "infeasible", "unbounded"
TIME_LIMIT, INACCURATE, FAILED = "time_limit", "inaccurate", "solver_error"
_STATUS = {
    cp.OPTIMAL: OPTIMAL,
    cp.OPTIMAL_INACCURATE: INACCURATE,
    cp.INFEASIBLE: INFEASIBLE,
    cp.INFEASIBLE_INACCURATE: INFEASIBLE,
    cp.settings.INFEASIBLE_OR_UNBOUNDED: INFEASIBLE,
    cp.UNBOUNDED: UNBOUNDED,
    cp.UNBOUNDED_INACCURATE: UNBOUNDED,
}
_TOLERATED_VIOLATION = 1e-5
# cvxpy keeps global state while it compiles. The solvers run outside this lock, and release the GIL.
_COMPILING = threading.Lock()


@dataclass(frozen=True)
class Answer:
    status: str
    values: Floats | None = None
    """Present only if they meet the constraints."""
    duals: Floats | None = None
    """What the objective gains per unit by which a line's binding bound rises."""
    slack: float | None = 0.0
    """How far the objective may lie above the optimum; None if the solver does not say."""


def solve_matrix(matrix: Matrix, options: Options) -> Answer:
    scaling = Scaling(matrix)
    matrix = scaling.scaled
    integer = bool(matrix.integer.any())
    equal = matrix.line_lower == matrix.line_upper
    above, below = (np.flatnonzero(np.isfinite(bound) & ~equal) for bound in (matrix.line_upper, matrix.line_lower))
    settings = options.for_solver(integer=integer)
    if options.solver == "HIGHS":
        settings = {"output_flag": False} | highs_options(matrix) | settings
    with _COMPILING:
        start_quietly()
        whole = (np.flatnonzero(matrix.integer),) if integer else False
        x = cp.Variable(len(matrix.cost), bounds=[matrix.lower, matrix.upper], integer=whole)
        unequal = sp.vstack([matrix.entries[above], -matrix.entries[below]], format="csr")
        limit = np.concatenate([matrix.line_upper[above], -matrix.line_lower[below]])
        equations = [matrix.entries[equal] @ x == matrix.line_upper[equal]] if equal.any() else []
        inequalities = [unequal @ x <= limit] if len(limit) else []
        problem = cp.Problem(cp.Minimize(matrix.cost @ x), equations + inequalities)
        try:
            data, chain, inverse = problem.get_problem_data(options.solver, canon_backend="COO", solver_opts=settings)
        except cp.SolverError as error:
            raise InputError(f"solver: {options.solver} cannot take this model ({error}) Use HIGHS.") from None
    try:
        raw = chain.solve_via_data(problem, data, solver_opts=settings)
    except (ValueError, TypeError) as error:
        if not options.solver_options:
            raise
        raise InputError(f"solver options: {options.solver} refused one ({error}). Check its name and type.") from None
    except cp.SolverError:
        return Answer(FAILED)
    with _COMPILING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="cvxpy")
        solution = chain.invert(raw, inverse)
    status = _status(solution.status, options)
    values = (solution.primal_vars or {}).get(x.id)
    if values is None or status in (INFEASIBLE, UNBOUNDED, FAILED):
        return Answer(status)
    values = np.asarray(values, float).ravel()
    if len(values) != len(matrix.cost) or not _feasible(matrix, values):
        return Answer(INACCURATE if status == OPTIMAL else status)
    values = np.clip(values, matrix.lower, matrix.upper)
    if integer or status != OPTIMAL:
        slack = _slack(solution.attr, float(matrix.cost @ values)) if integer else None
        return Answer(status, scaling.values(values), None, None if slack is None else scaling.objective(slack))
    duals = np.zeros(len(equal))
    for constraint in equations:
        duals[equal] = -np.ravel(solution.dual_vars[constraint.id])
    for constraint in inequalities:
        pushed = np.ravel(solution.dual_vars[constraint.id])
        duals[above] -= pushed[: len(above)]
        duals[below] += pushed[len(above) :]
    return Answer(status, scaling.values(values), scaling.duals(duals))


def _status(status: str, options: Options) -> str:
    if status == cp.USER_LIMIT:
        return TIME_LIMIT if options.time_limit is not None else "solver_limit"
    return _STATUS.get(status, FAILED)


def _feasible(matrix: Matrix, values: Floats) -> bool:
    """A solver that stops early may hand back a point that is no plan at all."""
    sums = matrix.entries @ values
    size = 1 + abs(matrix.entries) @ np.abs(values)
    lines = np.maximum(matrix.line_lower - sums, sums - matrix.line_upper) / size
    bounds = np.maximum(matrix.lower - values, values - matrix.upper) / (1 + np.abs(values))
    fractions = np.abs(values - np.round(values))[matrix.integer]
    return all(bool((violations <= _TOLERATED_VIOLATION).all()) for violations in (lines, bounds, fractions))


def _slack(attributes: dict[str, Any], objective: float) -> float | None:
    statistics = attributes.get(cp.settings.EXTRA_STATS)
    for name in ("mip_dual_bound", "ObjBound"):
        bound = statistics.get(name) if isinstance(statistics, dict) else getattr(statistics, name, None)
        if bound is not None:
            return max(0.0, objective - float(bound))
    return None
