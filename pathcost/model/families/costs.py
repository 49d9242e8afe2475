"""The objective and the cost limits, both read from the coefficient table."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.accounting import table
from pathcost.accounting.rows import in_rows
from pathcost.accounting.terms import node_shares
from pathcost.model.algebra import Index, Linear
from pathcost.model.families.thresholds import charged
from pathcost.model.formulation import Formulation
from pathcost.solver.matrix import Floats
from pathcost.study.specific import overlap

_LIMIT = ("test_case", "row", "node", "period", "step")


def add(model: Formulation) -> None:
    if model.rows("cost_limits").is_empty():
        return
    limits = Index(overlap(model.tables.axis("test_case"), model.rows("cost_limits")).sort(_LIMIT))

    def counted(amounts: Linear) -> Linear:
        rows = in_rows(amounts.index.keys.join(model.ours(node_shares(model.study)), on="asset"), model.horizon)
        costs = amounts.pick(rows.join(limits.keys, on="row", how="semi")).times(pl.col("value") * pl.col("share"))
        return costs.sum_for(limits, *_LIMIT)

    total = counted(planned(model)) + counted(running(model))
    limit = model.require("cost_limits", total.between(limits["min"], limits["max"]), priced=True)
    model.results["cost_limit_prices"].append(-limit.linear * model.per_weight(limits, annual=False))


def planned(model: Formulation, window_end: pl.Expr | None = None) -> Linear:
    """The amounts of the plan that cost money, each with its coefficients among the keys."""
    coefficients = table.of(model.study)
    if window_end is not None:
        coefficients = table.Coefficients(model.study, coefficients.convention, window_end)
    return charged(model, model.booked(coefficients.planned))


def running(model: Formulation, flows: Linear | None = None) -> Linear:
    """The same for dispatch: energy in each step, or the number of events."""
    flows = model.flows if flows is None else flows
    keys = flows.index.keys.with_columns(pathway=pl.lit(model.pathway)).drop("two_way", "has_capacity")
    return model.energy(charged(model, flows.pick(table.of(model.study).hourly(keys).drop("pathway"))), "hours")


def objective(model: Formulation, *amounts: Linear) -> Floats:
    """The present value of each variable in these amounts, or in all, weighted over the test cases."""
    cost = np.zeros(len(model.variables))
    for amount in amounts or (planned(model), running(model)):
        weight = pl.col("test_case").replace_strict(*model.tables.test_cases, return_dtype=pl.Float64)
        cost += amount.index[pl.col("discounted") * weight] @ amount.matrix(len(cost))
    return cost
