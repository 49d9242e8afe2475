"""What is particular to HiGHS: the choice of method, for which docs/performance.md has the evidence."""

from __future__ import annotations

import functools
import importlib.util
import os
import sys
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


@functools.cache
def start_quietly() -> None:
    """With HiPO installed, the first HiGHS of a process writes a banner to standard output, whatever its options."""
    import highspy

    try:
        kept = os.dup(1)
    except OSError:
        return
    if sys.stdout:
        sys.stdout.flush()
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 1)
        try:
            highspy.Highs()
        finally:
            os.dup2(kept, 1)
            os.close(kept)
