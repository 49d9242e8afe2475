"""Reads a solution back into the study's result tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from pathcost.model.algebra import Linear
from pathcost.model.families.flows import UNIT
from pathcost.model.formulation import Formulation
from pathcost.solver.answer import Answer
from pathcost.solver.matrix import Floats
from pathcost.study.schema import FLOW_BASES, SWITCHING_BASES
from pathcost.study.tables import TABLES

_VINTAGE = ("asset", "vintage")
_PRICES = ("prices", "relation_prices", "cost_limit_prices")


@dataclass(frozen=True)
class Solved:
    """One pathway. It has `tables` if the answer has values."""

    answer: Answer
    objective: float
    tables: dict[str, pl.DataFrame]
    bases: frozenset[str]
    build_seconds: float
    solve_seconds: float


def tables(model: Formulation, answer: Answer) -> dict[str, pl.DataFrame]:
    assert answer.values is not None
    plan = model.planned.index.keys.with_columns(value=_values(model.planned, answer.values).clip(0))
    new = _side_by_side(plan, "new_capacity", "new_site", _VINTAGE).join(model.rows("stock"), _VINTAGE, "anti")
    found = by_step(model, answer.values, answer.duals) | {
        "builds": new,
        "capacity": _side_by_side(plan, "capacity", "site", (*_VINTAGE, "period")),
        "relaxations": _table(model, "relaxations", answer.values, stepwise=False),
    }
    if (duals := answer.duals) is not None:
        found |= {name: pl.concat([_table(model, name, duals, stepwise=False), found[name]]) for name in _PRICES}
    return found


def by_step(model: Formulation, values: Floats, duals: Floats | None) -> dict[str, pl.DataFrame]:
    """The rows that belong to a step."""
    prices = {name: _table(model, name, duals, stepwise=True) for name in _PRICES if duals is not None}
    return {"dispatch": _dispatch(model, values), **prices}


def bases(model: Formulation) -> frozenset[str]:
    return frozenset(model.flows.index.keys["basis"].unique())


def _table(model: Formulation, name: str, solution: Floats, *, stepwise: bool) -> pl.DataFrame:
    schema = {n: c.dtype(model.tables.step_dtype) for n, c in TABLES[name].columns.items() if n != "pathway"}
    chosen = [part for part in model.results[name] if (part.index.steps is not None) == stepwise]
    parts = [part.index.spelled(*schema).with_columns(value=_values(part, solution)) for part in chosen]
    return pl.concat([pl.DataFrame(schema=schema), *parts], how="diagonal")


def _values(expression: Linear, solution: Floats) -> pl.Series:
    return pl.Series(expression.value(solution) + 0.0)  # Adding 0 turns -0 into 0.


def _side_by_side(plan: pl.DataFrame, capacity: str, site: str, keys: Sequence[str]) -> pl.DataFrame:
    """A site may be paid for with no capacity on it, so neither side may lose a row."""
    amounts = plan.filter(basis=capacity).select(*keys, capacity="value")
    sites = plan.filter(basis=site).select(*keys, site="value")
    rows = amounts.join(sites, on=keys, how="full", coalesce=True)
    return rows.with_columns(pl.col("capacity").fill_null(0.0)).sort(keys)


def _dispatch(model: Formulation, values: Floats) -> pl.DataFrame:
    units = model.flows.index.where(basis="activity")
    used = model.flows.index.keys["basis"].unique()
    quantities = {
        basis: _values(model.flow(basis, units), values) if basis in used else pl.Series(np.zeros(units.size))
        for basis in (*FLOW_BASES, *_switching(model))
    }
    return units.spelled("test_case", "period", *UNIT[1:]).with_columns(**quantities)


def _switching(model: Formulation) -> tuple[str, ...]:
    """All pathways have the same columns."""
    return () if model.tables.rows("commitment").is_empty() else SWITCHING_BASES
