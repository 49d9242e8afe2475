"""Constraints that the user writes in cvxpy. Linear ones become constraints of the matrix, like any other."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np
import polars as pl
import scipy.sparse as sp

from pathcost.errors import InputError
from pathcost.model.algebra import Index, Linear, stack
from pathcost.model.formulation import Formulation
from pathcost.solver.answer import Answer
from pathcost.solver.matrix import Matrix
from pathcost.solver.through_cvxpy import COMPILING, Statement, variable_of

_KIND = "your constraint"
_MAY_DIFFER = ("asset", "technology", "period")
"""Wind may well be held against solar, or one period against the next."""
_TABLE = {"name": pl.String, "entry": pl.Int64, "value": pl.Float64}


@dataclass(frozen=True)
class _Sum:
    expression: cp.Expression
    total: Linear
    keys: pl.DataFrame


class OwnConstraints:
    def __init__(self, model: Formulation, matrix: Matrix) -> None:
        self._model, self._matrix = model, matrix
        with COMPILING:
            self._x = variable_of(matrix)
        self._sums: dict[int, _Sum] = {}
        self._given: dict[str, cp.Constraint] = {}
        self._duals: dict[str, Linear] = {}
        """Of the linear constraints, by name."""

    def expression(self, total: Linear, keys: pl.DataFrame, *, scalar: bool) -> cp.Expression:
        # It is known again by its identity, which a sum of cvxpy terms would lose when more is added to it.
        assert not total.constant.any()
        vector = total.matrix(self._x.size) @ self._x
        expression = vector[0] if scalar else vector
        self._sums[id(expression)] = _Sum(expression, total, keys)
        return expression

    def added(self, constraints: Callable[[], Any]) -> Matrix:
        """The matrix with the constraints that this function returns."""
        with COMPILING:
            self._given = _named(constraints())
            for name, constraint in self._given.items():
                self._add(name, constraint)
        convex = [constraint for name, constraint in self._given.items() if name not in self._duals]

        def on(x: cp.Expression) -> list[cp.Constraint]:
            return [_swapped(constraint, {id(self._x): x}) for constraint in convex]

        return replace(
            self._model.matrix(self._matrix.cost), convex=on if convex else None, squares=self._matrix.squares
        )

    def problem(self) -> cp.Problem:
        statement = Statement(self._matrix, self._x)
        return cp.Problem(statement.objective, [*statement.constraints, *self._given.values()])

    def settle(self, answer: Answer) -> pl.DataFrame:
        """Give the sums their `value` and the constraints their `dual_value`, and return the table of the duals."""
        self._x.save_value(answer.values)
        convex_duals, parts = iter(answer.convex_duals), [pl.DataFrame(schema=_TABLE)]
        for name, constraint in self._given.items():
            duals = np.full(constraint.size, np.nan)
            if name not in self._duals:
                duals = next(convex_duals, duals)
            elif answer.duals is not None:
                duals = self._duals[name].value(answer.duals)
            if not np.isnan(duals).all():
                constraint.save_dual_value(duals)
            values = pl.Series(np.ravel(duals, order="F") + 0.0).fill_nan(None)
            parts.append(pl.select(name=pl.lit(name), entry=pl.int_range(len(values)), value=values))
        return pl.concat(parts)

    def _add(self, name: str, constraint: cp.Constraint) -> None:
        variables = constraint.variables()
        if any(variable is not self._x and variable.name() == self._x.name() for variable in variables):
            raise InputError(f'constraints: "{name}" has a sum of another model. Take the sums inside the function.')
        if not constraint.is_dcp():
            raise InputError(
                f'constraints: "{name}" is not convex by the rules of cvxpy. Multiply a ratio out (a <= 0.5 * b, not '
                "a / b <= 0.5), do not multiply two sums, and keep squares and norms on the smaller side."
            )
        # With a small variable in the place of each sum, the gradient is quick to find.
        stand_ins = {key: cp.Variable(item.expression.shape) for key, item in self._sums.items()}
        small = _swapped(constraint, stand_ins)
        known = {variable.id: self._sums[key] for key, variable in stand_ins.items()}
        comparison = isinstance(small, cp.constraints.Inequality | cp.constraints.Equality)
        if not comparison or not small.expr.is_affine() or any(v.id not in known for v in small.variables()):
            return
        for variable in small.variables():
            variable.value = np.zeros(variable.shape)
        if small.expr.value is None or np.isnan(constant := np.ravel(small.expr.value, order="F")).any():
            raise InputError(f'constraints: "{name}" has a NaN, or a parameter with no value. Give it a number.')
        used = [(known[v.id], _as_matrix(slope, small.size)) for v, slope in (small.expr.grad or {}).items()]
        _refuse_unlike_keys(name, used)
        sums = stack([item.total for item, _ in used] or [Linear.of(Index(pl.DataFrame({"period": []})), np.zeros(0))])
        slopes = sp.hstack([slope for _, slope in used] or [sp.csr_array((small.size, 0))], "csr")
        slopes.eliminate_zeros()
        entry, part = slopes.nonzero()
        periods = pl.DataFrame({"entry": entry, "period": sums.index.keys["period"].gather(part)}).group_by("entry")
        sole = periods.agg(pl.when(pl.col("period").n_unique() == 1).then(pl.col("period").first()))
        keys = pl.select(name=pl.lit(name), entry=pl.int_range(small.size, dtype=pl.Int32))
        body = sums.combined(slopes, Index(keys.join(sole, "entry", "left", maintain_order="left"))) + constant
        equation = isinstance(small, cp.constraints.Equality)
        self._duals[name] = -self._model.require(_KIND, body == 0 if equation else body <= 0, priced=True).linear


def _named(returned: Any) -> dict[str, cp.Constraint]:
    listed = [returned] if isinstance(returned, cp.Constraint) else returned
    if not isinstance(listed, Iterable) or isinstance(listed, str | cp.Expression):
        raise InputError(
            f"constraints: the function returned {type(returned).__name__}. Return a list of cvxpy constraints, a dict "
            "that names them, or [] for none."
        )
    named = {str(name): item for name, item in (listed.items() if isinstance(listed, Mapping) else enumerate(listed))}
    for name, item in named.items():
        if not isinstance(item, cp.Constraint):
            raise InputError(
                f'constraints: "{name}" is {type(item).__name__}, not a cvxpy constraint. Compare a sum with <=, >= or '
                "==. With by=, a sum comes with its keys: vector, keys = model.sum(...)."
            )
    return named


def _swapped(node: Any, replacements: dict[int, cp.Expression]) -> Any:
    if id(node) in replacements:
        return replacements[id(node)]
    arguments = [_swapped(argument, replacements) for argument in node.args]
    return node if all(new is old for new, old in zip(arguments, node.args, strict=True)) else node.copy(arguments)


def _as_matrix(gradient: Any, size: int) -> sp.csr_array:
    return sp.csr_array(gradient.T if sp.issparse(gradient) else np.reshape(gradient, (-1, size)).T)


def _refuse_unlike_keys(name: str, used: list[tuple[_Sum, sp.csr_array]]) -> None:
    """Two vectors of one length are compared entry by entry, whatever their keys."""
    aligned = [item.keys for item, slope in used if slope.shape[0] == slope.shape[1] > 1 and _is_diagonal(slope)]
    for keys in aligned[1:]:
        for key in (key for key in keys.columns if key in aligned[0].columns and key not in _MAY_DIFFER):
            if not keys[key].equals(aligned[0][key]):
                raise InputError(
                    f'constraints: "{name}" compares sums entry by entry, but they have different values of {key}. '
                    "Join their keys, and pick the entries that belong together."
                )


def _is_diagonal(matrix: sp.csr_array) -> bool:
    return bool(np.array_equal(*matrix.nonzero()))
