"""Collects variables and constraints into a matrix, and remembers the keys of each."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
import scipy.sparse as sp

from pathcost.model.algebra.index import Index
from pathcost.model.algebra.linear import Constraint, Linear, Numbers
from pathcost.model.size import require_room
from pathcost.solver.matrix import Flags, Floats, Indices, Matrix

NO_PERIOD = np.iinfo(np.int32).min
"""Marks a constraint over the whole horizon, and a variable that is given before it."""


@dataclass(frozen=True)
class Family:
    """Consecutive variables or constraints: one for each of these `entries` of the `index`."""

    kind: str
    index: Index
    entries: Indices
    first: int

    @property
    def numbers(self) -> Indices:
        return np.arange(self.first, self.first + len(self.entries))

    @property
    def linear(self) -> Linear:
        """The variables, or the duals of the constraints."""
        return Linear.of(self.index, self.numbers, self.entries if len(self.entries) < self.index.size else None)


class Families:
    """The variables of a programme, or its constraints."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.families: list[Family] = []
        self.lower, self.upper = np.zeros(0), np.zeros(0)
        self.marked = np.zeros(0, bool)
        """Variables that are whole numbers, or constraints that are priced."""

    def __len__(self) -> int:
        return len(self.lower)

    def add(self, kind: str, index: Index, entries: Indices, lower: Numbers, upper: Numbers, marked: Any) -> Family:
        require_room(len(self) + len(entries), self.name)
        self.families.append(Family(kind, index, entries, len(self)))
        self.lower, self.upper, self.marked = (
            np.concatenate([old, np.broadcast_to(new, len(entries))])
            for old, new in ((self.lower, lower), (self.upper, upper), (self.marked, marked))
        )
        return self.families[-1]

    def periods(self) -> Indices:
        """That of each one: for what is built, its vintage."""
        period = pl.coalesce(pl.col("^period$"), pl.col("^vintage$"), pl.repeat(NO_PERIOD, pl.len(), dtype=pl.Int64))
        return np.concatenate([np.zeros(0, int), *(family.index[period][family.entries] for family in self.families)])

    def describe(self, numbers: Indices) -> pl.DataFrame:
        """The `number`, the `kind` and the keys of these."""
        parts = [pl.DataFrame(schema={"kind": pl.String, "number": pl.Int64, "period": pl.Int64, "vintage": pl.Int64})]
        for family in self.families:
            if len(ours := numbers[(numbers >= family.first) & (numbers < family.first + len(family.entries))]):
                keys = family.index.spelled(entries=family.entries[ours - family.first])
                parts.append(keys.with_columns(kind=pl.lit(family.kind), number=pl.Series(ours)))
        return pl.concat(parts, how="diagonal_relaxed")


class Program:
    def __init__(self) -> None:
        self.variables, self.constraints = Families("variables"), Families("constraints")
        self._terms: list[sp.csr_array] = []

    def variable(
        self, kind: str, index: Index, lower: Numbers = 0.0, upper: Numbers = np.inf, *, integer: Flags | bool = False
    ) -> Linear:
        return self.variables.add(kind, index, np.arange(index.size), lower, upper, integer).linear

    def bound(self, variables: Linear, where: Flags | bool = True, **bounds: Numbers) -> None:
        """Replace the `lower` or `upper` bound of variables."""
        chosen = np.broadcast_to(where, variables.index.size)
        for side, values in bounds.items():
            getattr(self.variables, side)[variables.terms.indices[chosen]] = np.broadcast_to(values, len(chosen))[
                chosen
            ]

    def define(self, kind: str, positive_sum: Linear) -> Linear:
        """A variable that equals a sum, so that each constraint that uses it has one term for it."""
        lower, upper = (positive_sum.value(bound) for bound in (self.variables.lower, self.variables.upper))
        variable = self.variable(kind, positive_sum.index, lower, upper)
        self.require(f"definition of {kind}", variable == positive_sum)
        return variable

    def require(self, kind: str, constraint: Constraint, *, priced: bool = False) -> Family:
        """`kind` names the constraint in messages and files. Only a `priced` one is sure to have duals."""
        lower, upper, terms = constraint.lower, constraint.upper, constraint.body.terms
        entries = np.flatnonzero((lower > -np.inf) | (upper < np.inf))
        self._terms.append(terms if len(entries) == len(lower) else terms[entries])
        return self.constraints.add(kind, constraint.body.index, entries, lower[entries], upper[entries], priced)

    def matrix(self, cost: Floats) -> Matrix:
        variables, constraints, terms = self.variables, self.constraints, sp.vstack(self._terms, "csr")
        entries = sp.csr_array((terms.data, terms.indices, terms.indptr), (len(constraints), len(variables)))
        entries.eliminate_zeros()
        self._terms = [sp.csr_array((entries.data, entries.indices, entries.indptr), terms.shape)]
        by_variable = (variables.lower, variables.upper, variables.marked)
        return Matrix(cost, *by_variable, entries, constraints.lower, constraints.upper, constraints.marked)
