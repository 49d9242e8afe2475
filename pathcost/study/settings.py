"""The entries of study.toml."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from types import MappingProxyType
from typing import Any

import polars as pl

from pathcost.errors import InputError, suggestion
from pathcost.study.cells import convert, rate_problem
from pathcost.study.tables import TABLES

FORMAT = 1
PLACE = "study.toml"


@dataclass(frozen=True)
class Settings:
    name: str = "study"
    currency: str = ""
    power_unit: str = ""
    """Of capacity and dispatch. Energy is in this unit times an hour. Empty: not known."""
    convention: str = "artelys"
    discount_rate: float | None = None
    base_year: int | None = None
    """Present values are as of this year. Default: as the convention has it."""
    events: tuple[str, ...] = ("start_up", "shut_down")
    """Columns of `dispatch` that count events: they are paid per event, not per hour."""
    emissions: tuple[str, ...] | None = None
    """The relations that count emissions. Default: those priced as `emission`, or with `co2` in their name."""
    year_length: float | None = None
    """Length of a year in the unit of `steps.hours`, where that unit is not the hour."""
    options: Mapping[str, str | float | bool] = field(default_factory=dict)
    """The convention's options."""

    def entries(self) -> dict[str, Any]:
        """As study.toml holds them; `Study(**entries)` reads them back."""
        always = ("name", "currency", "convention")
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "options"}
        written = {name: value for name, value in values.items() if name in always or value != getattr(Settings, name)}
        return {"format": FORMAT, **written, **self.options}


SETTINGS = tuple(f.name for f in fields(Settings) if f.name != "options")


def as_rate(value: object, place: str, name: str = "discount_rate") -> float:
    """Read 0.04 or "4%", and refuse 4."""
    rate = convert(pl.Series(name, [str(value).replace(",", ".")]), pl.Float64()).item()
    if rate is None or not math.isfinite(rate):
        raise InputError(f'{place}: {name} = {value!r} is not a rate. Write it as 0.04 or "4%".')
    if abs(rate) >= 1:
        raise InputError(f"{place}: {rate_problem(name, rate)}")
    return float(rate)


def check_format(version: object, place: str = PLACE) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"{place}: format = {version!r} is not a format version. Write format = {FORMAT}.")
    if version > FORMAT:
        raise InputError(
            f"{place}: format {version} is newer than this pathcost can read (format {FORMAT}). Upgrade pathcost."
        )


def parse_settings(entries: Mapping[str, Any], problems: list[str]) -> Settings:
    """Anything that is not a setting is taken as an option, for the convention to accept or refuse."""
    check_format(entries.get("format", FORMAT))
    values: dict[str, Any] = {}
    options = {}
    for name, value in entries.items():
        if value is None or name in ("format", "pathcost_version"):
            continue
        try:
            if name in SETTINGS:
                values[name] = _setting(name, value)
            elif isinstance(value, str | int | float):
                options[name] = value
            else:
                advice = suggestion(name, [*TABLES, *SETTINGS])
                raise InputError(f'"{name}" is not a table or a setting. {advice} {PLACE} has no [sections].')
        except InputError as error:
            problems += error.problems
    return Settings(**values, options=MappingProxyType(options))


def _setting(name: str, value: Any) -> Any:
    if name == "discount_rate":
        return as_rate(value, PLACE)
    if name == "base_year":
        year = convert(pl.Series([str(value)]), pl.Int64()).item()
        if year is None:
            raise InputError(f"{PLACE}: base_year = {value!r} is not a year. Write one such as 2025.")
        return year
    if name == "year_length":
        if type(value) in (int, float) and 0 < value < math.inf:
            return float(value)
        raise InputError(f"{PLACE}: year_length = {value!r} cannot be used. Write a number above 0.")
    if name in ("events", "emissions"):
        names = [value] if isinstance(value, str) else value
        if isinstance(names, list | tuple) and all(isinstance(item, str) for item in names):
            return tuple(map(_tidy, names))
        raise InputError(f'{PLACE}: {name} = {value!r} cannot be used. Write a list of names, such as ["a", "b"].')
    if not isinstance(value, str):
        raise InputError(f"{PLACE}: {name} = {value!r} is not text. Put it in quotes.")
    return _tidy(value)


def _tidy(text: str) -> str:
    """In the same way as the names in tables."""
    return convert(pl.Series([text]), pl.String()).item() or ""
