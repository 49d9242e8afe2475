"""Snapshots, investment periods and scenarios as steps, periods and test cases."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from pathcost.accounting.formulas import annuity_due_factor, discount_factor
from pathcost.errors import InputError
from pathcost.io.importers.pypsa.network import Network
from pathcost.study.defaults import DEFAULT_NAME

_WEIGHTINGS = {"hours": "objective", "length": "stores", "energy_hours": "generators"}


@dataclass(frozen=True)
class Run:
    """A scenario in a period, by their positions, and the snapshots of that period."""

    case: int
    position: int
    span: slice


class Timeline:
    def __init__(self, network: Network) -> None:
        self.place, snapshots = network.place, network.snapshots
        if snapshots.is_empty():
            raise InputError(f"{self.place}: the network has no snapshots. Add at least one.")
        self.cases = dict(network.scenarios) or {DEFAULT_NAME: 1.0}
        self.stochastic = bool(network.scenarios)
        labels = self._numbers(snapshots, "period").cast(pl.Int64) if "period" in snapshots.columns else None
        self.years: list[int] = [] if labels is None else labels.unique(maintain_order=True).to_list()
        """The network's investment periods."""
        # A network with periods can still be optimised as if it had none.
        self.multi = labels is not None and (network.number("multi_invest") != 0 or not network.solved)
        if labels is None or not self.multi:
            year = re.match(r"\d{4}(?=-\d\d)|", str(snapshots["label"][0]))
            labels = pl.Series([int(year[0] or 0) if year else 0]).new_from_index(0, snapshots.height)
        if not labels.is_sorted():
            raise InputError(f"{self.place}: the snapshots are not in the order of their periods. Sort them.")
        self.periods = self._periods(network.periods if self.multi else network.periods.clear(), labels)
        self.labels: list[int] = self.periods["period"].to_list()
        common = "" if set(_WEIGHTINGS.values()) & set(snapshots.columns) else "weightings"
        weightings = {ours: self._numbers(snapshots, common or theirs) for ours, theirs in _WEIGHTINGS.items()}
        self.steps = pl.DataFrame({"period": labels, **weightings}).select(
            "period",
            pl.int_range(pl.len()).over("period").alias("step"),
            *weightings,
            note=snapshots["label"].cast(pl.String).str.strip_suffix(".000"),
        )
        ends = np.cumsum([0, *labels.unique_counts()]).tolist()
        spans = [slice(*pair) for pair in itertools.pairwise(ends)]
        self.runs = [Run(case, *period) for case in range(len(self.cases)) for period in enumerate(spans)]

    def axes(self, run: Run | None = None) -> dict[str, pl.Expr]:
        """The test case and period of an input's row, where the network has such; without a run, all of them."""
        axes = {}
        if self.stochastic:
            axes["test_case"] = pl.lit(run and list(self.cases)[run.case], pl.String)
        if self.multi:
            axes["period"] = pl.lit(run and self.labels[run.position], pl.Int64)
        return axes

    def tables(self) -> dict[str, pl.DataFrame | None]:
        cases = pl.DataFrame({"test_case": list(self.cases), "weight": list(self.cases.values())})
        return {
            "periods": self.periods,
            "steps": self.steps if self.multi else self.steps.drop("period"),
            "test_cases": cases if self.stochastic else None,
        }

    def implied_rate(self) -> float:
        """The rate at which a payment at the start of each year gives the periods' weights; 0 if there is none."""
        if not self.multi:
            return 0.0
        rates = pl.DataFrame({"rate": [0.0]})
        start = pl.col("first_year") - pl.col("first_year").min()
        weight = discount_factor(pl.col("rate"), start) * annuity_due_factor(pl.col("rate"), pl.col("duration"))
        miss = (weight / pl.col("weight") - 1).abs().max().alias("miss")
        for spacing in (1e-2, 1e-4, 1e-6, 1e-8):
            near = pl.DataFrame({"rate": rates["rate"][0] + spacing * np.arange(-90, 91)})
            rates = near.join(self.periods, how="cross").group_by("rate").agg(miss).sort("miss", pl.col("rate").abs())
        return round(float(rates["rate"][0]), 8) + 0.0 if rates["miss"][0] < 1e-5 else 0.0

    def _periods(self, given: pl.DataFrame, labels: pl.Series) -> pl.DataFrame:
        weights = pl.DataFrame(
            {
                "period": self._numbers(given, "period").cast(pl.Int64),
                "duration": self._numbers(given, "years"),
                "weight": self._numbers(given, "objective"),
            }
        )
        rows = labels.unique(maintain_order=True).to_frame("period")
        rows = rows.join(weights, on="period", how="left", maintain_order="left")
        self.yearless: list[int] = rows.filter(duration=0)["period"].to_list()
        """Periods with a `years` weighting of 0. A study's period cannot be that short, so they last a year."""
        rows = rows.with_columns(pl.col("duration").replace(0, None)).with_columns(
            pl.col("duration", "weight").fill_null(1.0)
        )
        # Where `years` is longer than the distance to the next label, that period starts when this one ends.
        before = pl.col("duration").cum_sum() - pl.col("duration")
        return rows.with_columns(first_year=before + (pl.col("period") - before).cum_max())

    def _numbers(self, rows: pl.DataFrame, name: str) -> pl.Series:
        if name not in rows.columns:
            return pl.ones(rows.height, eager=True)
        values = rows[name].cast(pl.Float64, strict=False)
        if not (sound := (values.is_finite() & (values >= 0)).fill_null(False)).all():
            raise InputError(
                f'{self.place}: "{name}" of a snapshot or period is {rows[name].filter(~sound)[0]}. '
                "Set it to a number of 0 or more."
            )
        return values
