"""A storage keeps what it held a step before, less its losses, and gains what flows in."""

from __future__ import annotations

import numpy as np

from pathcost.errors import InputError, listing
from pathcost.model.formulation import Formulation


def add(model: Formulation) -> None:
    level = model.flows.where(basis="level")
    stores = level.index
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
    previous, wraps = stores.previous(across=carry_over)
    opens = wraps & ~np.isnan(initial_level)

    kept = ~opens * (1 - standing_loss) ** length * level.take(previous) + np.where(opens, initial_level, 0)
    gain = charge * charge_efficiency - discharge / discharge_efficiency + inflow - spill
    model.require("storage", level == kept + length * gain)

    spilled = model.flows.where(basis="spill")
    model.bound(spilled, upper=np.maximum(spilled.index.lookup(model.rows("inflow"), "asset", value=0.0)[0], 0))
