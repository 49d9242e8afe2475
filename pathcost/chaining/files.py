"""The year that each file of a series stands for."""

from __future__ import annotations

import re
from pathlib import Path

from pathcost.errors import InputError

_YEAR_AT_END = re.compile(r"(?<!\d)(19|2\d)\d\d$")


def by_year(files: list[Path], years: list[str] | None) -> dict[int, Path]:
    """In the order of the years, which are given or else end the files' names."""
    found: dict[int, Path] = {}
    for file, year in zip(files, _given(years, files) if years else map(_named, files), strict=True):
        if year in found:
            raise InputError(
                f"{file}: the year {year} is also that of {found[year]}. Give one file for each year. "
                "Import each run on its own, and then compare them."
            )
        found[year] = file
    return dict(sorted(found.items()))


def name_without_year(file: Path) -> str:
    return _YEAR_AT_END.sub("", _stem(file)).strip("_-. ") or "series"


def _given(years: list[str], files: list[Path]) -> list[int]:
    texts = " ".join(years).replace(",", " ").split()
    for text in texts:
        if not re.fullmatch(r"[0-9]{1,4}", text):
            raise InputError(f'--years: "{text}" is not a year. Write the files first, then --years 2030 2040.')
    if len(texts) != len(files):
        raise InputError(f"--years: {len(texts)} given for {len(files)} files. Give one for each, in order.")
    for text, file in zip(texts, files, strict=True):
        named = _YEAR_AT_END.search(_stem(file))
        if named and named[0] != text and named[0] in texts:
            raise InputError(
                f"{file}: --years makes this {text}, and another file {named[0]}. Give the years in the order of the "
                "files, or leave --years out."
            )
    return [int(text) for text in texts]


def _named(file: Path) -> int:
    if not (found := _YEAR_AT_END.search(_stem(file))):
        raise InputError(f"{file}: its name does not end in a year. Give each file's year, as in --years 2030 2040.")
    return int(found[0])


def _stem(file: Path) -> str:
    return file.resolve().name if file.is_dir() else file.stem
