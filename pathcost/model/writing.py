"""Writes a programme for another solver, with each variable and constraint named by its keys."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from pathcost.errors import InputError
from pathcost.model.algebra.program import Families, Program
from pathcost.solver import highs
from pathcost.solver.matrix import Matrix

_KEYS = ("name", "entry", "relation", "row", "asset", "node", "carrier", "basis", "direction", "mode", "vintage")
_WHEN = ("test_case", "period", "step")
_LONGEST = 200


def write(program: Program, matrix: Matrix, path: Path) -> None:
    if path.suffix.lower() not in (".mps", ".lp"):
        raise InputError(f"{path}: a model is written as .mps or .lp. Give the file one of these endings.")
    if matrix.convex:
        raise InputError(f"{path}: the file can hold only linear constraints on sums. Solve model.problem instead.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        staged = Path(folder, f"model{path.suffix.lower()}")
        if not highs.write(matrix, _names(program.variables), _names(program.constraints), staged):
            raise InputError(f"{path}: the model could not be written. Look for a cost or bound above 1e15.")
        staged.replace(path)


def _names(families: Families) -> list[str]:
    """Such as `balance(north,power,dry,2030,17)`, in the letters that both formats allow."""
    rows = families.describe(np.arange(len(families)))
    keys = [pl.col(key).cast(pl.String) for key in (*_KEYS, *_WHEN) if key in rows.columns]
    words = (key.str.replace_all("[^A-Za-z0-9.]+", "_") for key in keys)
    kind = pl.col("kind").str.replace_all("[^a-z]+", "_")
    name = pl.format("{}({})", kind, pl.concat_str(words, separator=",", ignore_nulls=True).str.slice(0, _LONGEST))
    return rows.select(pl.when(name.is_unique()).then(name).otherwise(pl.format("{}#{}", name, "number")))[
        :, 0
    ].to_list()
