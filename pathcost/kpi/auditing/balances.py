"""Supply meets demand at each node and carrier: in every step or, short of a whole audit, over the year."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.accounting import timeline
from pathcost.accounting.terms import port_flows
from pathcost.errors import MissingInputError
from pathcost.kpi.arrivals import as_shifts
from pathcost.kpi.auditing.check import NOISE, TOLERANCE, Check, Row, by_step, place, step_hours, summed, worst_steps
from pathcost.kpi.indexes import PLACE, RUN
from pathcost.kpi.needs import measurable
from pathcost.kpi.scan import Measure, MeasureOf, measured
from pathcost.kpi.years import annual_demand, energy_year
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents, memo

_KEYS = (*RUN, *PLACE)
_VALUE = pl.col("value")
_STEPS_AT_ONCE = 1 << 20


def _terms(study: Study) -> pl.DataFrame:
    def make() -> pl.DataFrame:
        if not {"ports", "demand"} <= set(study.tables):
            raise MissingInputError("it needs the tables ports and demand.")
        terms = port_flows(study).drop("saved").rename({"ratio": "factor"})
        return as_shifts(study, measurable(study, terms, "ports"))

    return memo(study, "balance terms", make)


def _annual_flows(study: Study) -> Measure:
    return Measure(_terms(study), "energy_hours", absent_is_zero=True)


def _flows(study: Study) -> Measure:
    terms = _terms(study).filter(pl.col("to_step").is_null(), shift=0).drop("to_step", "shift")
    return Measure(terms, None, by_step=PLACE, as_arrays=True, absent_is_zero=True)


def _shifted_flows(study: Study) -> Measure:
    terms = _terms(study).filter(pl.col("shift") != 0)
    return Measure(terms, "energy_hours", by_step=(*PLACE, "shift"), absent_is_zero=True)


def _measures(study: Study, whole: bool) -> list[MeasureOf]:
    terms = _terms(study)
    if not whole and (contents(study).loaded("demand") is None or terms["step"].count()):
        raise MissingInputError("it needs a further pass over the long tables.")
    return [_annual_flows, _flows, _shifted_flows] if whole else [_annual_flows]


def _balances(study: Study) -> pl.DataFrame:
    """Each balance's mean `supply` net of use, `demand` and `allowed` miss, and whether it may have a `surplus`."""
    tables, flows = contents(study), measured(study, _annual_flows)
    demand = annual_demand(study).join(flows, on=RUN, how="semi")
    parts = [flows.select(*_KEYS, supply=_VALUE), demand.select(*_KEYS, demand=_VALUE)]
    gross = pl.col("supply").abs().sum() + pl.col("demand").abs().sum()
    rows = pl.concat(parts, how="diagonal").group_by(_KEYS).agg(pl.col("supply", "demand").sum(), gross=gross)
    rows = rows.join(energy_year(study), on=RUN).filter(pl.col("year") > 0)
    rows = rows.with_columns(pl.col("supply", "demand", "gross") / pl.col("year")).drop("year")
    open_ended = overlap(
        rows.select(_KEYS), tables.rows("balances").select("pathway", "period", *PLACE, "surplus"), PLACE
    )
    rows = rows.join(open_ended, on=_KEYS, how="left").with_columns(pl.col("surplus").fill_null(False))
    allowed = TOLERANCE * pl.col("gross") + NOISE * pl.col("gross").max()
    return rows.with_columns(allowed=allowed).sort(_KEYS)


def _failures(study: Study, whole: bool) -> pl.DataFrame:
    _measures(study, whole)
    rows = _in_each_step(study, _balances(study)) if whole else _balances(study)
    miss = pl.col("supply") - pl.col("demand")
    return rows.filter((miss.abs() > pl.col("allowed")) & ((miss < 0) | ~pl.col("surplus"))).with_columns(
        value=miss.abs()
    )


def _in_each_step(study: Study, balances: pl.DataFrame) -> pl.DataFrame:
    """Some balances at a time, as each takes several arrays over the steps."""
    size = max(1, _STEPS_AT_ONCE // contents(study).axis("step").height)
    demand, arrivals = contents(study).rows("demand").select(*_KEYS, "step", factor="value"), _arrivals(study)
    parts = list(balances.iter_slices(size)) or [balances]
    return pl.concat(_worst(study, part.with_row_index("group"), demand, arrivals) for part in parts)


def _arrivals(study: Study) -> pl.DataFrame:
    """A flow that counts in another step's balance keeps its energy, not its power."""
    shifted = measured(study, _annual_flows).drop_nulls("to_step").select(*_KEYS, _VALUE, step="to_step")
    if not (later := measured(study, _shifted_flows)).is_empty():
        arrival = timeline.step_positions(study, later["step"]) + later["shift"].to_numpy()
        steps = contents(study).axis("step")["step"].gather(arrival)
        shifted = pl.concat([shifted, later.select(*_KEYS, _VALUE, step=steps)])
    shifted = timeline.with_hours(study, shifted).filter(pl.col("energy_hours") > 0)
    return shifted.select(*_KEYS, "step", factor=_VALUE / pl.col("energy_hours"))


def _worst(study: Study, balances: pl.DataFrame, given: pl.DataFrame, arrivals: pl.DataFrame) -> pl.DataFrame:
    groups = balances.select("group", *_KEYS)
    near = [pl.col(key).is_in(groups[key].unique().implode()).fill_null(True) for key in RUN]
    demand = by_step(study, groups, given.filter(near), PLACE)
    supply = summed(groups, measured(study, _flows), demand.shape[1])
    if not arrivals.is_empty():
        supply += by_step(study, groups, arrivals.filter(near), PLACE)
    excess = demand - supply
    np.abs(excess, out=excess, where=~balances["surplus"].to_numpy()[:, None])
    excess -= balances["allowed"].to_numpy()[:, None]
    return worst_steps(study, balances, excess, supply=supply, demand=demand)


def _describe(study: Study, row: Row) -> str:
    side = "falls short of" if row["supply"] < row["demand"] else "exceeds"
    when = f", the worst of {row['steps']:,} steps" * (row["steps"] > 1) if "steps" in row else " on average"
    return (
        f"dispatch: the balance of {place(study, row)} does not close: what assets deliver, net of their own use "
        f"({row['supply']:.6g}), {side} demand ({row['demand']:.6g}) by {row['value']:.6g}{when}. {_cause(study, row)}"
    )


def _cause(study: Study, row: Row) -> str:
    if row["supply"] == 0:
        return "Nothing is delivered there. Likely cause: the results cover only a part, as in a partly solved network."
    times, hours = row["supply"] / (row["demand"] or np.inf), step_hours(study, row)
    scaled = "dispatch and demand differ by a factor of {}, such as {}"
    causes = dict.fromkeys((1e3, 1e-3), scaled.format("1,000", "kW beside MW"))
    causes |= dict.fromkeys((1e6, 1e-6), scaled.format("a million", "kW beside GW"))
    if abs(hours - 1) > 0.1 and hours:
        typed = f"{{}} holds the energy of each step, where power is expected (the step has {hours:g} hours)"
        causes |= {hours: typed.format("dispatch"), 1 / hours: typed.format("demand")}
    likely = [cause for factor, cause in causes.items() if abs(times / factor - 1) < 0.02]
    if likely:
        return f"Likely cause: {likely[0]}."
    return "Demand or ports may have changed since the solve, or dispatch lacks rows. Mend them, or solve again."


BALANCE = Check("balance", _failures, _describe, _measures)
