"""A linear programme as arrays, with the keys that say what each column and line stands for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
import scipy.sparse as sp
from numpy.typing import NDArray

from pathcost import memory
from pathcost.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[Any]
Bound = float | pl.Expr

MOST_COLUMNS = 50_000_000
"""Far beyond what a solver can finish, and near what a large workstation can hold."""
NO_PERIOD = np.iinfo(np.int32).min
"""Marks a line over the whole horizon, and a column that is given before it."""
FEWER = "steps, test cases, periods or assets"


def require_room(count: int, what: str) -> None:
    if count > MOST_COLUMNS:
        raise InputError(
            f"The model would have {count:,} {what} or more in one pathway, and the limit is {MOST_COLUMNS:,}. "
            f"Use fewer {FEWER}."
        )
    memory.require(count, f"{what} or more in the model of one pathway", 400, FEWER)


@dataclass(frozen=True)
class Matrix:
    """Minimise cost @ x, with lower <= x <= upper and line_lower <= entries @ x <= line_upper."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    entries: sp.csr_array
    line_lower: Floats
    line_upper: Floats
    priced: NDArray[np.bool_]
    """Lines whose duals are wanted, and that must therefore stay lines."""

    def part(self, lines: Indices, columns: Indices) -> Matrix:
        entries = self.entries[lines]
        if len(columns) < len(self.cost):
            entries = entries[:, columns]
        by_column = (self.cost[columns], self.lower[columns], self.upper[columns], self.integer[columns])
        by_line = (self.line_lower[lines], self.line_upper[lines], self.priced[lines])
        return Matrix(*by_column, entries, *by_line)


@dataclass(frozen=True)
class Family:
    """Consecutive columns or lines. Where `keys` has a `count`, each row stands for that many steps."""

    kind: str
    keys: pl.DataFrame
    first: int
    end: int


class Side:
    """The columns of a programme, or its lines."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.families: list[Family] = []
        self.lower: Floats = np.zeros(0)
        self.upper: Floats = np.zeros(0)
        self.period: Indices = np.zeros(0, np.int64)
        self.special = np.zeros(0, bool)
        """Whole-number columns, or priced lines."""

    def __len__(self) -> int:
        return len(self.lower)

    def add(self, kind: str, keys: pl.DataFrame, lower: Bound, upper: Bound, *, special: bool = False) -> pl.DataFrame:
        """Return `keys` with the index of each row's first column or line."""
        if keys.is_empty():
            return keys.hstack([pl.Series(self.name, dtype=pl.Int64)]) if self.name not in keys.columns else keys
        counts = keys["count"].to_numpy() if "count" in keys.columns else np.ones(keys.height, np.int64)
        first, end = len(self), len(self) + int(counts.sum())
        require_room(end, "variables" if self.name == "column" else "constraints")
        period = pl.col("period" if "period" in keys.columns else "vintage")
        filled = keys.with_columns(_lower=lower, _upper=upper, _period=period).select(
            pl.col("_lower").cast(pl.Float64).fill_null(-np.inf),
            pl.col("_upper").cast(pl.Float64).fill_null(np.inf),
            pl.col("_period").fill_null(NO_PERIOD),
        )
        self.lower, self.upper, self.period = (
            np.concatenate([old, np.repeat(new.to_numpy(), counts)])
            for old, new in zip((self.lower, self.upper, self.period), filled, strict=True)
        )
        self.special = np.concatenate([self.special, np.full(end - first, special)])
        keys = keys.with_columns(pl.Series(self.name, first + np.cumsum(counts) - counts, pl.Int64))
        self.families.append(Family(kind, keys, first, end))
        return keys

    def describe(self, indices: Indices) -> pl.DataFrame:
        """The `kind` and the keys of these indices, with the `offset` of each in its run's steps."""
        parts = [pl.DataFrame(schema={"kind": pl.String, "index": pl.Int64, "period": pl.Int64, "vintage": pl.Int64})]
        for family in self.families:
            ours = indices[(indices >= family.first) & (indices < family.end)]
            starts = family.keys[self.name].to_numpy()
            rows = np.searchsorted(starts, ours, side="right") - 1
            found = family.keys[rows].with_columns(index=pl.Series(ours), offset=pl.Series(ours - starts[rows]))
            parts.append(found.with_columns(kind=pl.lit(family.kind)))
        return pl.concat(parts, how="diagonal_relaxed")


class Program:
    def __init__(self) -> None:
        self.columns = Side("column")
        self.lines = Side("line")
        self._entries: list[tuple[Indices, Indices, Floats]] = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]

    def put(self, rows: pl.DataFrame, value: Bound | Floats, column: str = "column") -> None:
        """Add `value` to the coefficient at each row's `line` and column."""
        if rows.is_empty():
            return
        values = rows.with_columns(_value=value)["_value"].to_numpy() if isinstance(value, pl.Expr) else value
        values = np.broadcast_to(values, rows.height)
        self._entries.append((rows["line"].to_numpy(), rows[column].to_numpy(), values))

    def matrix(self, cost: Floats) -> Matrix:
        lines, columns, values = zip(*self._entries, strict=True)
        at = (
            np.concatenate(lines, dtype=np.int32, casting="unsafe"),
            np.concatenate(columns, dtype=np.int32, casting="unsafe"),
        )
        entries = sp.csr_array((np.concatenate(values), at), shape=(len(self.lines), len(self.columns)))
        entries.eliminate_zeros()
        by_column = (self.columns.lower, self.columns.upper, self.columns.special)
        return Matrix(cost, *by_column, entries, self.lines.lower, self.lines.upper, self.lines.special)
