"""Solves a programme through cvxpy."""

from __future__ import annotations

import threading
import warnings
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from pathcost.errors import InputError
from pathcost.solver import highs
from pathcost.solver.answer import FAILED, INACCURATE, INFEASIBLE, OPTIMAL, OTHER_LIMIT, UNBOUNDED, Answer
from pathcost.solver.matrix import Floats, Matrix
from pathcost.solver.options import Options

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
COMPILING = threading.RLock()


class Statement:
    """A matrix in cvxpy's terms: one variable, and a constraint each for the equations and the inequalities."""

    def __init__(self, matrix: Matrix, x: cp.Variable) -> None:
        self._equal = equal = matrix.row_lower == matrix.row_upper
        self._above, self._below = above, below = [
            np.flatnonzero(np.isfinite(bound) & ~equal) for bound in (matrix.row_upper, matrix.row_lower)
        ]
        unequal = sp.vstack([matrix.entries[above], -matrix.entries[below]], format="csr")
        limit = np.concatenate([matrix.row_upper[above], -matrix.row_lower[below]])
        self._equations = [matrix.entries[equal] @ x == matrix.row_upper[equal]] if equal.any() else []
        self._inequalities = [unequal @ x <= limit] if len(limit) else []
        cost = matrix.cost @ x
        if matrix.squares is not None and matrix.squares.any():
            cost += cp.quad_form(x, sp.diags_array(matrix.squares, format="csc"), assume_PSD=True)
        self.objective, self.constraints = cp.Minimize(cost), self._equations + self._inequalities

    def duals(self, by_constraint: dict[int, Any]) -> Floats:
        duals = np.zeros(len(self._equal))
        for constraint in self._equations:
            duals[self._equal] = -np.ravel(by_constraint[constraint.id])
        for constraint in self._inequalities:
            pushed = np.ravel(by_constraint[constraint.id])
            duals[self._above] -= pushed[: len(self._above)]
            duals[self._below] += pushed[len(self._above) :]
        return duals


def variable_of(matrix: Matrix) -> cp.Variable:
    whole = (np.flatnonzero(matrix.integer),) if matrix.integer.any() else False
    return cp.Variable(len(matrix.cost), name="pathcost", bounds=[matrix.lower, matrix.upper], integer=whole)


def solve_through_cvxpy(matrix: Matrix, options: Options, settings: dict[str, Any]) -> Answer:
    solver = options.solver
    highs.start_quietly()
    with COMPILING:
        x = variable_of(matrix)
        statement, convex = Statement(matrix, x), matrix.convex(x) if matrix.convex else []
        problem = cp.Problem(statement.objective, statement.constraints + convex)
        try:
            data, chain, inverse = problem.get_problem_data(solver, canon_backend="COO", solver_opts=settings)
        except cp.SolverError as error:
            raise InputError(f"solver: {solver} cannot take this model ({error}) {_remedy(problem)}") from None
    try:
        raw = chain.solve_via_data(problem, data, solver_opts=settings)
    except (ValueError, TypeError) as error:
        if not options.solver_options:
            return Answer(FAILED)
        raise InputError(f"solver options: {solver} refused one ({error}). Check its name and type.") from None
    except cp.SolverError:
        return Answer(FAILED)
    with COMPILING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="cvxpy")
        solution = chain.invert(raw, inverse)
    status = _STATUS.get(solution.status, FAILED)
    if status in (INFEASIBLE, UNBOUNDED, FAILED) or x.id not in (solution.primal_vars or {}):
        return Answer(status)
    values = np.asarray(solution.primal_vars[x.id], float).ravel()
    if problem.is_mixed_integer() or status != OPTIMAL:
        return Answer(status, values, None, _slack(solution))
    convex_duals = tuple(np.asarray(solution.dual_vars.get(item.id, np.nan), float) for item in convex)
    return Answer(status, values, statement.duals(solution.dual_vars), convex_duals=convex_duals)


def _remedy(problem: cp.Problem) -> str:
    if problem.is_lp():
        return "Use HIGHS."
    if not problem.is_mixed_integer():
        return "Use CLARABEL, which comes with cvxpy."
    return (
        "It has whole numbers and is not linear. Install SCIP (pip install pyscipopt) and use that as the solver, or "
        "GUROBI, CPLEX or MOSEK."
    )


def _slack(solution: Any) -> float | None:
    statistics = solution.attr.get(cp.settings.EXTRA_STATS)
    for name in ("mip_dual_bound", "ObjBound"):
        bound = statistics.get(name) if isinstance(statistics, dict) else getattr(statistics, name, None)
        if bound is not None:
            return max(0.0, float(solution.opt_val) - float(bound))
    return None
