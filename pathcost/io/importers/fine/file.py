"""Reads FINE's netCDF file into settings and components, and checks that no part is missing."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from pathcost.errors import InputError, listing
from pathcost.io.importers.fine.groups import Variables, component_groups, read_inputs, read_results, subgroups
from pathcost.io.importers.netcdf import open_netcdf, text

_NEEDED_SETTINGS = ("locations", "commodities", "numberOfTimeSteps", "hoursPerTimeStep")
_ONE_YEAR = {"startYear": 0, "numberOfInvestmentPeriods": 1, "investmentPeriodInterval": 1}
"""Before 2.3, FINE had no periods. With these, its later objective is the same total annual cost."""


@dataclass(frozen=True)
class Saved:
    """One component."""

    kind: str
    name: str
    inputs: Variables
    results: Variables

    def __str__(self) -> str:
        return f'{self.kind} "{self.name}"'


@dataclass(frozen=True)
class File:
    settings: Mapping[str, Any]
    components: Sequence[Saved]
    before_periods: bool
    """Saved by FINE before 2.3."""

    def names(self, setting: str) -> list[str]:
        return _texts(self.settings[setting])

    @cached_property
    def nodes(self) -> dict[str, str]:
        """The study's name for each location."""
        return _distinct(self.names("locations"))

    @cached_property
    def carriers(self) -> dict[str, str]:
        """The study's name for each commodity."""
        return _distinct(self.names("commodities"))

    @cached_property
    def solved(self) -> bool:
        """Only a dispatch counts: a group of results may be empty."""
        results = (series for saved in self.components for years in saved.results.values() for series in years.values())
        return any(series.timed and not np.isnan(series.data).all() for series in results)

    @cached_property
    def solved_before_2_4(self) -> bool:
        """From 2.4 on, the summary has a second sum of operation."""
        return self.solved and not any({"operation_1", "operation_annual"} & set(s.results) for s in self.components)

    @cached_property
    def clustered(self) -> bool:
        return any(name.startswith("aggregated") for saved in self.components for name in saved.inputs)

    @cached_property
    def has_series_by_period(self) -> bool:
        given = (item for saved in self.components for keyed in saved.inputs.values() for item in keyed.items())
        return len(self.years) > 1 and any(series.timed and key[:1].isdigit() for key, series in given)

    @property
    def steps(self) -> int:
        return int(self.settings["numberOfTimeSteps"])

    @property
    def step_hours(self) -> float:
        return float(self.settings["hoursPerTimeStep"])

    @property
    def modelled_years(self) -> float:
        """FINE's numberOfYears: the length of its time series."""
        return self.steps * self.step_hours / 8760

    @property
    def interval(self) -> int:
        return int(self.settings["investmentPeriodInterval"])

    @property
    def years(self) -> list[int]:
        first, periods = int(self.settings["startYear"]), int(self.settings["numberOfInvestmentPeriods"])
        return [first + position * self.interval for position in range(periods)]

    @property
    def perpetuity(self) -> bool:
        return self.settings.get("annuityPerpetuity") == "True"


def read_file(path: str | os.PathLike[str]) -> File:
    with open_netcdf(path, "FINE") as opened:
        root = _root(opened)
        settings = {name: _single(text(value)) for name, value in root["Parameters"].attrs.items()}
        before_periods = not settings.keys() & _ONE_YEAR.keys()
        settings |= _ONE_YEAR if before_periods else {}
        _check_settings(settings)
        results = _results(root, before_periods)
        components = [
            Saved(kind, name, read_inputs(group, _texts(settings["locations"])), results.pop(name, {}))
            for kind, members in subgroups(root["Input"]).items()
            for name, group in component_groups(members)
        ]
        if results:
            raise InputError(*(incomplete(f'"{name}" has results but no inputs') for name in results))
        if not components:
            raise InputError("the model has no components. Add them in FINE and save it again.")
        return File(settings, components, before_periods)


def spellings(name: str) -> Iterator[str]:
    """Names for the study, the best first. It needs one that is not empty, and ignores outer spaces."""
    plain = unicodedata.normalize("NFC", name).strip() or "unnamed"
    yield plain
    yield from (f"{plain} ({number})" for number in count(2))


def incomplete(what: str) -> str:
    return f"{what}, so the file is incomplete. Save the model again with FINE, with overwriteExisting=True."


def _root(opened: Any) -> Any:
    """The group that holds the model: the file itself, or the one that `groupPrefix` named."""
    found, groups = [], [opened]
    while groups:
        group = groups.pop()
        if "Parameters" in group and "Input" in group:
            found.append(group)
        else:
            groups += subgroups(group).values()
    if len(found) > 1:
        raise InputError(
            f"the file holds several models ({listing(sorted(group.name for group in found))}). "
            "Save the one that you want to a file of its own."
        )
    if not found:
        raise InputError(
            "this is not a whole FINE model: it lacks the groups Parameters and Input. "
            "Give a file saved by FINE's writeEnergySystemModelToNetCDF."
        )
    return found[0]


def _results(root: Any, before_periods: bool) -> dict[str, Variables]:
    """By component, variable and year."""
    saved = root.get("Results", {})
    results: dict[str, Variables] = {}
    for year, models in ({"0": saved} if before_periods else subgroups(saved)).items():
        for model in subgroups(models).values():
            for name, group in component_groups(model):
                for variable, value in read_results(group).items():
                    results.setdefault(name, {}).setdefault(variable, {})[year] = value
    return results


def _check_settings(settings: Mapping[str, Any]) -> None:
    if missing := [name for name in (*_NEEDED_SETTINGS, *_ONE_YEAR) if name not in settings]:
        raise InputError(incomplete(f"Parameters lacks {listing(missing)}"))
    for name in ("numberOfTimeSteps", "hoursPerTimeStep", *_ONE_YEAR):
        value = settings[name]
        if not isinstance(value, int | float) or not np.isfinite(value) or (value <= 0 and name != "startYear"):
            raise InputError(f"Parameters: {name} = {value!r} cannot be used. Save the model again with FINE.")


def _single(value: Any) -> Any:
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _texts(value: Any) -> list[str]:
    """netCDF turns a list of one into its only item."""
    return [str(item) for item in (value if isinstance(value, list) else [value])]


def _distinct(names: Iterable[str]) -> dict[str, str]:
    chosen: dict[str, str] = {}
    for name in sorted(names, key=lambda name: (name != next(spellings(name)), name)):
        chosen[name] = next(spelling for spelling in spellings(name) if spelling not in chosen.values())
    return chosen
