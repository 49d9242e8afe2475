"""Costs on the square of a flow. They are in the objective only, as no linear constraint can hold them."""

from __future__ import annotations

import polars as pl

from pathcost.model.algebra import Linear
from pathcost.model.families import costs
from pathcost.model.formulation import Formulation
from pathcost.solver.matrix import Floats
from pathcost.study.schema import SQUARES


def squared(model: Formulation) -> Linear:
    """The flows that have such a cost, under the `basis` of their square."""
    priced = model.rows("costs").filter(pl.col("basis").is_in(list(SQUARES)), pl.col("value") != 0)
    named = pl.col("basis").replace_strict({flow: square for square, flow in SQUARES.items()}, default=None)
    return model.flows.pick(model.flows.index.keys.with_columns(basis=named).join(priced, ["asset", "basis"], "semi"))


def objective(model: Formulation) -> Floats | None:
    """The present value of each variable's square."""
    if not model.rows("costs")["basis"].is_in(list(SQUARES)).any():
        return None
    return costs.objective(model, costs.running(model, squared(model)))
