"""Linear expressions, and the constraints that comparing them gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
import scipy.sparse as sp
from numpy.typing import NDArray

from pathcost.model.algebra.index import ITEM, Index
from pathcost.solver.matrix import Flags, Floats, Indices
from pathcost.study.specific import overlap

Numbers = float | NDArray[Any]
_WIDTH = np.iinfo(np.int32).max
"""Room for any number of variables, so that an expression stays valid when more are added."""


@dataclass(frozen=True, eq=False)
class Linear:
    """terms @ x + constant, with a row of `terms` for each entry of the `index`."""

    index: Index
    terms: sp.csr_array
    constant: Floats
    __array_ufunc__ = None  # So that array * expression comes here.

    @staticmethod
    def of(index: Index, variables: Indices, entries: Indices | None = None) -> Linear:
        """Each entry, or each of these, is one variable."""
        ends = np.arange(index.size + 1) if entries is None else np.searchsorted(entries, np.arange(index.size + 1))
        parts = (np.ones(len(variables)), variables.astype(np.int32), ends.astype(np.int32))
        return Linear(index, sp.csr_array(parts, (index.size, _WIDTH)), np.zeros(index.size))

    def __add__(self, other: Linear | Numbers) -> Linear:
        if not isinstance(other, Linear):
            return Linear(self.index, self.terms, self.constant + other)
        if other.index is not self.index:
            raise KeyError("The two expressions have different keys. Carry one over with at, sum_to or sum_for.")
        return Linear(self.index, self.terms + other.terms, self.constant + other.constant)

    def __mul__(self, other: Numbers) -> Linear:
        """An infinite multiple is infinite, even of 0, and so sets no bound."""
        factors, terms = np.broadcast_to(other, self.index.size).astype(np.float64), self.terms
        endless = np.where(np.isinf(factors), factors, 0)
        factors[endless != 0] = 0
        data = terms.data * np.repeat(factors, np.diff(terms.indptr))
        constant = np.multiply(self.constant, factors, out=endless, where=factors != 0)
        return Linear(self.index, sp.csr_array((data, terms.indices, terms.indptr), terms.shape), constant)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Linear:
        return Linear(self.index, -self.terms, -self.constant)

    def __sub__(self, other: Linear | Numbers) -> Linear:
        return self + -other

    def __rsub__(self, other: Numbers) -> Linear:
        return -self + other

    def __truediv__(self, other: Numbers) -> Linear:
        return self * (1 / other)

    def __le__(self, other: Linear | Numbers) -> Constraint:  # type: ignore[misc]
        return (self - other).between(-np.inf, 0)

    def __ge__(self, other: Linear | Numbers) -> Constraint:  # type: ignore[misc]
        return (self - other).between(0, np.inf)

    def __eq__(self, other: Linear | Numbers) -> Constraint:  # type: ignore[override]
        return (self - other).between(0, 0)

    def between(self, lower: Numbers, upper: Numbers) -> Constraint:
        """A bound of NaN, as from an empty cell, is no bound."""
        with np.errstate(invalid="ignore"):
            return Constraint(self, np.fmax(lower - self.constant, -np.inf), np.fmin(upper - self.constant, np.inf))

    def times(self, column: str | pl.Expr) -> Linear:
        """Multiplied by a column of its keys."""
        return self * self.index[column]

    def pick(self, keys: pl.DataFrame) -> Linear:
        """The expression for each row of a table that was made from its keys, by any filter or join."""
        index = Index(keys, self.index.by, self.index.steps)
        return self.take(self.index.entries(keys[ITEM], index), index)

    def where(self, *conditions: pl.Expr | str, **equal: Any) -> Linear:
        return self.pick(self.index.keys.filter(*conditions, **equal))

    def joined(self, table: pl.DataFrame, *on: str) -> Linear:
        """Once for each row of the table that applies to it, with that row's columns among the keys."""
        return self.pick(overlap(self.index.keys, table, on))

    def with_keys(self, *by: str, **columns: Any) -> Linear:
        index = Index(self.index.keys.with_columns(**columns), by or self.index.by, self.index.steps)
        return Linear(index, self.terms, self.constant)

    def keeping(self, *keys: str) -> Linear:
        return Linear(Index(self.index.keys.select(keys), keys, self.index.steps), self.terms, self.constant)

    def at(self, index: Index, *, or_zero: bool = False) -> Linear:
        """For each entry of `index`, the expression with its keys. One without steps is repeated in every step."""
        return self.take(self.index.find(index, required=not or_zero), index)

    def take(self, entries: Indices, index: Index | None = None) -> Linear:
        """These entries, in place of its own or of those of `index`. Entry -1 is 0."""
        ends = np.append(self.terms.indptr, self.terms.indptr[-1])
        padded = sp.csr_array((self.terms.data, self.terms.indices, ends), (self.index.size + 1, _WIDTH))
        return Linear(index or self.index, padded[entries], np.append(self.constant, 0)[entries])

    def sum_to(self, index: Index, slots: Indices | None = None) -> Linear:
        """Add each entry to the one of `index` that has its keys, in the same step or in the given `slots`."""
        return self._add_up(index, index.find(self.index, required=True, slots=slots))

    def sum_for(self, index: Index, *keys: str) -> Linear:
        """For each entry of `index`, the sum of all that have these of its keys. An empty key is summed over."""
        exact = [key for key in keys if key != "step" and not index.keys[key].has_nulls()]
        wanted = {key: pl.col(f"_{key}") for key in keys if key not in exact}
        asking = index.keys.select(*exact, *(pl.col(key).alias(f"_{key}") for key in wanted), _target=ITEM)
        pairs = self.index.keys.join(asking, exact) if exact else self.index.keys.join(asking, how="cross")
        if self.index.steps is not None and "step" in wanted:
            pairs = pairs.with_columns(step=pl.coalesce(pl.col("^step$"), wanted["step"]))
        chosen = self.pick(pairs.filter(True, *(only.is_null() | (only == pl.col(k)) for k, only in wanted.items())))
        return chosen._add_up(index, index.entries(chosen.index.keys["_target"], chosen.index))

    def over_steps(self) -> Linear:
        """Summed over the steps of each row."""
        rows = Index(self.index.keys, self.index.by)
        return self._add_up(rows, self.index[ITEM])

    def by_step(self) -> Linear:
        """With a row of keys for each step."""
        return Linear(Index(self.index.spelled()), self.terms, self.constant)

    def combined(self, factors: sp.csr_array, index: Index) -> Linear:
        """factors @ self."""
        terms = factors @ self.matrix(self.terms.indices.max(initial=0) + 1)
        terms.sort_indices()  # To add unsorted rows, scipy takes memory for the whole width.
        parts = (terms.data, terms.indices, terms.indptr)
        return Linear(index, sp.csr_array(parts, (index.size, _WIDTH)), factors @ self.constant)

    def matrix(self, width: int) -> sp.csr_array:
        return sp.csr_array((self.terms.data, self.terms.indices, self.terms.indptr), (self.index.size, width))

    def value(self, x: Floats) -> Floats:
        return np.asarray(self.matrix(len(x)) @ x + self.constant)

    def _add_up(self, index: Index, entries: Indices) -> Linear:
        rows = np.repeat(entries.astype(np.int32), np.diff(self.terms.indptr))
        terms = sp.csr_array((self.terms.data, (rows, self.terms.indices)), (index.size, _WIDTH))
        return Linear(index, terms, np.bincount(entries, self.constant, index.size).astype(np.float64))


@dataclass(frozen=True)
class Constraint:
    """lower <= the terms of `body` <= upper."""

    body: Linear
    lower: Floats
    upper: Floats

    def where(self, holds: Flags) -> Constraint:
        return Constraint(self.body, np.where(holds, self.lower, -np.inf), np.where(holds, self.upper, np.inf))


def stack(parts: Sequence[Linear], *by: str) -> Linear:
    """One after the other. A key that a part lacks is empty there."""
    index = Index(pl.concat([part.index.keys for part in parts], how="diagonal"), by, parts[0].index.steps)
    return Linear(index, sp.vstack([p.terms for p in parts], "csr"), np.concatenate([p.constant for p in parts]))
