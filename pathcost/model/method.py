"""Chooses how HiGHS should solve a programme. docs/performance.md has the evidence."""

from __future__ import annotations

import importlib.util
from typing import Any

import numpy as np

from pathcost.model.program import Matrix

LEAST_COLUMNS_FOR_INTERIOR_POINT = 10_000
_DENSE_COLUMN = 50
_DEVEX = 1


def highs_options(matrix: Matrix) -> dict[str, Any]:
    """A capacity is a column with an entry in every step, which makes each simplex iteration dear.

    Large programmes with such columns go to the interior-point method HiPO, with crossover to a vertex. For the
    simplex, Devex pricing saves the extra solve that steepest edge makes with those columns.
    """
    entries = matrix.entries
    if matrix.integer.any() or np.bincount(entries.indices).max(initial=0) < _DENSE_COLUMN:
        return {}
    options: dict[str, Any] = {"simplex_dual_edge_weight_strategy": _DEVEX}
    if entries.shape[1] >= LEAST_COLUMNS_FOR_INTERIOR_POINT and importlib.util.find_spec("highspy_extras"):
        options["solver"] = "hipo"
    return options
