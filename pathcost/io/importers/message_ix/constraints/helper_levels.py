"""The levels of the helper assets in an imported solution. Most workbooks lack the sheets of these variables."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.io.importers.message_ix.constraints.equations import SUM, Equations
from pathcost.io.importers.message_ix.scenario import VALUE
from pathcost.io.importers.message_ix.structure import LIFE, UNIT

_HELPER = ("asset", "period")
_DEFINITION_WEIGHT = 1e3
"""Equalities define the helpers, so a faulty solution should miss the other bounds first."""


def fitted(equations: Equations, activity: pl.DataFrame, capacity: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """The `value` of each helper with which these ACT and CAP miss the bounds by the least in total."""
    helpers = equations["helpers"].with_row_index("column")
    if helpers.is_empty():
        return helpers.select(*_HELPER, "step", value="ratio")
    from scipy import optimize, sparse

    terms = equations["totals"].join(helpers.select(*_HELPER, "column"), on=_HELPER)
    whole = pl.col("scope").eq_missing("horizon")
    bounds = equations["bounds"].join(terms, on=SUM, how="semi").join(periods, on="period")
    bounds = bounds.with_columns(
        row=pl.struct("relation", pl.when(~whole).then("period")).rank("dense") - 1,
        years=pl.when(whole).then("duration").otherwise(1.0),
    )
    known = pl.concat(
        equations[kind].join(levels.select(*keys, level="value"), on=keys).select(*SUM, known=VALUE * pl.col("level"))
        for kind, levels, keys in (("activity", activity, UNIT), ("capacity", capacity, LIFE))
    )
    by_row = bounds.join(known, on=SUM, how="left").group_by("row")
    sums = by_row.agg(pl.col("min", "max").first() - (pl.col("known") * pl.col("years")).sum()).sort("row")
    terms = terms.join(bounds, on=SUM)
    matrix = sparse.coo_array(
        ((terms["value"] * terms["years"]).to_numpy(), (terms["row"].to_numpy(), terms["column"].to_numpy())),
        shape=(sums.height, helpers.height),
    )
    misses, count = sparse.eye_array(sums.height), 2 * sums.height
    weights = np.where(sums["min"].eq_missing(sums["max"]), _DEFINITION_WEIGHT, 1.0)
    answer = optimize.milp(
        np.r_[np.zeros(helpers.height), weights, weights],
        bounds=optimize.Bounds(np.r_[np.where(helpers["signed"], -np.inf, 0.0), np.zeros(count)]),
        constraints=optimize.LinearConstraint(
            sparse.hstack([matrix, misses, -misses]),
            sums["min"].fill_null(-np.inf).to_numpy(),
            sums["max"].fill_null(np.inf).to_numpy(),
        ),
    )
    levels = answer.x[: helpers.height] if answer.success else np.zeros(helpers.height)
    return helpers.select(*_HELPER, "step", value=pl.Series(levels))
