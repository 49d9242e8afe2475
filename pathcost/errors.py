"""The errors and warnings that pathcost raises, and the wording that they share."""

from __future__ import annotations

import difflib
import importlib
import itertools
import sys
import traceback
import warnings
from collections.abc import Iterable
from types import ModuleType
from typing import Any


class PathcostError(Exception):
    """Base of every error that is meant for the user."""


class InputError(PathcostError, ValueError):
    """Bad input or usage. Each of `problems` names a place, a cause and a remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = list(dict.fromkeys(problems))

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n  - ".join([f"{len(self.problems)} problems:", *self.problems])


class MissingInputError(InputError):
    """The study lacks a table that this result needs."""


class NoOptimumError(PathcostError):
    """A solve ended without an optimum."""


class InfeasibleError(NoOptimumError):
    """No plan meets every constraint."""


class UnboundedError(NoOptimumError):
    """The cost can be lowered without end."""


class CutShortError(NoOptimumError):
    """The solver stopped early. `best` is the study with the best plan found, or None if there is none."""

    def __init__(self, message: str, best: Any = None) -> None:
        super().__init__(message)
        self.best = best


class StudyWarning(UserWarning):
    """Input that can be used, but that may not mean what its author intended."""


def warn(message: str) -> None:
    """The warning points at the user's own line."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    ours = itertools.takewhile(lambda frame: frame.f_globals.get("__name__", "").startswith("pathcost"), frames)
    warnings.warn(message, StudyWarning, stacklevel=1 + len(list(ours)))


def nearest(name: object, known: Iterable[object]) -> str | None:
    """The known name that `name` is most likely a misspelling of."""
    by_fold = {str(candidate).casefold(): str(candidate) for candidate in known}
    close = difflib.get_close_matches(str(name).casefold(), by_fold, n=1)
    return by_fold[close[0]] if close else None


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or else lists some."""
    names = [str(candidate) for candidate in known]
    if isinstance(name, str) and (close := nearest(name, names)):
        return f'Did you mean "{close}"?'
    return f"Use one of: {listing(names, 12)}." if names else "None is defined yet: add it there."


def listing(items: Iterable[object], most: int = 5) -> str:
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'This needs the package {module}, which comes with the extra "{extra}" (pathcost[{extra}]). '
            f'In a checkout of pathcost, run: pip install ".[{extra}]"'
        ) from None
