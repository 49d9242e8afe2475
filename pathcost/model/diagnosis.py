"""Says, in the study's own terms, why a programme has no optimum."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
import scipy.sparse as sp

from pathcost.errors import InfeasibleError, NoOptimumError, UnboundedError
from pathcost.model.algebra import Program
from pathcost.model.families import balance, power_flow
from pathcost.solver.answer import OPTIMAL
from pathcost.solver.backend import solve_matrix
from pathcost.solver.matrix import Floats, Indices, Matrix
from pathcost.solver.options import Options
from pathcost.study.findings import cells

_INTERNAL = ("definition of capacity", "retirement", "switched capacity", "site", "growth_limits: soft_rate")
_PHYSICAL = ("capacity", "storage")
_KEYS = (
    "name",
    "entry",
    "node",
    "carrier",
    "relation",
    "row",
    "lines",
    "asset",
    "basis",
    "direction",
    "mode",
    "vintage",
    "period",
)
_SHOWN = 6
_NOISE = 1e-7


def explain(program: Program, matrix: Matrix, options: Options, where: str) -> NoOptimumError:
    """Solvers often cannot tell infeasible from unbounded, so look for both."""
    options = replace(options, gap=None)
    own = matrix.convex and solve_matrix(replace(matrix, cost=0 * matrix.cost, squares=None), options).values is None
    matrix = replace(matrix, convex=None)
    if conflict := _conflict(program, matrix, options):
        return InfeasibleError("\n  - ".join([f"{where} is infeasible:", *conflict]))
    if own:
        return InfeasibleError(f"{where} is infeasible, but only with your own constraints. Relax them.")
    if endless := _endless(program, matrix, options):
        return UnboundedError(
            "\n  - ".join([f"{where} is unbounded: the cost falls without end as these grow together:", *endless])
            + "\nBound one of them in limits, or check the signs of their costs and ports."
        )
    return NoOptimumError(f"{where} has no optimum, and the cause could not be found. Look for extreme numbers.")


def _conflict(program: Program, matrix: Matrix, options: Options) -> list[str]:
    """Let constraints be broken at a price. Those that are, and those with a shadow price, cannot hold together."""
    families = program.constraints.families
    balances = [family for family in families if family.kind == balance.KIND]
    named = [family for family in families if family.kind not in (*_INTERNAL, "capacity")]
    relaxed = replace(matrix, integer=np.zeros_like(matrix.integer))
    for candidate in (relaxed, matrix)[: 1 + bool(matrix.integer.any())]:
        for breakable in (balances, named):
            numbers = np.concatenate([np.arange(0), *(family.numbers for family in breakable)])
            answer = solve_matrix(_elastic(candidate, numbers), options)
            if answer.status != OPTIMAL or answer.values is None:
                continue
            short, over = answer.values[len(matrix.cost) :].reshape(2, -1)
            missed = np.zeros(len(matrix.row_lower))
            missed[numbers] = short - over
            if np.abs(missed).max(initial=0) > _NOISE:
                return _describe_conflict(program, missed, answer.duals)
            break
    return []


def _elastic(matrix: Matrix, numbers: Indices) -> Matrix:
    count = len(numbers)
    slack = sp.csr_array((np.ones(count), (numbers, np.arange(count))), shape=(len(matrix.row_lower), count))
    return replace(
        matrix,
        cost=np.concatenate([np.zeros_like(matrix.cost), np.ones(2 * count)]),
        lower=np.concatenate([matrix.lower, np.zeros(2 * count)]),
        upper=np.concatenate([matrix.upper, np.full(2 * count, np.inf)]),
        integer=np.concatenate([matrix.integer, np.zeros(2 * count, bool)]),
        squares=None,
        entries=sp.hstack([matrix.entries, slack, -slack], format="csr"),
    )


def _describe_conflict(program: Program, missed: Floats, duals: Floats | None) -> list[str]:
    broken = np.abs(missed) > _NOISE
    rows = _described(program, np.flatnonzero(broken), missed)
    messages = _summary(rows, _broken)
    if duals is not None:
        binding = _described(program, np.flatnonzero((np.abs(duals) > 1e-12) & ~broken), duals)
        limits = binding.filter(~pl.col("kind").is_in([*_INTERNAL, *_PHYSICAL, balance.KIND]))
        physical = binding.filter(pl.col("kind").is_in([*_PHYSICAL, power_flow.KIND]))
        causes = limits if (limits["kind"] != power_flow.KIND).any() else physical
        for _, kind in causes.group_by("kind", maintain_order=True):
            messages += _summary(kind, lambda row: f"{row['kind']}: {_place(row)} stands in the way.")
    remedy = "Relax what is named, or add an asset that can close the balance, such as unserved energy at a high cost."
    return [*messages[:-1], f"{messages[-1]}\n{remedy}"]


def _described(program: Program, numbers: Indices, amounts: Floats) -> pl.DataFrame:
    rows = program.constraints.describe(numbers)
    return rows.with_columns(amount=pl.Series(amounts[rows["number"].to_numpy()]))


def _summary(rows: pl.DataFrame, describe: Callable[[dict[str, Any]], str]) -> list[str]:
    """One message for all the steps of a constraint, taken at the worst."""
    keys = ["kind", *(key for key in _KEYS if key in rows.columns)]
    worst = rows.sort(pl.col("amount").abs(), descending=True, maintain_order=True).unique(
        keys, keep="first", maintain_order=True
    )
    messages = [describe(row) for row in worst.head(_SHOWN).to_dicts()]
    return messages + [f"and {worst.height - _SHOWN} more like it."] * (worst.height > _SHOWN)


def _place(row: dict[str, Any]) -> str:
    return cells(row, [*_KEYS, "test_case", "step", "min", "max"])


def _broken(row: dict[str, Any]) -> str:
    if row["kind"] == balance.KIND:
        side = "supply falls short of demand" if row["amount"] > 0 else "supply exceeds what can be used"
        return f"{_place(row)}: {side} by {abs(row['amount']):.6g}."
    return f"{row['kind']}: {_place(row)} is missed by {abs(row['amount']):.6g}."


def _endless(program: Program, matrix: Matrix, options: Options) -> list[str]:
    """Find a direction that lowers the cost and that no bound stops."""

    def direction(bounds: Floats, open_end: float) -> Floats:
        return np.where(np.isfinite(bounds), 0.0, open_end)

    straight = True if matrix.squares is None else matrix.squares == 0
    ray = replace(
        matrix,
        lower=direction(matrix.lower, -1) * straight,
        upper=direction(matrix.upper, 1) * straight,
        squares=None,
        integer=np.zeros_like(matrix.integer),
        row_lower=direction(matrix.row_lower, -np.inf),
        row_upper=direction(matrix.row_upper, np.inf),
    )
    values = solve_matrix(ray, options).values
    if values is None or matrix.cost @ values >= 0:
        return []
    rows = program.variables.describe(np.flatnonzero(np.abs(values) > _NOISE))
    rows = rows.with_columns(gain=pl.Series((matrix.cost * values)[rows["number"].to_numpy()]))
    assets = (
        rows.group_by("asset").agg(pl.col("gain").sum(), pl.coalesce("period", "vintage").min()).sort("gain", "asset")
    )
    return [
        f'asset "{asset}", from period {period}' + (", which earns money" if gain < 0 else "")
        for asset, gain, period in assets.head(_SHOWN).rows()
    ]
