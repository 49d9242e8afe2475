"""Flows obey `power_flow`: the angles around each loop add up to 0, and no line's angle passes its limit.

Results do not hold an optimised phase shift, so a line that has one is left out, with the loops through it.
"""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.accounting import loops
from pathcost.errors import MissingInputError
from pathcost.kpi.auditing.check import NOISE, TOLERANCE, Check, Row, by_step, place, remedy, summed, worst_steps
from pathcost.kpi.indexes import RUN
from pathcost.kpi.scan import Measure, MeasureOf, measured
from pathcost.study.study import Study, contents

_LINE = (*RUN, "asset")


def _flows(study: Study) -> Measure:
    directions = pl.DataFrame({"basis": ["activity", "reverse"], "factor": [1.0, -1.0]})
    terms = contents(study).rows("power_flow").select(pl.col("asset").unique()).join(directions, how="cross")
    return Measure(terms.with_columns(line="asset"), None, by_step=("line",), as_arrays=True, absent_is_zero=True)


def _measures(study: Study, whole: bool) -> list[MeasureOf]:
    if not whole:
        raise MissingInputError("it needs a further pass over the long tables.")
    return [_flows]


def _failures(study: Study, whole: bool) -> pl.DataFrame:
    _measures(study, whole)
    rows, flows = contents(study).rows("power_flow"), measured(study, _flows).rename({"line": "asset"})
    lines = loops.lines(study).join(rows.filter(loops.STEERED), on="asset", how="anti").join(flows, on=RUN, how="semi")
    if lines.is_empty():
        return pl.DataFrame()
    groups = lines.select(_LINE).with_row_index("group")
    reactance, shift, limit = (
        by_step(study, groups, rows.select(*_LINE, "step", factor=value), ["asset"])
        for value in (pl.col("reactance"), loops.GIVEN_SHIFT, pl.col("max_angle").fill_null(np.inf))
    )
    flow = summed(groups, flows, shift.shape[1])
    angle = np.degrees(reactance * flow) + shift
    noise = np.degrees(np.abs(reactance)) * NOISE * max(np.abs(flow).max(), 1.0)
    allowed = TOLERANCE * np.abs(angle - shift).max(axis=1, keepdims=True) + noise
    over = np.abs(angle) - limit
    failures = [worst_steps(study, groups, over - allowed, value=over)]

    import scipy.sparse as sp  # It takes as long to load as a small study takes to cost.

    members = loops.loops(lines).join(groups, on=_LINE, maintain_order="left")
    circuits = members.select(*RUN, "loop", "lines").unique(maintain_order=True).with_row_index("circuit")
    members = members.join(circuits, on=[*RUN, "loop"])
    sign, circuit, group = (members[name].to_numpy() for name in ("sign", "circuit", "group"))
    around = sp.csr_array((sign, (circuit, group)), (circuits.height, groups.height))
    missed = np.abs(around @ angle)
    failures.append(worst_steps(study, circuits, missed - abs(around) @ allowed, value=missed))
    return pl.concat(failures, how="diagonal")


def _describe(study: Study, row: Row) -> str:
    if row["asset"] is not None:
        fault = f"the voltage angle across {place(study, row)} exceeds its max_angle by {row['value']:.6g} degrees"
    else:
        fault = (
            f"the flows around the loop of {row['lines']} break the voltage law in {place(study, row)}: the angles "
            f"add up to {row['value']:.6g} degrees, not 0"
        )
    return f"dispatch: {fault}. The flows do not follow the reactances in power_flow. {remedy(study)}"


POWER_FLOW = Check("power_flow", _failures, _describe, _measures, table="power_flow")
