"""The options of a solve, and what each solver calls them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pathcost.errors import suggestion

DEFAULT_GAP = 1e-6

# A dot separates the name of a nested dict of options from the name within it.
_NAMES = {
    "HIGHS": {"time_limit": "time_limit", "gap": "mip_rel_gap", "threads": "threads"},
    "GUROBI": {"time_limit": "TimeLimit", "gap": "MIPGap", "threads": "Threads"},
    "COPT": {"time_limit": "TimeLimit", "gap": "RelGap", "threads": "Threads"},
    "CPLEX": {
        "time_limit": "cplex_params.timelimit",
        "gap": "cplex_params.mip.tolerances.mipgap",
        "threads": "cplex_params.threads",
    },
    "MOSEK": {
        "time_limit": "mosek_params.MSK_DPAR_OPTIMIZER_MAX_TIME",
        "gap": "mosek_params.MSK_DPAR_MIO_TOL_REL_GAP",
        "threads": "mosek_params.MSK_IPAR_NUM_THREADS",
    },
    "SCIP": {"time_limit": "scip_params.limits/time", "gap": "scip_params.limits/gap"},
    "SCIPY": {"time_limit": "scipy_options.time_limit", "gap": "scipy_options.mip_rel_gap"},
    "CLARABEL": {"time_limit": "time_limit", "threads": "max_threads"},
    "SCS": {"time_limit": "time_limit_secs"},
    "OSQP": {"time_limit": "time_limit"},
}


@dataclass(frozen=True)
class Options:
    solver: str = "HIGHS"
    time_limit: float | None = None
    gap: float | None = None
    threads: int | None = None
    solver_options: Mapping[str, Any] = field(default_factory=dict)

    def problems(self) -> list[str]:
        problems = []
        if self.solver != "HIGHS":
            import cvxpy

            if self.solver not in (installed := cvxpy.installed_solvers()):
                problems.append(f'solver: "{self.solver}" is not installed. {suggestion(self.solver, installed)}')
        if self.time_limit is not None and not 0 <= self.time_limit < math.inf:
            problems.append(f"time limit: {self.time_limit} cannot be used. Give a number of seconds.")
        if self.gap is not None and not 0 <= self.gap < 1:
            problems.append(f"gap: {self.gap} cannot be used. Give a fraction, such as 0.01 for 1%.")
        if self.threads is not None and self.threads < 1:
            problems.append(f"threads: {self.threads} cannot be used. Give 1 or more.")
        problems += [
            f"{name}: pathcost does not know what {self.solver} calls this. Set it among the solver's own options."
            for name in ("time_limit", "gap")
            if getattr(self, name) is not None and name not in _NAMES.get(self.solver, {})
        ]
        return problems

    def for_solver(self, *, integer: bool) -> dict[str, Any]:
        gap = DEFAULT_GAP if self.gap is None else self.gap
        values = {"time_limit": self.time_limit, "gap": gap if integer else None, "threads": self.threads}
        named: dict[str, Any] = {}
        for ours, theirs in _NAMES.get(self.solver, {}).items():
            if values[ours] is not None:
                group, _, name = theirs.partition(".")
                (named.setdefault(group, {}) if name else named)[name or group] = values[ours]
        for name, value in self.solver_options.items():
            named[name] = named.get(name, {}) | dict(value) if isinstance(value, Mapping) else value
        return named
