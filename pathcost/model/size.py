"""Refuses a model that is too large, before it takes the memory."""

from __future__ import annotations

import polars as pl

from pathcost import memory
from pathcost.accounting import fleet, timeline
from pathcost.accounting.vintages import service
from pathcost.errors import InputError
from pathcost.solver.matrix import Indices
from pathcost.study.study import Study, contents

MOST_VARIABLES = 50_000_000
"""Far beyond what a solver can finish, and near what a large workstation can hold."""
_FEWER = "steps, test cases, periods or assets"
_KEYS = ("pathway", "period")


def require_room(count: int, what: str) -> None:
    if count > MOST_VARIABLES:
        raise InputError(
            f"The model would have {count:,} {what} or more in one pathway, and the limit is {MOST_VARIABLES:,}. "
            f"Use fewer {_FEWER}."
        )
    memory.require(count, f"{what} or more in the model of one pathway", 400, _FEWER)


def require_terms(count: int, bytes_each: int = 120) -> None:
    memory.require(count, "terms or more in the model of one pathway", bytes_each, _FEWER)


def refuse_oversized(study: Study, fixed_capacity: bool, whole: bool) -> None:
    counts = variables(study, fixed_capacity)
    if whole:
        require_room(int(counts.max(initial=0)), "variables")
    memory.require(int(counts.sum()), "rows of dispatch", 150, f"pathways, {_FEWER}")


def variables(study: Study, fixed_capacity: bool) -> Indices:
    """The least number in each pathway: an asset that can run has one in each step."""
    tables, steps = contents(study), timeline.step_counts(study).group_by(_KEYS).agg(pl.col("steps").sum())
    if fixed_capacity:
        serving = fleet.in_service(study).filter(pl.col("capacity") > 0)
    else:
        serving = service(study).filter(pl.col("in_service") > 0, pl.col("expandable") | (pl.col("stock") > 0))
    unlimited = tables.assets.filter(~pl.col("has_capacity")).join(tables.axis("period"), how="cross")
    running = pl.concat(rows.select(*_KEYS, "asset") for rows in (serving, unlimited)).unique()
    return running.join(steps, on=_KEYS).group_by("pathway").agg(pl.col("steps").sum())["steps"].to_numpy()
