"""What the figures of a report rest on."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import conventions, timeline
from pathcost.accounting.repricing import unused_inputs
from pathcost.kpi.comparison.alternatives import Member
from pathcost.report.numbers import Scale, joined, percent, rate
from pathcost.report.tables import Table
from pathcost.study.study import contents


def discounting(member: Member) -> str:
    if member.single_rate is not None:
        return f"discounted at {rate(member.single_rate)}"
    if member.convention.given_weights:
        return "period weights as given"
    return "each asset discounted at its own rate" if member.convention.own_rates else "discounted at rates by period"


def settings(member: Member) -> Table:
    study, tables = member.study, contents(member.study)
    name = study.settings.convention
    options = conventions.defaults(name) | dict(study.settings.options)
    cases = [f"{case} ({percent(weight)})" for case, weight in tables.test_cases.rows()]
    counts = {
        "assets": tables.assets["asset"].n_unique(),
        "technologies": tables.assets["technology"].n_unique(),
        "nodes": pl.concat([tables.assets["node"], tables.rows("ports")["node"]]).drop_nulls().n_unique(),
        "time steps": tables.axis("step").height,
    }
    rows = [
        ["Convention", name + "".join(f", {option} = {str(value).lower()}" for option, value in options.items())],
        ["Discounting", discounting(member).capitalize()],
        ["Base year", f"{timeline.base_year(study, member.convention):g}"],
        ["Currency", study.settings.currency or "not stated"],
        ["Test cases", joined(cases, 12) if len(cases) > 1 else "one"],
        ["Size", ", ".join(f"{what}: {count:,}" for what, count in counts.items())],
    ]
    return Table(member.name, [], rows, 2)


def periods(member: Member) -> Table:
    rows = timeline.periods(member.study, member.convention)
    weights = Scale.of(rows["weight"])
    rated = not member.convention.given_weights
    body = [
        [str(period), f"{first:g}", f"{years:g}", *[rate(at)] * rated, weights.text(weight)]
        for period, first, years, at, weight in rows.select("period", "first_year", "duration", "rate", "weight").rows()
    ]
    title = "Periods; a weight is the present value of 1 a year"
    title += " at the study's rate" * member.convention.own_rates
    return Table(title, ["Period", "First year", "Years", *["Rate"] * rated, "Weight"], body)


def remarks(member: Member) -> list[str]:
    return [f"In {member.name}, {note}" for note in unused_inputs(member.study, member.convention)]


def alerts(member: Member) -> list[str]:
    """A plan that is not an optimum must not pass for one."""
    outcomes = contents(member.study).rows("outcomes").filter(pl.col("status") != "optimal")
    return [
        f"The solve of {member.labels.get(pathway, member.name)} ended as “{status}”, so its plan is not an optimum."
        for pathway, status in outcomes.select("pathway", "status").rows()
    ]
