"""The pathways of one or more studies, named apart and valued in one currency and one base year."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import polars as pl

from pathcost.accounting import conventions, timeline
from pathcost.accounting.formulas import discount_factor
from pathcost.accounting.repricing import implied_rate
from pathcost.accounting.rules import Convention, fingerprint
from pathcost.errors import InputError, listing, suggestion, warn
from pathcost.kpi import ledger
from pathcost.kpi.comparison.pooling import present_values
from pathcost.study.study import Study, contents, memo

Given = Study | Sequence[Study] | Mapping[str, Study]
"""A study, or several. A dict gives them names."""

TIE = 1e-11
"""Totals that differ by less than this share of the costs in them are equal but for rounding."""

_OTHER_CALENDAR = 200
"""Horizons that start more years apart than this do not count years from the same origin."""


@dataclass(frozen=True, eq=False)
class Member:
    """One of the studies."""

    name: str
    study: Study
    labels: Mapping[str, str]
    """What each of its pathways is called in the comparison."""
    calendar: float
    """Added to its years to give those of the comparison."""

    @property
    def convention(self) -> Convention:
        return conventions.own(self.study)

    @property
    def single_rate(self) -> float | None:
        """The rate that discounts all its costs, if there is one."""
        if self.convention.given_weights:
            return None
        rates = timeline.asset_periods(self.study, self.convention)["rate"].unique()
        return rates[0] if len(rates) == 1 else None

    def labelled(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(pl.col("pathway").replace(self.labels))


class Alternatives:
    """What every comparison starts from. Anything that a reader should know is kept in `notes`."""

    def __init__(self, studies: Given, *, warns: bool = True) -> None:
        self.notes: list[str] = []
        self._warns = warns
        self._priced: dict[object, pl.DataFrame] = {}
        self.members = _members(_named(studies))
        self.pathways = [label for member in self.members for label in member.labels.values()]
        self.own = [member.convention for member in self.members]
        self.currency = self._common_currency()
        self._note_mismatches()
        self.mismatches = tuple(self.notes)
        """The notes on how the studies differ."""

    def say(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)
            if self._warns:
                warn(note)

    def baseline(self, name: str | None) -> str:
        """The pathway that a name stands for: by default the first."""
        if name is None or name in self.pathways:
            return self.pathways[0] if name is None else name
        found = [
            label
            for member in self.members
            for pathway, label in member.labels.items()
            if name in (pathway, f"{member.name}/{pathway}") or (name == member.name and len(member.labels) == 1)
        ]
        if not found:
            raise InputError(f'baseline: there is no pathway "{name}". {suggestion(name, self.pathways)}')
        if len(found) > 1:
            self.say(f'Several studies have a pathway "{name}". The baseline is the first, "{found[0]}".')
        return found[0]

    def base_year(self, rules: Sequence[Convention] | None = None) -> float:
        """The earliest of the studies' base years, each under its convention in `rules`."""
        return min(self._base_years(rules or self.own))

    def totals(self, rules: Sequence[Convention] | None = None) -> pl.DataFrame:
        """Each `pathway` in order, with its expected present `value`, the `gross` sum of its parts and its `rank`."""
        rules = rules or self.own
        key = tuple(map(fingerprint, rules))
        if key not in self._priced:
            self._priced[key] = self._ranked(rules)
        return self._priced[key]

    def aligned(self, member: Member, rows: pl.DataFrame, column: str) -> pl.DataFrame:
        """Move a member's present values, by pathway and asset, to the common base year."""
        years = self._base_years(self.own)[self.members.index(member)] - self.base_year()
        return member.labelled(_moved(member.study, member.convention, years, rows, column))

    @cached_property
    def costs(self) -> pl.DataFrame:
        """The rows of `discounted_costs` of every study, with `value` in the common base year."""
        parts = [self.aligned(member, ledger.costs(member.study), "discounted") for member in self.members]
        return pl.concat(parts).rename({"discounted": "value"}).drop("annual", "outlay")

    @cached_property
    def test_cases(self) -> pl.DataFrame:
        """`pathway`, `test_case` and `weight`, in order."""
        parts = [
            member.labelled(
                contents(member.study).runs.select("pathway", "test_case").unique(maintain_order=True)
            ).join(contents(member.study).test_cases, on="test_case", maintain_order="left")
            for member in self.members
        ]
        return pl.concat(parts)

    @cached_property
    def share_test_cases(self) -> bool:
        return self.test_cases.height == len(self.pathways) * self.test_cases["test_case"].n_unique()

    def in_order(self, rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
        """Sort by the keys, with pathways and test cases in the studies' own order."""
        known = {"pathway": self.pathways, "test_case": list(dict.fromkeys(self.test_cases["test_case"]))}
        order = [pl.col(key).cast(pl.Enum(known[key])) if key in known else pl.col(key) for key in keys]
        return rows.sort(order, nulls_last=True, maintain_order=True)

    def _ranked(self, rules: Sequence[Convention]) -> pl.DataFrame:
        years = self._base_years(rules)
        rows = pl.concat(
            member.labelled(_totals(member.study, convention, year - min(years)))
            for member, convention, year in zip(self.members, rules, years, strict=True)
        )
        value, gross = rows["value"].to_numpy(), rows["gross"].to_numpy()
        cheaper = value < value[:, None] - TIE * (gross + gross[:, None])
        return rows.with_columns(rank=pl.Series(1 + cheaper.sum(axis=1), dtype=pl.Int64))

    def _base_years(self, rules: Sequence[Convention]) -> list[float]:
        pairs = zip(self.members, rules, strict=True)
        return [timeline.base_year(member.study, convention) + member.calendar for member, convention in pairs]

    def _common_currency(self) -> str:
        stated = {member.name: unit for member in self.members if (unit := member.study.settings.currency)}
        if len(set(stated.values())) > 1:
            raise InputError(
                f"The studies are in different currencies: {_each(stated)}. Convert their costs to one, and state it "
                "as currency in each study.toml."
            )
        currency = next(iter(stated.values()), "")
        if len(stated) < len(self.members) > 1:
            unstated = listing(member.name for member in self.members if member.name not in stated)
            self.say(f"No currency is stated for {unstated}. All costs are taken to be in {currency or 'the same'}.")
        return currency

    def _note_mismatches(self) -> None:
        for member, year in zip(self.members, self._base_years(self.own), strict=True):
            if member.calendar:
                start = _years(member.study)[0]
                self.say(
                    f"{member.name} starts in the year {start:g}, which is taken to mean {start + member.calendar:g}. "
                    "If it does not, give first_year in its periods."
                )
            if year != self.base_year():
                self.say(
                    f"Base years are aligned: the present values of {member.name} are moved from {year:g} to "
                    f"{self.base_year():g}, at {_first_rate_in_words(member)}."
                )
        spans = {m.name: "{:g}-{:g}".format(*(year + m.calendar for year in _years(m.study))) for m in self.members}
        if len(set(spans.values())) > 1:
            self.say(f"The studies cover different years: {_each(spans)}. Each total holds only its own.")
        names = {member.name: member.study.settings.convention for member in self.members}
        if len(set(names.values())) > 1:
            self.say(
                f"The studies follow different conventions: {_each(names)}. The bridge prices them under the same."
            )
        rates = {m.name: f"{r:.4g}" for m in self.members if (r := m.study.settings.discount_rate) is not None}
        if len(set(rates.values())) > 1:
            self.say(f"The studies have different discount rates: {_each(rates)}. The sweep prices them at the same.")


Studies = Given | Alternatives


def alternatives(studies: Studies) -> Alternatives:
    return studies if isinstance(studies, Alternatives) else Alternatives(studies)


def _named(studies: Given) -> dict[str, Study]:
    given: list[Any]
    if isinstance(studies, Mapping):
        given = list(studies.values())
    else:
        given = list(studies) if isinstance(studies, list | tuple) else [studies]
    if not given:
        raise InputError("There is nothing to compare. Give at least one study.")
    for study in given:
        contents(study)
    if isinstance(studies, Mapping):
        return {str(name): study for name, study in studies.items()}
    names = [study.settings.name for study in given]
    if len(set(names)) < len(names):
        names = [f"{name} {number}" for number, name in enumerate(names, 1)]
    return dict(zip(names, given, strict=True))


def _members(studies: Mapping[str, Study]) -> list[Member]:
    pathways = {name: contents(study).axis("pathway")["pathway"].to_list() for name, study in studies.items()}
    clash = max(Counter(pathway for names in pathways.values() for pathway in names).values()) > 1
    latest = max(_years(study)[0] for study in studies.values())
    members = []
    for name, study in studies.items():
        gap = latest - _years(study)[0]
        labels = {pathway: f"{name}/{pathway}" if clash else pathway for pathway in pathways[name]}
        members.append(Member(name, study, labels, gap if gap > _OTHER_CALENDAR else 0.0))
    return members


def _years(study: Study) -> tuple[float, float]:
    """The horizon's first and last year."""
    periods = timeline.spans(study).filter(~pl.col("historical"))
    return periods["first_year"][0], periods["first_year"][-1] + periods["duration"][-1] - 1


def _each(values: Mapping[str, str]) -> str:
    return listing((f"{value} in {name}" for name, value in values.items()), 8)


def _totals(study: Study, convention: Convention, years_back: float) -> pl.DataFrame:
    def make() -> pl.DataFrame:
        rows = _moved(study, convention, years_back, present_values(study, convention), "discounted")
        sums = rows.group_by("pathway").agg(value=pl.col("discounted").sum(), gross=pl.col("discounted").abs().sum())
        return (
            contents(study).axis("pathway").join(sums, on="pathway", how="left", maintain_order="left").fill_null(0.0)
        )

    return memo(study, ("totals", fingerprint(convention), years_back), make)


def _moved(study: Study, convention: Convention, years_back: float, rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Each asset goes back at the rate that discounts it in the first period, as if the horizon had begun earlier."""
    if not years_back:
        return rows
    if (implied := implied_rate(study, convention)) is not None:
        convention = replace(convention, rate=implied)
    factor = discount_factor(pl.col("first_rate"), years_back)
    factors = timeline.asset_periods(study, convention).select("pathway", "asset", _factor=factor).unique()
    return rows.join(factors, on=["pathway", "asset"]).with_columns(pl.col(column) * pl.col("_factor")).drop("_factor")


def _first_rate_in_words(member: Member) -> str:
    if (implied := implied_rate(member.study, member.convention)) is not None:
        return f"the {100 * implied:.4g}% that its weights imply, as it has no discount rate"
    if member.convention.own_rates:
        return "each asset's own rate"
    return f"{100 * timeline.periods(member.study, member.convention)['rate'][0]:.4g}%"
