"""Refuses a model that is too large, before anything is spelled out by step."""

from __future__ import annotations

import polars as pl

from pathcost import memory
from pathcost.accounting import fleet, timeline
from pathcost.accounting.vintages import service
from pathcost.model.program import FEWER, require_room
from pathcost.study.study import Study, contents

_KEYS = ("pathway", "period")


def refuse_oversized(study: Study, fixed_capacity: bool) -> None:
    """An asset that can run has at least one variable in each step."""
    tables, steps = contents(study), timeline.step_counts(study).group_by(_KEYS).agg(pl.col("steps").sum())
    if fixed_capacity:
        serving = fleet.in_service(study).filter(pl.col("capacity") > 0)
    else:
        serving = service(study).filter(pl.col("in_service") > 0, pl.col("expandable") | (pl.col("stock") > 0))
    unlimited = tables.assets.filter(~pl.col("has_capacity")).join(tables.axis("period"), how="cross")
    running = pl.concat(rows.select(*_KEYS, "asset") for rows in (serving, unlimited)).unique()
    variables = running.join(steps, on=_KEYS).group_by("pathway").agg(pl.col("steps").sum())["steps"].to_numpy()
    require_room(int(variables.max(initial=0)), "variables")
    memory.require(int(variables.sum()), "rows of dispatch", 150, f"pathways, {FEWER}")
