"""The same fleet and dispatch under other conventions, with the gap split into named steps."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from pathcost.accounting import conventions
from pathcost.accounting.repricing import caveats, made_to_fit
from pathcost.accounting.rules import BRIDGE_STEPS, Convention, bridge, fingerprint
from pathcost.arguments import checked
from pathcost.errors import InputError
from pathcost.kpi.comparison.alternatives import Alternatives, Studies, alternatives
from pathcost.kpi.comparison.members import Member

Choice = str | Mapping[str, Any]
"""A convention's name, or its entries as in study.toml: `convention` and any options."""

_SCHEMA = pl.Schema(
    {
        **dict.fromkeys(["pathway", "origin", "target", "step"], pl.String()),
        **dict.fromkeys(["value", "origin_total", "target_total"], pl.Float64()),
        **dict.fromkeys(["origin_rank", "target_rank"], pl.Int64()),
        "ranking_changes": pl.Boolean(),
        **dict.fromkeys(["origin_base_year", "target_base_year"], pl.Float64()),
        "note": pl.String(),
    }
)


@checked
def convention_bridge(
    studies: Studies, *, origin: Choice | None = None, target: Choice | Sequence[Choice] | None = None
) -> pl.DataFrame:
    """For each pathway and `target` convention, the `value` of each `step` from `origin_total` to `target_total`.

    By default the bridge leads from the study's own convention to each of the others. `ranking_changes` flags a
    target under which the pathways rank differently. `note` says what a convention lacks in the study; if it cannot
    price the study at all, its rows hold that alone.
    """
    compared = alternatives(studies)
    compared.totals()  # Bad input is an error, not a convention that does not apply.
    if target is None:
        starts = [fingerprint(_convention(member, origin)) for member in compared.members]
        target = [
            name
            for name in conventions.NAMES
            if starts != [fingerprint(_convention(member, name)) for member in compared.members]
        ]
    targets = [target] if isinstance(target, str | Mapping) else target
    parts = [_bridge(compared, origin, choice) for choice in targets]
    return pl.concat([pl.DataFrame(schema=_SCHEMA), *parts], how="diagonal")


def _bridge(compared: Alternatives, origin: Choice | None, target: Choice) -> pl.DataFrame:
    origins = [_label(origin or m.study.settings.convention) for m in compared.members for _ in m.labels]
    rows = pl.DataFrame({"pathway": compared.pathways, "origin": origins, "target": _label(target)})
    (first, first_notes), (last, last_notes) = _rules(compared, origin), _rules(compared, target)
    ends = []
    for choice, rules in ((origin, first), (target, last)):
        try:
            ends.append(compared.totals(rules))
        except InputError as error:
            note = f"Under {_label(choice or '')}: there is no cost. {' '.join(error.problems)}"
            return rows.with_columns(note=pl.lit(note))
    before, after = ends
    rows = rows.with_columns(
        origin_total=before["value"],
        target_total=after["value"],
        origin_rank=before["rank"],
        target_rank=after["rank"],
        ranking_changes=not before["rank"].equals(after["rank"]),
        origin_base_year=compared.base_year(first),
        target_base_year=compared.base_year(last),
        note=pl.lit("\n".join(dict.fromkeys([*first_notes, *last_notes])) or None, pl.String),
    )
    steps = [rows.with_columns(step=pl.lit(step), value=change) for step, change in _steps(compared, first, last)]
    return compared.in_order(pl.concat(steps), ["pathway"])


def _steps(compared: Alternatives, first: list[Convention], last: list[Convention]) -> Iterator[tuple[str, pl.Series]]:
    """A mix of two sets of rules may have no cost, such as a perpetuity at the other's rate of 0. Its step is then
    taken together with the next."""
    ways = [dict(bridge(origin, target)) for origin, target in zip(first, last, strict=True)]
    previous, pending = compared.totals(first)["value"], []
    for step in BRIDGE_STEPS:
        pending.append(step)
        try:
            reached = compared.totals([way[step] for way in ways])["value"]
        except InputError:
            continue
        yield " + ".join(pending), reached - previous
        previous, pending = reached, []


def _rules(compared: Alternatives, choice: Choice | None) -> tuple[list[Convention], list[str]]:
    """The chosen convention for each study, and what it lacks there."""
    rules, notes = [], []
    for member in compared.members:
        convention = _convention(member, choice)
        if fingerprint(convention) != fingerprint(member.convention):
            convention, said = made_to_fit(member.study, convention)
            said += caveats(member.study, convention)
            place = f" for {member.name}" * (len(compared.members) > 1)
            notes += [f"Under {_label(choice or '')}{place}: {note}" for note in said]
        rules.append(convention)
    return rules, notes


def _convention(member: Member, choice: Choice | None) -> Convention:
    """The name of the study's own convention stands for it with its own options."""
    if choice is None or choice == member.study.settings.convention:
        return member.convention
    return conventions.named(*_entries(choice), "convention")


def _entries(choice: Choice) -> tuple[str, dict[str, Any]]:
    options = dict(choice) if isinstance(choice, Mapping) else {"convention": choice}
    if not isinstance(name := options.pop("convention", None), str):
        raise InputError('convention: give a name, or a dict with the key "convention" and any of its options.')
    return name, options


def _label(choice: Choice) -> str:
    name, options = _entries(choice)
    return name + f" ({', '.join(f'{option} = {value}' for option, value in options.items())})" * bool(options)
