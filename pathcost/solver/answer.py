"""What a solver says of a programme."""

from __future__ import annotations

from dataclasses import dataclass

from pathcost.solver.matrix import Floats

OPTIMAL, INFEASIBLE, UNBOUNDED = "optimal", "infeasible", "unbounded"
TIME_LIMIT, OTHER_LIMIT, INACCURATE, FAILED = "time_limit", "solver_limit", "inaccurate", "solver_error"


@dataclass(frozen=True)
class Answer:
    status: str
    values: Floats | None = None
    duals: Floats | None = None
    """What the objective gains per unit by which a row's binding bound rises."""
    slack: float | None = 0.0
    """How far the objective may lie above the optimum; None if the solver does not say."""
    convex_duals: tuple[Floats, ...] = ()
    """Those of the matrix's `convex` constraints, as cvxpy gives them."""
