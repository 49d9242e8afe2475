"""Reads the groups of FINE's netCDF file into plain variables, and checks that none is missing."""

from __future__ import annotations

import itertools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pathcost.errors import InputError, listing
from pathcost.io.netcdf import open_netcdf, text

Floats = NDArray[np.float64]
Place = tuple[str, ...]
"""A location, or the sending and the receiving end of a connection."""

_COORDINATES = {"Input": ("space", "space_2"), "Results": ("location", "locationIn", "locationOut")}
_NEEDED_SETTINGS = ("locations", "commodities", "numberOfTimeSteps", "hoursPerTimeStep", "startYear")
_NEEDED_COUNTS = ("numberOfInvestmentPeriods", "investmentPeriodInterval")
_PREFIXES = ("0d_", "1d_", "2d_", "ts_")
_SUMMARY = ("NPVcontribution", "opexOp", "commodCosts", "commodRevenues")


@dataclass(frozen=True)
class Variable:
    name: str
    data: Any
    timed: bool
    columns: Mapping[Place, int] | None
    """None if it is the same everywhere."""

    def at(self, places: Sequence[Place], steps: int) -> Floats:
        """A row for each step, or a single row, and a column for each place. As in FINE, a place left out has 0."""
        data, rows = np.asarray(self.data), steps if self.timed else 1
        numeric = data.dtype.kind in "biuf"
        if numeric and self.columns is not None and data.size == rows * len(self.columns):
            padded = np.column_stack([data.reshape(rows, -1), np.zeros(rows)])
            values = padded[:, [self.columns.get(place, -1) for place in places]]
            return np.where(np.isnan(values), 0.0, values)
        # FINE's writer drops every dimension of length 1.
        if numeric and data.size == rows:
            return np.repeat(data.reshape(rows, 1).astype(float), len(places), axis=1)
        raise InputError(
            f"{self.name} does not hold a number for each of the model's steps and locations. "
            "Save the model again with FINE, with overwriteExisting=True."
        )


Variables = dict[str, dict[str, Variable]]
"""By name, then by what follows the first dot: nothing, a year or a commodity. Those set to None are left out."""


@dataclass(frozen=True)
class Saved:
    """One component."""

    kind: str
    name: str
    inputs: Variables
    results: Variables


@dataclass(frozen=True)
class File:
    settings: Mapping[str, Any]
    components: Sequence[Saved]
    solved: bool
    clustered: bool

    def names(self, setting: str) -> list[str]:
        """netCDF turns a list of one into its only item."""
        value = self.settings[setting]
        return [str(item) for item in (value if isinstance(value, list) else [value])]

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
        first, count = int(self.settings["startYear"]), int(self.settings["numberOfInvestmentPeriods"])
        return [first + position * self.interval for position in range(count)]

    @property
    def perpetuity(self) -> bool:
        return self.settings.get("annuityPerpetuity") == "True"


def read_file(path: str | os.PathLike[str]) -> File:
    with open_netcdf(path, "FINE") as opened:
        root = _root(opened)
        settings = {name: _single(text(value)) for name, value in root["Parameters"].attrs.items()}
        _check_settings(settings)
        inputs = {(kind, name): group for kind, members in root["Input"].items() for name, group in _leaves(members)}
        results: dict[str, Variables] = {name: {} for _, name in inputs}
        for year, models in root.get("Results", {}).items():
            for name, group in itertools.chain.from_iterable(map(_leaves, models.values())):
                if name not in results:
                    raise InputError(incomplete(f'"{name}" has results but no inputs'))
                for variable, value in _results(group).items():
                    results[name].setdefault(variable, {})[year] = value
        components = [Saved(kind, name, _inputs(group), results[name]) for (kind, name), group in inputs.items()]
        clustered = any("_aggregated" in variable for group in inputs.values() for variable in group)
        if not components:
            raise InputError("the model has no components. Add them in FINE and save it again.")
        return File(settings, components, "Results" in root, clustered)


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
            groups += [member for member in group.values() if _is_group(member)]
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


def _check_settings(settings: Mapping[str, Any]) -> None:
    if missing := [name for name in (*_NEEDED_SETTINGS, *_NEEDED_COUNTS) if name not in settings]:
        raise InputError(f"Parameters lacks {listing(missing)}. Give a file saved by FINE 2.3 or later.")
    for name in ("numberOfTimeSteps", "hoursPerTimeStep", "startYear", *_NEEDED_COUNTS):
        value = settings[name]
        if not isinstance(value, int | float) or not np.isfinite(value) or (value <= 0 and name != "startYear"):
            raise InputError(f"Parameters: {name} = {value!r} cannot be used. Save the model again with FINE.")


def _is_group(member: Any) -> bool:
    return hasattr(member, "keys")


def _single(value: Any) -> Any:
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _leaves(parent: Any, prefix: str = "") -> list[tuple[str, Any]]:
    """The groups of components. A slash in a name has become a level of groups."""
    found = []
    for name, group in parent.items():
        if _is_group(group):
            inner = [key for key in group if not key.startswith(_PREFIXES) and _is_group(group[key])]
            found += [(prefix + name, group)] * (len(inner) < len(group))
            found += _leaves({key: group[key] for key in inner}, f"{prefix}{name}/")
    return found


def _columns(group: Any, part: str) -> dict[Place, int]:
    axes = [np.atleast_1d(text(group[name])).astype(str).tolist() for name in _COORDINATES[part] if name in group]
    return {place: column for column, place in enumerate(itertools.product(*axes))}


def _inputs(group: Any) -> Variables:
    columns = _columns(group, "Input")
    variables: Variables = {}
    for label, dataset in group.items():
        prefix, _, rest = label.partition("_")
        if label in ("time", *_COORDINATES["Input"]) or _is_group(dataset):
            continue
        data = dataset[()] if dataset.shape else text(dataset)
        if dataset.shape or (data == data and data != ""):
            name, _, key = (rest or label).partition(".")
            variable = Variable(dataset.name, data, prefix == "ts", None if prefix == "0d" else columns)
            variables.setdefault(name, {})[key] = variable
    return variables


def _results(group: Any) -> dict[str, Variable]:
    columns = _columns(group, "Results")
    # The design variables of a connection are saved with its two ends swapped.
    swapped = {place[::-1]: column for place, column in columns.items()}
    found = {}
    for label in group:
        name = label.removesuffix("VariablesOptimum")
        if name != label or name in _SUMMARY:
            timed = name.lower().endswith("operation")
            order = columns if timed or name in _SUMMARY else swapped
            found[name] = Variable(group[label].name, group[label][()], timed, order)
    return found
