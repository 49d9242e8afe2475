"""A storage keeps what it held a step before, less its losses, and gains what flows in."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.errors import InputError, listing
from pathcost.model.algebra import Index, Linear
from pathcost.model.algebra.index import ITEM
from pathcost.model.families.flows import units_in
from pathcost.model.formulation import Formulation


def add(model: Formulation) -> None:
    level = model.flows.where(basis="level")
    stores, handed_over = level.index, _handed_over(model, level)
    if not stores.size:
        return
    discharge, charge, spill = (model.flow(basis, stores) for basis in ("activity", "reverse", "spill"))
    unknown = dict.fromkeys(("charge_efficiency", "discharge_efficiency", "standing_loss", "initial_level"), np.nan)
    *given, carry_over = stores.lookup(model.rows("storage"), "asset", **unknown, carry_over=False)
    charge_efficiency, discharge_efficiency, standing_loss, initial_level = given
    if np.isnan(standing_loss).any():
        lacking = stores.spelled("asset", entries=np.flatnonzero(np.isnan(standing_loss)))["asset"].unique()
        raise InputError(f"storage: the rows of {listing(lacking)} leave out some steps. Add a row with an empty step.")
    (inflow,), length = stores.lookup(model.rows("inflow"), "asset", value=0.0), stores.of_step("length")
    previous, starts = stores.previous(across=carry_over, periods=False)
    before, opens = level.take(previous), starts & ~np.isnan(initial_level)
    if handed_over is not None:
        carried = starts & carry_over
        before = before * ~carried + handed_over.at(stores, or_zero=True) * carried
        opens &= ~carried | (stores.lookup(handed_over.index.keys, "asset", opens=True)[0])

    kept = ~opens * (1 - standing_loss) ** length * before + np.where(opens, initial_level, 0)
    gain = charge * charge_efficiency - discharge / discharge_efficiency + inflow - spill
    model.require("storage", level == kept + length * gain)

    spilled = model.flows.where(basis="spill")
    model.bound(spilled, upper=np.maximum(spilled.index.lookup(model.rows("inflow"), "asset", value=0.0)[0], 0))


def _handed_over(model: Formulation, level: Linear) -> Linear | None:
    """What each period takes over from the one before, and the first from the last.

    It is a variable of its own, so that decomposition can solve the periods apart.
    """
    if (carrying := model.rows("storage").filter("carry_over")).is_empty():
        return None
    unit = ("test_case", "asset", "vintage")
    rows = units_in(model, model.runs).join(carrying, "asset", "semi").sort(*unit, "period")
    ends = Index(rows.with_columns(opens=pl.struct(unit).is_first_distinct()), ("run", "asset", "vintage"))
    signed = any((model.rows(name).filter(basis="level")["min"] < 0).any() for name in ("availability", "step_limits"))
    content = model.variable("carried over", ends, -np.inf if signed else 0.0)
    level = level.where(pl.col("asset").is_in(carrying["asset"].unique().implode()))
    last = np.diff(level.index[ITEM], append=-1) != 0
    model.require("storage", content == (level * last).sum_to(ends))
    return content.take(ends[pl.col(ITEM).shift().over(unit).fill_null(pl.col(ITEM).last().over(unit))])
