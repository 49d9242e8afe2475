"""Linear power flow: a line's difference of voltage angle follows its flow, and those around a loop add up to 0."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.accounting import loops
from pathcost.errors import InputError
from pathcost.model.algebra import Index, Linear
from pathcost.model.formulation import Formulation
from pathcost.study.findings import cells

KIND = "power_flow: the voltage law"
_RUN = ("test_case", "period")


def add(model: Formulation) -> None:
    if (rows := model.rows("power_flow")).is_empty():
        return
    existing = loops.lines(model.study).filter(pathway=model.pathway)
    lines = model.in_each_step(existing.select(*_RUN, "asset").join(model.runs, on=_RUN).sort("run", "asset"), "asset")
    reactance, limit = lines.lookup(rows, "asset", reactance=np.nan, max_angle=np.nan)
    if np.isnan(reactance).any():
        where = cells(lines.spelled().row(int(np.isnan(reactance).argmax()), named=True), ["asset", *_RUN, "step"])
        raise InputError(f"power_flow: no row applies to {where}, but one does to other steps. Add one without a step.")
    angle = _flow(model, lines) * reactance + _shift(model, lines, rows) * np.radians(1)

    # Both are stated as power, since angles are too small for a solver's tolerance.
    size = np.where(reactance == 0, 1.0, np.abs(reactance))
    bound = np.radians(limit) / size
    model.require("power_flow: max_angle", (angle / size).between(-bound, bound))

    largest = rows.group_by("asset").agg(largest=pl.col("reactance").abs().max())
    members = model.ours(loops.loops(existing)).join(largest, on="asset", maintain_order="left")
    factor = pl.col("sign") / pl.col("largest").max().over(*_RUN, "loop").replace(0, 1)
    terms = angle.joined(members.with_columns(factor=factor), "asset").times("factor")
    circuits = terms.index.keys.select("run", *_RUN, "loop", "lines").unique().sort("run", "loop")
    model.require(KIND, terms.sum_to(model.in_each_step(circuits, "loop")) == 0)


def _flow(model: Formulation, lines: Index) -> Linear:
    """Forward less backward. A line of size 0 may have no variables."""
    flows = model.flows.pick(model.flows.index.keys.join(lines.keys, on=["run", "asset"], how="semi"))
    return flows.times(pl.when(basis="activity").then(1.0).otherwise(-1.0)).sum_to(lines)


def _shift(model: Formulation, lines: Index, rows: pl.DataFrame) -> Linear:
    """In degrees."""
    rows = rows.with_columns(least=loops.GIVEN_SHIFT, most=pl.coalesce("max_shift", "phase_shift"))
    chosen = pl.col("asset").is_in(rows.filter(loops.STEERED)["asset"].unique().implode())
    shifters = lines.where(chosen)
    steered = model.variable("phase_shift", shifters, *shifters.lookup(rows, "asset", least=0.0, most=0.0))
    return steered.at(lines, or_zero=True) + lines.lookup(rows.filter(~chosen), "asset", least=0.0)[0]
