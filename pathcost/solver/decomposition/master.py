"""The shared columns, each block's share of the shared rows, and the cuts that stand in for the blocks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from pathcost.solver import highs
from pathcost.solver.decomposition.subproblem import Cut, NoDecompositionError, Survey
from pathcost.solver.matrix import Floats, Indices, Matrix
from pathcost.solver.scaling import row_factors

_INTERIOR = {"output_flag": False, "solver": "ipx", "run_crossover": "off", "presolve": "off"}
_LARGEST_ENTRY = 1e6


@dataclass(frozen=True)
class Vertex:
    x: Floats
    bound: float
    """No plan costs less, unless it was found within a box."""
    duals: Floats


class Master:
    """Its `x` are the given columns and then the budgets. Each block's cost is a further column, which stays inside."""

    def __init__(self, matrix: Matrix, surveys: Sequence[Survey]) -> None:
        self._surveys, (self._height, given) = surveys, matrix.entries.shape
        rows = np.concatenate([survey.rows for survey in surveys])
        sharing = np.bincount(rows, minlength=self._height)
        split = sharing[rows] > 1
        numbers = np.where(split, given + np.cumsum(split) - 1, -1)
        self.budgets: list[Indices] = np.split(numbers, np.cumsum([len(survey.rows) for survey in surveys])[:-1])
        self._held = sharing == 1
        least, most, size = (
            np.concatenate([getattr(s, name) for s in surveys])[split] for name in ("least", "most", "size")
        )
        count, blocks = int(split.sum()), len(surveys)
        self.width, self.cost = given + count, np.append(matrix.cost, np.zeros(count))
        self.integer = np.append(matrix.integer, np.zeros(count, bool))

        unit = float(np.median([survey.unit for survey in surveys]))
        prices = np.abs(matrix.cost[(matrix.cost != 0) & ~matrix.integer & (matrix.lower < matrix.upper)])
        self.money = unit * float(np.median(prices)) / 1e3 if len(prices) else unit
        self._units = np.concatenate([np.where(matrix.integer, 1.0, unit), size / 10, np.full(blocks, self.money)])
        shares = sp.csr_array((np.ones(count), (rows[split], np.arange(count))), (self._height, count + blocks))
        entries = sp.csr_array(sp.hstack([matrix.entries, shares]) @ sp.diags_array(self._units / unit))
        self._factors = [row_factors(entries, matrix.priced) / unit]
        self._matrix = Matrix(
            np.append(self.cost, np.ones(blocks)) * self._units / self.money,
            np.concatenate([matrix.lower, least, [survey.least_cost for survey in surveys]]) / self._units,
            np.concatenate([matrix.upper, most, np.full(blocks, np.inf)]) / self._units,
            np.zeros(len(self._units), bool),
            sp.csr_array(sp.diags_array(self._factors[0] * unit) @ entries),
            np.where(self._held, -np.inf, matrix.row_lower * self._factors[0]),
            np.where(self._held, np.inf, matrix.row_upper * self._factors[0]),
            matrix.priced,
        )
        self._cuts: list[tuple[int, Floats]] = []

    def add(self, x: Floats, cuts: Sequence[Cut]) -> None:
        slopes, matrix = sp.vstack([cut.slope for cut in cuts], "csr"), self._matrix
        feasible = np.array([cut.feasible for cut in cuts])
        entries = sp.csr_array(sp.hstack([-slopes, sp.diags_array(feasible * 1.0)]) @ sp.diags_array(self._units))
        largest = np.maximum(abs(entries).max(axis=1).toarray(), 1e-300)
        factors = np.where(
            feasible, np.minimum(1 / self.money, _LARGEST_ENTRY / largest), np.minimum(10 / largest, 1e9)
        )
        self._matrix = replace(
            matrix,
            entries=sp.vstack([matrix.entries, sp.diags_array(factors) @ entries], "csr"),
            row_lower=np.append(matrix.row_lower, (np.array([cut.value for cut in cuts]) - slopes @ x) * factors),
            row_upper=np.append(matrix.row_upper, np.full(len(cuts), np.inf)),
        )
        self._factors.append(factors)
        self._cuts += [(block, cut.duals) for block, cut in enumerate(cuts)]

    def vertex(self, decisions: Floats | None, box: float = np.inf, *, gap: float | None = None) -> Vertex | None:
        """The best plan by the cuts so far: with whole numbers to this `gap`, as in `decisions`, or else relaxed.

        None if the cuts do not yet bound it. Its `bound` is infinite if there is no plan at all.
        """
        matrix = self._narrowed(decisions, box)
        if gap is not None:
            matrix = replace(matrix, integer=np.append(self.integer, np.zeros(len(self._surveys), bool)))
        for more in ({}, {"presolve": "off"}, {"solver": "ipx"}):
            solver = self._run(
                matrix, highs.PRECISE | {"mip_rel_gap": gap or 0.0, "mip_feasibility_tolerance": 1e-9} | more
            )
            status, solution = solver.getModelStatus().name, solver.getSolution()
            if status == "kOptimal":
                bound = solver.getObjectiveValue() if gap is None else solver.getInfo().mip_dual_bound
                return Vertex(self._x(matrix, solution.col_value), bound * self.money, np.array(solution.row_dual))
            if status == "kInfeasible" and more:
                return Vertex(np.zeros(0), np.inf, np.zeros(0))
            if status == "kUnbounded" or (status == "kUnboundedOrInfeasible" and more):
                return None
        raise NoDecompositionError("the master is at the edge of the solver's precision")

    def interior(self, decisions: Floats | None, level: float, near: Floats) -> Floats | None:
        """A plan well inside those that the cuts allow at this cost. Vertices would leap from corner to corner."""
        matrix = self._narrowed(decisions, 10 * (1 + np.abs(near / self._units[: self.width]).max(initial=0)))
        matrix = replace(
            matrix,
            cost=np.zeros_like(matrix.cost),
            entries=sp.vstack([matrix.entries, sp.csr_array(matrix.cost[None])], "csr"),
            row_lower=np.append(matrix.row_lower, -np.inf),
            row_upper=np.append(matrix.row_upper, level / self.money),
        )
        solver = self._run(matrix, _INTERIOR)
        values = np.clip(solver.getSolution().col_value, matrix.lower, matrix.upper)
        sums, given = (matrix.entries @ values)[: self._height], slice(self._height)
        missed = np.maximum(matrix.row_lower[given] - sums, sums - matrix.row_upper[given]) / (1 + np.abs(sums))
        sound = solver.getModelStatus().name == "kOptimal" and missed.max(initial=0) < 1e-8
        return self._x(matrix, values) if sound else None

    def duals(self, vertex: Vertex) -> tuple[Floats, list[Floats]]:
        """Those of the whole programme: of the given rows, and of each block's priced rows.

        A block's own duals at the last plan would miss the rents of scarcity. The right ones are those behind its
        cuts, each weighed by that cut's dual.
        """
        duals = vertex.duals * np.concatenate(self._factors)[: len(vertex.duals)] * self.money
        of_blocks = [np.zeros(len(survey.priced)) for survey in self._surveys]
        for cut in np.flatnonzero(duals[self._height :]):
            block, behind = self._cuts[cut]
            of_blocks[block] += duals[self._height + cut] * behind
        for survey, ours in zip(self._surveys, of_blocks, strict=True):
            held = np.append(self._held, False)[survey.priced]
            duals[survey.priced[held]] = ours[held]
        return duals[: self._height], of_blocks

    def _narrowed(self, decisions: Floats | None, box: float) -> Matrix:
        matrix, reach = self._matrix, np.append(np.full(self.width, box), np.full(len(self._surveys), box * 1e6))
        lower = np.where(np.isfinite(matrix.lower), matrix.lower, np.minimum(matrix.upper, 0) - reach)
        upper = np.where(np.isfinite(matrix.upper), matrix.upper, np.maximum(matrix.lower, 0) + reach)
        upper[self.width :] = np.inf
        if decisions is not None:
            whole = np.flatnonzero(self.integer)
            lower[whole] = upper[whole] = np.round(decisions[whole])
        return replace(matrix, lower=lower, upper=upper)

    def _x(self, matrix: Matrix, values: Any) -> Floats:
        return np.asarray(np.clip(values, matrix.lower, matrix.upper) * self._units)[: self.width]

    @staticmethod
    def _run(matrix: Matrix, settings: dict[str, Any]) -> Any:
        if (solver := highs.holding(matrix, settings)) is None:
            raise NoDecompositionError("the master has extreme numbers")
        solver.run()
        return solver
