"""The years of a scenario: its history, its periods and their categories."""

from __future__ import annotations

import polars as pl

from pathcost.accounting.formulas import accumulation_factor, discount_factor
from pathcost.errors import InputError
from pathcost.io.importers.message_ix.scenario import VALUE, Scenario

_PERIOD, _DURATION = pl.col("period"), pl.col("duration")
_INSTANT = 1e-12
"""Years that stand for a historical period of no duration, which still sets the base of discounting."""


class Horizon:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        labels = scenario["year"].sort("period")
        self.first = self._marked("firstmodelyear", labels["period"][0])
        self.last = self._marked("lastmodelyear", labels["period"][-1])
        self.holds = _PERIOD.is_between(self.first, self.last)
        self._check()
        rows = labels.join(scenario["duration_period"].rename({"value": "duration"}), on="period", how="left")
        rows = rows.join(scenario["interestrate"].rename({"value": "discount_rate"}), on="period", how="left")
        gap = _PERIOD.diff()
        rows = rows.sort("period").with_columns(
            duration=pl.coalesce(_DURATION, gap, gap.drop_nulls().mode().min(), 1.0),
            discount_rate=pl.col("discount_rate").fill_null(0.0),
        )
        rate = pl.col("discount_rate")
        shrinking = discount_factor(rate, _DURATION).cum_prod()
        rows = rows.with_columns(discount_factor=shrinking / shrinking.first())
        rows = rows.with_columns(weight=pl.col("discount_factor") * accumulation_factor(rate, _DURATION))
        self.years = rows.with_columns(start=_DURATION.cum_sum() - _DURATION, before=_PERIOD.shift())
        """Every `period`, in the horizon or not, with `duration`, `discount_rate`, `discount_factor`, `weight`,
        `start` and the period `before`."""
        self.periods = self.years.filter(self.holds)
        self.rate: float = self.periods["discount_rate"][0]
        if unrated := self.periods.join(scenario["interestrate"], on="period", how="anti")["period"].to_list():
            scenario.findings.warnings.append(
                f"interestrate: there is no row for {', '.join(map(str, unrated))}, so the rate is 0 there."
            )

    def tables(self) -> dict[str, pl.DataFrame]:
        """Years are counted by their durations, which need not be the distances between the labels."""
        end = pl.col("start") + _DURATION
        first_year = pl.col("start") + (_PERIOD + 1 - end).filter(_PERIOD.eq(self.first)).first()
        rows = self.years.select(
            "period",
            _DURATION.clip(_INSTANT),
            first_year=pl.when((first_year + _DURATION - 1 != _PERIOD).any()).then(first_year),
            discount_rate=pl.when((pl.col("discount_rate") != self.rate).any()).then("discount_rate"),
        )
        return {"history": rows.filter(self.first > _PERIOD), "periods": rows.filter(self.holds)}

    def categories(self) -> pl.DataFrame:
        """Each `type_year` with its periods and their durations. MESSAGEix adds `cumulative` and one for each year."""
        parts = [
            self._scenario["cat_year"],
            self.years.select(_PERIOD.cast(pl.String).alias("type_year"), "period"),
            self.years.filter(self.first <= _PERIOD).select(pl.lit("cumulative").alias("type_year"), "period"),
        ]
        return pl.concat(parts).unique().join(self.years.select("period", "duration"), on="period").sort("period")

    def _check(self) -> None:
        scenario, findings = self._scenario, self._scenario.findings
        if self.last < self.first:
            findings.problems.append(
                f"{findings.label('cat_year')}: lastmodelyear {self.last} is before firstmodelyear {self.first}. "
                "Correct one of them."
            )
        findings.refuse(
            "duration_period",
            scenario.numbered("duration_period").filter((VALUE < 0) | self.holds & (VALUE == 0)),
            lambda row: f"{row['period']} lasts {row['value']:g} years. Give it a duration above 0.",
        )
        findings.refuse(
            "interestrate",
            scenario.numbered("interestrate").filter(VALUE.abs() >= 1, self.last >= _PERIOD),
            lambda row: f"{row['value']:g} in {row['period']} means {row['value']:.0%} a year. Write 0.05 for 5%.",
        )
        findings.raise_problems()

    def _marked(self, category: str, default: int) -> int:
        years = self._scenario["cat_year"].filter(type_year=category)["period"]
        if len(years) > 1:
            raise InputError(f"{self._scenario.findings.label('cat_year')}: {category} has several rows. Keep one.")
        return int(years[0]) if len(years) else default
