"""Units that are switched on and off: their status, their least load, and how long they must run and rest."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from pathcost.errors import InputError, listing
from pathcost.model.algebra import Linear
from pathcost.model.formulation import Formulation
from pathcost.model.switching import Switching
from pathcost.solver.matrix import Flags, Floats, Indices


def add(model: Formulation) -> None:
    if "status" not in model.flows.index.keys["basis"]:
        return
    units = Switching(model, model.flows.index.where(basis="status"))
    _refuse_gaps(units)
    on, starts, stops, modular = units.on, units.starts, units.stops, units.modular
    for count, whole in ((on, True), (starts, modular), (stops, modular)):
        model.bound(count, upper=np.where(modular, np.inf, 1.0))
        model.variables.marked[count.terms.indices] = whole & ~units["linear"]

    before = ~units.opens * on.take(units.previous) + np.where(units.opens, units["initial_status"], 0)
    model.require("commitment: initial_status or switching", on - before == starts - stops)

    online, (least, most) = units.capacity_of(on), units.load_range()
    model.require("commitment: off", units.power <= most * online)
    model.require("commitment: min_load", (units.power >= least * online).where(least != 0))

    earlier, was_on = np.where(units.opens, -1, units.previous), units["initial_status"]
    running, young = _recent(starts, earlier, units["min_up_steps"], units["initial_steps"])
    model.require("commitment: min_up_steps", on >= running + np.where(young, was_on, 0))
    resting, young = _recent(stops, earlier, units["min_down_steps"], units["initial_steps"])
    held_off = young & (was_on == 0)
    model.bound(on, held_off, upper=0.0)
    model.require("commitment: min_down_steps", on + resting <= np.where(modular, units["max_units"], 1.0))
    if modular.any():
        # Units that stop as a period begins may be those that have retired, so they take up no capacity.
        handed_over = (earlier >= 0) & (units.index["run"] != units.index["run"][earlier])
        within = np.where(handed_over, -1, earlier)
        resting, _ = _recent(~handed_over * stops, within, units["min_down_steps"], units["initial_steps"])
        used = (on + resting) * np.nan_to_num(units["unit_size"])
        model.require("commitment: unit_size", (used <= units.capacity).where(modular))


def _recent(events: Linear, earlier: Indices, steps: Floats, initial_steps: Floats) -> tuple[Linear, Flags]:
    """The events of the last `steps`, this one included, and whether the initial state began within them."""
    index = events.index
    assert index.steps is not None
    rows = columns = np.arange(index.size)
    pairs, young = [], np.zeros(index.size, bool)
    for lag in range(int(np.clip(steps.max(), 1, index.steps.slots.height))):
        pairs.append((rows, columns))
        columns = earlier[columns]
        first = rows[columns < 0]
        young[first] = initial_steps[first] + lag < steps[first]
        further = (columns >= 0) & (lag + 1 < steps[rows])
        rows, columns = rows[further], columns[further]
    rows, columns = np.concatenate(pairs, axis=1)
    window = sp.csr_array((np.ones(len(rows)), (rows, columns)), (index.size, index.size))
    return events.combined(window, index), young


def _refuse_gaps(units: Switching) -> None:

    if (gaps := np.isnan(units["min_load"])).any():
        lacking = units.index.spelled("asset", entries=np.flatnonzero(gaps))["asset"].unique()
        raise InputError(
            f"commitment: the rows of {listing(lacking)} leave out some steps. Add a row with an empty step."
        )
