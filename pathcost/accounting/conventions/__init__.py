"""One module per convention. Each has a function `convention`, whose arguments are its options in study.toml."""

from __future__ import annotations

import importlib
import inspect
import pkgutil
from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin, get_type_hints

from pathcost.accounting.rules import Convention
from pathcost.errors import InputError, listing, suggestion
from pathcost.study.settings import PLACE, SETTINGS
from pathcost.study.study import Study, memo

NAMES = tuple(sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__)))


def named(name: str, options: Mapping[str, Any] | None = None, place: str = PLACE) -> Convention:
    define, options = _definition(name, place), options or {}
    hints = get_type_hints(define)
    problems = []
    for option, value in options.items():
        if option not in defaults(name):
            owners = [other for other in NAMES if option in defaults(other)]
            problems.append(
                f'{place}: "{option}" is neither a setting nor an option of the convention {name}. '
                + (f"It belongs to {listing(owners)}." if owners else suggestion(option, [*defaults(name), *SETTINGS]))
            )
        elif get_origin(hints[option]) is Literal and value not in get_args(hints[option]):
            problems.append(f'{place}: {option} = "{value}" is not known. {suggestion(value, get_args(hints[option]))}')
        elif hints[option] is bool and not isinstance(value, bool):
            problems.append(f"{place}: {option} = {value!r} cannot be used. Write true or false, without quotes.")
    if problems:
        raise InputError(*problems)
    convention: Convention = define(**options)
    return convention


def defaults(name: str) -> dict[str, Any]:
    """A convention's options and their defaults."""
    return {option: p.default for option, p in inspect.signature(_definition(name, PLACE)).parameters.items()}


def own(study: Study) -> Convention:
    return memo(study, "convention", lambda: named(study.settings.convention, study.settings.options))


def _definition(name: str, place: str) -> Any:
    if name not in NAMES:
        raise InputError(f'{place}: convention "{name}" is not known. {suggestion(name, NAMES)}')
    return importlib.import_module(f"{__name__}.{name.replace('-', '_')}").convention
