"""Solving with limited foresight: each period with those in sight, after which it is frozen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from pathcost.errors import InputError
from pathcost.model.algebra import NO_PERIOD
from pathcost.model.families import costs
from pathcost.model.formulation import Formulation
from pathcost.solver.answer import OPTIMAL, Answer
from pathcost.solver.matrix import Floats, Indices, Matrix
from pathcost.study.findings import cells


def in_turn(model: Formulation, matrix: Matrix, foresight: float, solve: Callable[[Matrix, str], Answer]) -> Answer:
    of_variables, of_constraints = model.variables.periods(), model.constraints.periods()
    _refuse_spanning(model, matrix, of_variables, of_constraints)
    values, duals, slacks = np.zeros(len(of_variables)), np.zeros(len(of_constraints)), []
    running = costs.objective(model, costs.running(model))
    for period, start in model.horizon.select("period", "start").rows():
        last = model.horizon.filter(pl.col("start") < start + foresight)["period"][-1]
        decided = (matrix.lower < matrix.upper) & ((of_variables < period) | (of_variables > last))
        held = np.where(of_variables < period, values, np.clip(0, matrix.lower, matrix.upper))
        lower, upper = (np.where(decided, held, bound) for bound in (matrix.lower, matrix.upper))
        # An earlier constraint still counts if a later vintage enters it, as through instalments.
        settled = (of_constraints < period) & (abs(matrix.entries) @ (lower < upper) == 0)
        dropped = settled | (of_constraints > last)
        planned = costs.planned(model, pl.lit(start + foresight)).where(pl.col("period") <= last)
        window = replace(
            matrix,
            cost=costs.objective(model, planned) + running * (of_variables <= last),
            squares=None if matrix.squares is None else matrix.squares * (of_variables <= last),
            lower=lower,
            upper=upper,
            row_lower=np.where(dropped, -np.inf, matrix.row_lower),
            row_upper=np.where(dropped, np.inf, matrix.row_upper),
        )
        answer = solve(window, f", seen from period {period} with {foresight:g} years of foresight,")
        if answer.status != OPTIMAL or answer.values is None or answer.duals is None:
            return Answer(answer.status)
        values, duals = answer.values, np.where(of_constraints == period, answer.duals, duals)
        slacks.append(answer.slack)
    return Answer(OPTIMAL, values, duals, None if None in slacks else sum(filter(None, slacks)))


def whole_cost(model: Formulation, foresight: float) -> Floats:
    """The objective of the whole pathway, with each vintage priced as it was when it was decided on."""
    return costs.objective(model, costs.planned(model, pl.col("born") + foresight), costs.running(model))


def _refuse_spanning(model: Formulation, matrix: Matrix, of_variables: Indices, of_constraints: Indices) -> None:
    """Those that belong to no period, or that depend on the dispatch of a later one."""
    if matrix.convex:
        raise InputError("constraints: a myopic run takes only linear ones. Solve with perfect foresight.")
    of_flows, entries = np.full(len(of_variables), NO_PERIOD), matrix.entries.tocoo()
    for family in (family for family in model.variables.families if "run" in family.index.by):
        of_flows[family.numbers] = of_variables[family.numbers]
    ahead = entries.row[of_flows[entries.col] > of_constraints[entries.row]]
    spanning = model.constraints.describe(np.union1d(ahead, np.flatnonzero(of_constraints == NO_PERIOD)))
    if problems := [
        f"{row['kind']}: {cells(row, ['name', 'relation', 'row', 'node', 'asset'])} spans the whole horizon, which "
        "has no meaning in a myopic run. Give it for each period, or solve with perfect foresight."
        for row in spanning.head(20).to_dicts()
    ]:
        raise InputError(*problems)
