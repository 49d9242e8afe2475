"""Dispatch obeys `commitment` and `ramps`. A cycle's first step is not held against what came before it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from pathcost.accounting import fleet, timeline
from pathcost.errors import MissingInputError
from pathcost.kpi.auditing.check import NOISE, TOLERANCE, Check, Row, by_step, place, remedy, summed, worst_steps
from pathcost.kpi.indexes import RUN
from pathcost.kpi.scan import Measure, MeasureOf, measured
from pathcost.kpi.scan.grid import Floats
from pathcost.study.study import Study, contents

_UNIT = (*RUN, "asset")


@dataclass(frozen=True)
class _Series:
    """The measure of each asset's power, or of its status, in each step."""

    status: bool

    def __call__(self, study: Study) -> Measure:
        factors = {"status": 1.0} if self.status else {"activity": 1.0, "reverse": -1.0}
        assets = pl.concat(contents(study).rows(name).select("asset") for name in ("commitment", "ramps")).unique()
        terms = assets.join(pl.DataFrame({"basis": list(factors), "factor": list(factors.values())}), how="cross")
        return Measure(terms.with_columns(plant="asset"), None, by_step=("plant",), as_arrays=True, absent_is_zero=True)


def _measures(study: Study, whole: bool) -> list[MeasureOf]:
    if not whole:
        raise MissingInputError("it needs a further pass over the long tables.")
    if fleet.lacks_builds(study):
        raise MissingInputError("there is no table builds.")
    return [_Series(False), _Series(True)]


class _Units:
    """The assets of a table. Each array has a row for each asset in each run, and a column for each step."""

    def __init__(self, study: Study, table: str, whole: bool) -> None:
        tables = contents(study)
        power, status = (measured(study, measure).rename({"plant": "asset"}) for measure in _measures(study, whole))
        # A fraction of a status does not say how much capacity is on.
        units = power.select(_UNIT).unique().join(tables.rows("commitment").filter("linear"), on="asset", how="anti")
        serving = fleet.in_service(study).group_by("pathway", "period", "asset").agg(pl.col("capacity").sum())
        units = units.join(tables.rows(table), on="asset", how="semi").join(serving, on=serving.columns[:3])
        self.study, self.groups = study, units.sort(_UNIT).with_row_index("group")
        count = tables.axis("step").height
        self.power, self.has_status = summed(self.groups, power, count), "status" in tables.dispatch_quantities
        capacity = self.groups["capacity"].to_numpy()[:, None]
        self.slack = TOLERANCE * capacity + NOISE * np.abs(self.power).max(initial=1)
        self.status = summed(self.groups, status, count).round() if self.has_status else abs(self.power) > self.slack
        size = self.given("commitment", "unit_size")
        self.modular, self.size = ~np.isnan(size), np.where(np.isnan(size), capacity, size)

        steps = timeline.steps(study).select("run", "position", before=pl.col("position").shift().over("run", "cycle"))
        earlier = np.full((tables.runs.height, count), -1)
        earlier[steps["run"].to_numpy(), steps["position"].to_numpy()] = steps["before"].cast(pl.Int64).fill_null(-1)
        runs = self.groups.join(tables.runs.with_row_index("run"), on=RUN, maintain_order="left")["run"]
        self._earlier = earlier[runs.to_numpy()]

    def given(self, table: str, column: str) -> Floats:
        """NaN where it is empty or infinite."""
        rows = contents(self.study).rows(table).filter(pl.col(column).cast(pl.Float64).is_finite())
        values, applies = (
            by_step(self.study, self.groups, rows.select(*_UNIT, "step", factor=factor), ["asset"])
            for factor in (pl.col(column).cast(pl.Float64), 1.0)
        )
        return np.where(applies > 0, values, np.nan)

    def before(self, values: Floats) -> Floats:
        """In the step before; NaN at the start of a cycle."""
        return np.where(self._earlier < 0, np.nan, np.take_along_axis(values, self._earlier, axis=1))

    def failing(self, rule: str, excess: Floats, slack: Floats | float) -> pl.DataFrame:
        rows = worst_steps(self.study, self.groups, np.nan_to_num(excess - slack), value=excess)
        return rows.with_columns(rule=pl.lit(rule))


def _commitment(study: Study, whole: bool) -> pl.DataFrame:
    units = _Units(study, "commitment", whole)
    load, status = units.given("commitment", "min_load"), units.status * 1.0
    short = np.sign(load) * (load * status * units.size - units.power)
    failures = [units.failing("misses its min_load by", short, units.slack)]
    if not units.has_status:
        return failures[0]
    failures.append(units.failing("is off, but runs at", abs(units.power) * (status == 0) + 0 * load, units.slack))
    change = status - units.before(status)
    for column, sign, rule in (
        ("min_up_steps", 1, "stops before its min_up_steps have passed. Units:"),
        ("min_down_steps", -1, "starts before its min_down_steps have passed. Units:"),
    ):
        steps, events = np.nan_to_num(units.given("commitment", column)), np.maximum(sign * change, 0)
        recent = np.zeros_like(status)
        for lag in range(int(min(steps.max(initial=0), status.shape[1]))):
            recent += np.nan_to_num(events) * (lag < steps)
            events = units.before(events)
        room = status if sign > 0 else np.where(units.modular, np.nan, 1 - status)
        failures.append(units.failing(rule, recent - room + 0 * load, 0.5))
    return pl.concat(failures)


def _ramps(study: Study, whole: bool) -> pl.DataFrame:
    units = _Units(study, "ramps", whole)
    switched = ~np.isnan(units.given("commitment", "min_load"))
    on = np.where(switched, np.where(units.modular | (not units.has_status), np.nan, units.status), 1.0)
    rise, was_on = units.power - units.before(units.power), units.before(on)
    stays = (on == 1) & (was_on == 1)
    rules = {"up": (rise, stays), "down": (-rise, stays), "start_up": (rise, on > was_on)}
    rules["shut_down"] = (-rise, on < was_on)
    return pl.concat(
        units.failing(
            f"exceeds its limit {name} by", (change - units.given("ramps", name) * units.size) * applies, units.slack
        )
        for name, (change, applies) in rules.items()
    )


def _describe(table: str, study: Study, row: Row) -> str:
    fault = f"{place(study, row)} {row['rule']} {row['value']:.6g}"
    return f"dispatch: {fault}. This breaks the table {table}. {remedy(study)}"


COMMITMENT = Check("commitment", _commitment, partial(_describe, "commitment"), _measures, table="commitment")
RAMPS = Check("ramps", _ramps, partial(_describe, "ramps"), _measures, table="ramps")
