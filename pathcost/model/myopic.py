"""Solving with limited foresight: each period with those in sight, after which it is frozen."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from pathcost.errors import InputError
from pathcost.model.model import Model
from pathcost.model.program import NO_PERIOD, Floats, Matrix
from pathcost.study.findings import cells

_REMEDY = "Give it for each period, or solve with perfect foresight."


def refuse_horizon_limits(model: Model) -> None:
    lines = model.context.program.lines
    spanning = lines.describe(np.flatnonzero(lines.period == NO_PERIOD))
    if problems := [
        f"{row['kind']}: {cells(row, ['relation', 'row', 'node', 'asset'])} spans the whole horizon, which has no "
        f"meaning in a myopic run. {_REMEDY}"
        for row in spanning.head(20).to_dicts()
    ]:
        raise InputError(*problems)


def windows(model: Model, foresight: float, values: Floats) -> Iterator[tuple[int, Matrix]]:
    """Each period with its programme. The caller fills `values` with each solution before it asks for the next."""
    matrix, horizon = model.matrix, model.context.horizon
    columns, lines = model.context.program.columns.period, model.context.program.lines.period
    for period, start in horizon.select("period", "start").rows():
        last = horizon.filter(pl.col("start") < start + foresight)["period"][-1]
        decided = (matrix.lower < matrix.upper) & ((columns < period) | (columns > last))
        held = np.where(columns < period, values, np.clip(0, matrix.lower, matrix.upper))
        lower, upper = (np.where(decided, held, bound) for bound in (matrix.lower, matrix.upper))
        # An earlier line still counts if a later vintage enters it, as through instalments.
        settled = (lines < period) & (abs(matrix.entries) @ (lower < upper) == 0)
        dropped = settled | (lines > last)
        yield (
            period,
            replace(
                matrix,
                cost=model.cost_within(pl.lit(start + foresight), last),
                lower=lower,
                upper=upper,
                line_lower=np.where(dropped, -np.inf, matrix.line_lower),
                line_upper=np.where(dropped, np.inf, matrix.line_upper),
            ),
        )


def whole_cost(model: Model, foresight: float) -> Floats:
    """The objective of the whole pathway, with each vintage priced as it was when it was decided on."""
    return model.cost_within(pl.col("born") + foresight, model.context.horizon["period"][-1])
