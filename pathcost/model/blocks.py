"""Splits a pathway for decomposition: the plan is the master, and the dispatch of each run is a block.

A block is the same formulation with the steps of only its own runs. Whatever has no step is in all of them, and is
known again by its keys.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from pathcost.model import results
from pathcost.model.algebra.index import ITEM
from pathcost.model.algebra.program import Families
from pathcost.model.families import costs, formulate, quadratic
from pathcost.model.formulation import Formulation
from pathcost.solver.decomposition.subproblem import NoDecompositionError, Subproblem
from pathcost.solver.matrix import Floats, Indices, Matrix
from pathcost.study.study import Study

Tables = dict[str, pl.DataFrame]


class TiedPeriodsError(NoDecompositionError):
    """A step depends on one in another period."""


def formulated(study: Study, pathway: str, runs: range) -> tuple[Formulation, Matrix]:
    model = formulate(study, pathway, runs=runs)
    return model, replace(model.matrix(costs.objective(model)), squares=quadratic.objective(model))


def names(families: Families) -> pl.DataFrame:
    """The `number` and a unique `name` of each that has no step."""
    parts = [pl.DataFrame(schema={"number": pl.Int64, "name": pl.String})]
    for family in (family for family in families.families if family.index.steps is None):
        keys = family.index.keys[family.entries]
        told = family.index.by or [name for name, kind in keys.schema.items() if name != ITEM and not kind.is_float()]
        name = pl.concat_str(pl.lit(family.kind), pl.struct(told).struct.json_encode())
        parts.append(keys.select(number=pl.Series(family.numbers, dtype=pl.Int64), name=name))
    return pl.concat(parts).with_columns(pl.format("{} {}", "name", pl.int_range(pl.len()).over("name")))


@dataclass
class Blocks:
    """Builds each block, wherever it is called."""

    study: Study
    pathway: str
    runs: list[range]
    variables: pl.DataFrame
    constraints: pl.DataFrame
    """The `names` of the master's."""

    def __call__(self, number: int) -> Block:
        model, matrix = formulated(self.study, self.pathway, self.runs[number])
        if model.steps.tied and len(self.runs[number]) < model.horizon.height:
            raise TiedPeriodsError("its steps depend on those of other periods")
        return Block(
            model, matrix, _in_master(model.variables, self.variables), _in_master(model.constraints, self.constraints)
        )

    def __getstate__(self) -> dict[str, Any]:
        """The tables travel, so that a worker need not see the study's files."""
        tables = {name: self.study.table(name) for name in self.study.tables}
        return vars(self) | {"study": self.study.settings.entries() | tables}

    def __setstate__(self, state: dict[str, Any]) -> None:
        with warnings.catch_warnings(action="ignore"):
            vars(self).update(state, study=Study(**state["study"]))


class Block(Subproblem):
    def __init__(self, model: Formulation, matrix: Matrix, columns: Indices, rows: Indices) -> None:
        super().__init__(matrix, columns, rows)
        self._model, self._cost = model, matrix.cost
        model.keep_only_results()

    def results(self, x: Floats, budgets: Indices, priced: Floats | None) -> tuple[float, frozenset[str], Tables]:
        """Its cost, the columns of `dispatch` that it uses, and its rows of the results."""
        values, duals = self.solution(x, budgets, priced)
        return float(self._cost @ values), results.bases(self._model), results.by_step(self._model, values, duals)


def _in_master(families: Families, master: pl.DataFrame) -> Indices:
    ours = names(families)
    pairs = ours.join(master, on="name", suffix="_master")
    if not pairs.height == ours.height == master.height:
        raise NoDecompositionError("its plan depends on its steps")
    numbers = np.full(len(families), -1)
    numbers[pairs["number"].to_numpy()] = pairs["number_master"].to_numpy()
    return numbers
