"""What is particular to HiGHS: the choice of method, a direct hand-off for large linear programmes, and files."""

from __future__ import annotations

import importlib.util
import os
import sys
import threading
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from pathcost.errors import InputError
from pathcost.solver.answer import FAILED, INFEASIBLE, OPTIMAL, OTHER_LIMIT, UNBOUNDED, Answer
from pathcost.solver.matrix import Matrix

LEAST_COLUMNS_FOR_INTERIOR_POINT = 10_000
_DENSE_COLUMN = 50
DEVEX = 1
PRECISE = {"output_flag": False, "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
_STATUS = {
    "kOptimal": OPTIMAL,
    "kInfeasible": INFEASIBLE,
    "kUnboundedOrInfeasible": INFEASIBLE,
    "kUnbounded": UNBOUNDED,
    **dict.fromkeys(["kTimeLimit", "kIterationLimit", "kMemoryLimit", "kObjectiveBound"], OTHER_LIMIT),
}
_STARTING, _STARTED = threading.Lock(), threading.Event()


def settings_for(matrix: Matrix) -> dict[str, Any]:
    """A column with entries in many rows makes each simplex iteration dear.

    Large programmes with such columns go to the interior-point method HiPO, with crossover to a vertex. For the
    simplex, Devex pricing saves the extra solve that steepest edge makes with those columns.
    """
    settings: dict[str, Any] = {"output_flag": False}
    if (
        matrix.integer.any()
        or not matrix.is_linear
        or np.bincount(matrix.entries.indices).max(initial=0) < _DENSE_COLUMN
    ):
        return settings
    if len(matrix.cost) >= LEAST_COLUMNS_FOR_INTERIOR_POINT and importlib.util.find_spec("highspy_extras"):
        settings["solver"] = "hipo"
    return settings | {"simplex_dual_edge_weight_strategy": DEVEX}


def solve_directly(matrix: Matrix, settings: dict[str, Any]) -> Answer:
    if (solver := holding(matrix, settings)) is None:
        return Answer(FAILED)
    solver.run()
    status, solution = _STATUS.get(solver.getModelStatus().name, FAILED), solver.getSolution()
    if status not in (OPTIMAL, OTHER_LIMIT):
        return Answer(status)
    return Answer(status, np.array(solution.col_value), np.array(solution.row_dual))


def write(matrix: Matrix, column_names: list[str], row_names: list[str], path: Path) -> bool:
    """Whether it worked."""
    if (solver := holding(matrix, {"output_flag": False})) is None:
        return False
    model = solver.getModel()
    model.lp_.col_names_, model.lp_.row_names_ = column_names, row_names
    if matrix.squares is not None and matrix.squares.any():
        hessian, squared = model.hessian_, np.flatnonzero(matrix.squares)
        hessian.dim_, hessian.start_ = len(matrix.cost), np.searchsorted(squared, np.arange(len(matrix.cost) + 1))
        hessian.index_, hessian.value_ = squared, 2 * matrix.squares[squared]
    return highspy.HighsStatus.kError not in (solver.passModel(model), solver.writeModel(str(path)))


def holding(matrix: Matrix, settings: dict[str, Any]) -> highspy.Highs | None:
    start_quietly()
    solver = highspy.Highs()
    for name, value in settings.items():
        if solver.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise InputError(f"solver options: HIGHS refused {name} = {value!r}. Check its name and type.")
    entries = matrix.entries
    rows, columns = entries.shape
    form = (columns, rows, entries.nnz, int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0)
    bounds = (matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper)
    coefficients = (entries.indptr[:-1], entries.indices, entries.data)
    status = solver.passModel(*form, matrix.cost, *bounds, *coefficients, matrix.integer.astype(np.int32))
    return None if status == highspy.HighsStatus.kError else solver


def start_quietly() -> None:
    """With HiPO installed, the first HiGHS of a process writes a banner to standard output, whatever its options."""
    with _STARTING:
        if _STARTED.is_set() or sys.__stdout__ is None:
            return
        sys.__stdout__.flush()
        kept = os.dup(1)
        try:
            with Path(os.devnull).open("w") as nowhere:
                os.dup2(nowhere.fileno(), 1)
                highspy.Highs()
        finally:
            os.dup2(kept, 1)
            os.close(kept)
        _STARTED.set()
