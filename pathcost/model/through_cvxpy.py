"""Solves a programme through cvxpy, as one variable and two constraints."""

from __future__ import annotations

import threading
import warnings
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from pathcost.errors import InputError
from pathcost.model import highs
from pathcost.model.answer import FAILED, INACCURATE, INFEASIBLE, OPTIMAL, OTHER_LIMIT, UNBOUNDED, Answer
from pathcost.model.options import Options
from pathcost.model.program import Matrix

_STATUS = {
    cp.OPTIMAL: OPTIMAL,
    cp.OPTIMAL_INACCURATE: INACCURATE,
    cp.USER_LIMIT: OTHER_LIMIT,
    cp.INFEASIBLE: INFEASIBLE,
    cp.INFEASIBLE_INACCURATE: INFEASIBLE,
    cp.settings.INFEASIBLE_OR_UNBOUNDED: INFEASIBLE,
    cp.UNBOUNDED: UNBOUNDED,
    cp.UNBOUNDED_INACCURATE: UNBOUNDED,
}
# cvxpy keeps global state while it compiles. The solvers run outside this lock, and release the GIL.
_COMPILING = threading.Lock()


def solve_through_cvxpy(matrix: Matrix, options: Options, settings: dict[str, Any]) -> Answer:
    solver, integer = options.solver, bool(matrix.integer.any())
    equal = matrix.line_lower == matrix.line_upper
    above, below = (np.flatnonzero(np.isfinite(bound) & ~equal) for bound in (matrix.line_upper, matrix.line_lower))
    highs.start_quietly()
    with _COMPILING:
        whole = (np.flatnonzero(matrix.integer),) if integer else False
        x = cp.Variable(len(matrix.cost), bounds=[matrix.lower, matrix.upper], integer=whole)
        unequal = sp.vstack([matrix.entries[above], -matrix.entries[below]], format="csr")
        limit = np.concatenate([matrix.line_upper[above], -matrix.line_lower[below]])
        equations = [matrix.entries[equal] @ x == matrix.line_upper[equal]] if equal.any() else []
        inequalities = [unequal @ x <= limit] if len(limit) else []
        problem = cp.Problem(cp.Minimize(matrix.cost @ x), equations + inequalities)
        try:
            data, chain, inverse = problem.get_problem_data(solver, canon_backend="COO", solver_opts=settings)
        except cp.SolverError as error:
            raise InputError(f"solver: {solver} cannot take this model ({error}) Use HIGHS.") from None
    try:
        raw = chain.solve_via_data(problem, data, solver_opts=settings)
    except (ValueError, TypeError) as error:
        if not options.solver_options:
            return Answer(FAILED)
        raise InputError(f"solver options: {solver} refused one ({error}). Check its name and type.") from None
    except cp.SolverError:
        return Answer(FAILED)
    with _COMPILING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="cvxpy")
        solution = chain.invert(raw, inverse)
    status = _STATUS.get(solution.status, FAILED)
    if status in (INFEASIBLE, UNBOUNDED, FAILED) or x.id not in (solution.primal_vars or {}):
        return Answer(status)
    values = np.asarray(solution.primal_vars[x.id], float).ravel()
    if integer or status != OPTIMAL:
        return Answer(status, values, None, _slack(solution))
    duals = np.zeros(len(equal))
    for constraint in equations:
        duals[equal] = -np.ravel(solution.dual_vars[constraint.id])
    for constraint in inequalities:
        pushed = np.ravel(solution.dual_vars[constraint.id])
        duals[above] -= pushed[: len(above)]
        duals[below] += pushed[len(above) :]
    return Answer(status, values, duals)


def _slack(solution: Any) -> float | None:
    statistics = solution.attr.get(cp.settings.EXTRA_STATS)
    for name in ("mip_dual_bound", "ObjBound"):
        bound = statistics.get(name) if isinstance(statistics, dict) else getattr(statistics, name, None)
        if bound is not None:
            return max(0.0, float(solution.opt_val) - float(bound))
    return None
