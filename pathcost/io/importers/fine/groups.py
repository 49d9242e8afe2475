"""The netCDF groups of components, as plain variables. Their layout differs between FINE's versions."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pathcost.errors import InputError
from pathcost.io.importers.netcdf import text

Floats = NDArray[np.float64]
Place = tuple[str, ...]
"""A location, or the sending and the receiving end of a connection."""

_PREFIXES = ("0d_", "1d_", "2d_", "ts_")
_AXES = [("locationIn", "locationOut"), ("space", "space_2"), ("location",), ("space",)]
_SUMMARY_AXES = [("LocationIn", "LocationOut"), *_AXES]
_SUMMARY = (
    *("NPVcontribution", "TAC", "commissioning", "invest", "capexCap", "capexIfBuilt", "opexCap", "opexIfBuilt"),
    *("opexOp", "commodCosts", "commodRevenues", "operation_1", "operation_annual"),
)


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
        if numeric and self.columns is not None and data.size == rows * (max(self.columns.values(), default=-1) + 1):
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


def _is_group(member: Any) -> bool:
    return hasattr(member, "keys")


def subgroups(parent: Any) -> dict[str, Any]:
    return {name: member for name, member in parent.items() if _is_group(member)}


def component_groups(parent: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """A slash in a name has become a level of groups, and a component with no name lies in its class's group."""
    inner = subgroups(parent)
    if len(inner) < len(parent) or (path and not inner):
        yield "/".join(path), parent
    for name, group in inner.items():
        yield from component_groups(group, (*path, name))


def _datasets(group: Any) -> list[tuple[str, Any]]:
    return [(name, member) for name, member in group.items() if not _is_group(member)]


def _columns(group: Any, choices: Sequence[Sequence[str]]) -> dict[Place, int]:
    names = next((names for names in choices if all(name in group for name in names)), ())
    axes = [np.atleast_1d(text(group[name])).astype(str).tolist() for name in names]
    return {place: column for column, place in enumerate(itertools.product(*axes))}


def _connections(locations: Sequence[str]) -> dict[Place, str]:
    return {place: "_".join(place) for place in itertools.permutations(locations, 2)}


def _miscut(columns: Mapping[Place, int], locations: Sequence[str]) -> dict[Place, int]:
    """FINE names a connection START_END. If a location has an underscore, its writer may cut that name elsewhere."""
    known = set(locations)
    if all(known.issuperset(place) for place in columns):
        return {}
    names = _connections(locations)
    cuts = {(name[:cut], name[cut + 1 :]): place for place, name in names.items() for cut in range(1, len(name) - 1)}
    return {cuts[place]: column for place, column in columns.items() if place in cuts and not known.issuperset(place)}


def _flat_table_of_lines(group: Any, variable: Variable, locations: Sequence[str]) -> Variable:
    """Up to 2.3.0, any table of a line is saved as a series: one by START_END, or a matrix whose columns send."""
    if group["time"].dtype.kind not in "iuf":
        matrix = _columns(group, [("time", "space")])
        return replace(variable, timed=False, columns={place[::-1]: column for place, column in matrix.items()})
    named = _columns(group, [("space",)])
    ends: dict[Place, Place] = {(name,): place for place, name in _connections(locations).items()}
    return replace(variable, columns={ends.get(name, name): column for name, column in named.items()})


def read_inputs(group: Any, locations: Sequence[str]) -> Variables:
    columns = _columns(group, _AXES)
    miscut = _miscut(columns, locations)
    variables: Variables = {}
    for label, dataset in _datasets(group):
        if label in ("time", "space", "space_2"):
            continue
        prefix, rest = (label[:3], label[3:]) if label.startswith(_PREFIXES) else ("0d_", label)
        name, _, key = rest.partition(".")
        data = dataset[()] if dataset.shape else text(dataset)
        if dataset.shape or (data == data and (data != "" or name == "commodity")):
            variable = Variable(dataset.name, data, prefix == "ts_", None if prefix == "0d_" else columns)
            if prefix == "2d_" and np.size(data) == len(columns):
                filled = {place: column for place, column in miscut.items() if not np.isnan(np.ravel(data)[column])}
                variable = replace(variable, columns=columns | filled)
            elif prefix == "ts_" and "space_2" in group and np.ndim(data) == 2 and np.ndim(group.get("time")):
                variable = _flat_table_of_lines(group, variable, locations)
            variables.setdefault(name, {})[key] = variable
    return variables


def read_results(group: Any) -> dict[str, Variable]:
    """The figures of the summary have their own names, and the optimum's variables end in VariablesOptimum."""
    columns, summarised = _columns(group, _AXES), _columns(group, _SUMMARY_AXES)
    # The design variables of a connection are saved with its two ends swapped.
    swapped = {place[::-1]: column for place, column in columns.items()}
    found = {}
    for label, dataset in _datasets(group):
        if label in _SUMMARY or label.endswith("VariablesOptimum"):
            timed = label.lower().endswith("operationvariablesoptimum")
            order = summarised if label in _SUMMARY else columns if timed else swapped
            found[label] = Variable(dataset.name, dataset[()], timed, order)
    return found
