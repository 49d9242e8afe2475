"""Limits on the change of an asset's power from one step to the next."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.model.formulation import Formulation
from pathcost.model.switching import Switching
from pathcost.solver.matrix import Floats

_NUMBERS = ("up", "down", "start_up", "shut_down", "min_before_stop", "min_after_start", "initial")


def add(model: Formulation) -> None:
    rows = model.rows("ramps")
    if rows.is_empty() or not (flows := model.flows.index.where(pl.col("asset").is_in(rows["asset"].implode()))).size:
        return
    units = Switching(model, flows)
    *given, cyclic = units.index.lookup(rows, "asset", **dict.fromkeys(_NUMBERS, np.nan), cyclic=False)
    up, down, start_up, shut_down, before_stop, after_start, initial = given

    previous, first = units.index.previous(across=False)
    carried = units["carry_over"] & (units.index["period"] != model.horizon["period"][0])
    initial = np.where(units.opens & (units["initial_status"] == 0) & ~carried, 0, initial)
    opens = first & ~np.isnan(initial)
    limited = ~first | opens | (cyclic & ~units.opens & ~units["carry_over"])
    rise = units.power - (~opens * units.power.take(previous) + np.where(opens, initial, 0))

    started, stopped = units.capacity_of(units.starts), units.capacity_of(units.stops)
    stayed = units.capacity_of(units.on) - started + ~units.committed * units.capacity
    least, most = units.load_range()
    backward = np.minimum(np.minimum(least, least[previous]), 0)
    whole_range = np.maximum(np.maximum(most, most[previous]), 0) - backward

    def share(limit: Floats, default: Floats = whole_range) -> Floats:
        return np.where(np.isfinite(limit), limit, default)

    most_rise = share(up) * stayed + share(start_up) * started - share(before_stop, backward) * stopped
    most_fall = share(down) * stayed + share(shut_down) * stopped - share(after_start, backward) * started
    rises = np.isfinite(up) | units.committed & (np.isfinite(start_up) | np.isfinite(before_stop))
    falls = np.isfinite(down) | units.committed & (np.isfinite(shut_down) | np.isfinite(after_start))
    model.require("ramps: up", (rise <= most_rise).where(limited & rises))
    model.require("ramps: down", (-rise <= most_fall).where(limited & falls))
