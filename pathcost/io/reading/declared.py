"""What a study may declare about its files, where they cannot tell it themselves."""

from __future__ import annotations

import io
from dataclasses import dataclass
from typing import Any

from pathcost.study.settings import PLACE


@dataclass(frozen=True)
class Declared:
    encoding: str | None = None
    decimal: str | None = None
    day_first: bool | None = None


def take_declared(entries: dict[str, Any], problems: list[str]) -> Declared:
    """Remove the declarations from the settings: they describe these files, and not a copy of the study."""
    checks = {
        "encoding": (_is_encoding, 'the name of a code page, such as "cp1252"'),
        "decimal": (lambda value: value in (".", ","), '"." or ","'),
        "day_first": (lambda value: isinstance(value, bool), "true or false, without quotes"),
    }
    values = {}
    for name, (usable, expected) in checks.items():
        if (value := entries.pop(name, None)) is None or usable(value):
            values[name] = value
        else:
            problems.append(f"{PLACE}: {name} = {value!r} cannot be used. Write {expected}.")
    return Declared(**values)


def _is_encoding(name: Any) -> bool:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding=name)
    except (LookupError, TypeError, ValueError):
        return False
    return True
