"""Holds the arguments of a public function to its annotations, and names any that does not fit.

An annotation is read by what the value must do, not by its class: a numpy number is a `float`, and a tuple, a set,
a Series or a generator is a `Sequence`.
"""

from __future__ import annotations

import functools
import inspect
import os
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from numbers import Number
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from pathcost.errors import InputError

P = ParamSpec("P")
R = TypeVar("R")

_WORDS = {
    "str": "text",
    "float": "a number",
    "int": "a whole number",
    "bool": "True or False",
    "NoneType": "None",
    "PathLike": "a path",
    "Callable": "a function",
    "Expr": "a polars expression",
    "Alternatives": "",  # Only pathcost itself passes these.
}


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """Decorate a public function, so that a wrongly typed argument raises an `InputError`."""
    signature = inspect.signature(function)
    hints = functools.cache(lambda: get_type_hints(function))

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        try:
            bound = signature.bind(*args, **kwargs)
        except TypeError:
            return function(*args, **kwargs)  # Python's own error names the function and the argument.
        for name, value in bound.arguments.items():
            if name in hints() and signature.parameters[name].kind is not inspect.Parameter.VAR_KEYWORD:
                # Looking at a generator's items would use them up.
                bound.arguments[name] = list(value) if isinstance(value, Iterator) else value
                check(name, bound.arguments[name], hints()[name])
        return function(*bound.args, **bound.kwargs)

    return call


def check(name: str, value: object, annotation: Any) -> None:
    if not _fits(value, annotation):
        expected = _in_words(annotation)
        remedy = " Open a folder with pathcost.read(path)." * ("Study" in expected)
        if type(value).__name__ == "Study" and "path" in expected:
            remedy = " Save a Study with pathcost.write first."
        raise InputError(f"{name}: {_shown(value)} cannot be used. Expected {expected}.{remedy}")


def _fits(value: Any, annotation: Any) -> bool:
    kind, parts = get_origin(annotation) or annotation, get_args(annotation)
    if kind in (Union, UnionType):
        return any(_fits(value, part) for part in parts)
    if kind is bool:
        return value is None or (isinstance(value, Number | np.bool_) and value in (0, 1))
    if kind in (float, int):
        number = value[()] if isinstance(value, np.ndarray) else value
        real = isinstance(number, Number) and not isinstance(number, bool | complex)
        return real and (kind is float or number % 1 == 0)
    if kind is Mapping:
        return isinstance(value, Mapping) and all(_fits(item, parts[1]) for item in value.values())
    if kind in (Sequence, Iterable):
        if isinstance(value, str | bytes):
            return isinstance(value, str) and parts[0] is str  # One name stands for a list of one.
        return np.iterable(value) and all(_fits(item, parts[0]) for item in value)
    if kind is Callable:
        return callable(value) or value is False
    return kind is Any or isinstance(value, kind)


def _in_words(annotation: Any) -> str:
    kind, parts = get_origin(annotation) or annotation, get_args(annotation)
    if kind in (Union, UnionType):
        is_path = os.PathLike[str] in parts
        words = (_in_words(part) for part in parts if not (is_path and part is str))
        return " or ".join(filter(None, words))
    if kind in (Mapping, Sequence, Iterable):
        items = "" if parts[-1] is Any else f" (each item {_in_words(parts[-1])})"
        return ("a dict" if kind is Mapping else "a list") + items
    return _WORDS.get(kind.__name__, f"a {kind.__name__}")


def _shown(value: object) -> str:
    """Tables and other large objects are known by their type alone."""
    kind = type(value).__name__
    plain = isinstance(value, str | bytes | Number | list | tuple | set | dict | os.PathLike)
    return "None" if isinstance(value, NoneType) else f"{reprlib.repr(value)} ({kind})" if plain else f"this {kind}"
