"""Rewrites numbers typed with a decimal comma or thousands separators. What could be either is never guessed."""

from __future__ import annotations

from typing import Any

import polars as pl

from pathcost.errors import InputError, warn
from pathcost.study.findings import SHOWN

_TAIL = r"(?:[eE][+-]?[0-9]+)?\s*%?$"
_GROUPED = r"[1-9][0-9]{{0,2}}(?:{}[0-9]{{3}})+"
_WITH_POINT = rf"^[+-]?(?:[0-9]*|{_GROUPED.format(',')})(?:\.[0-9]*)?{_TAIL}"
_WITH_COMMA = rf"^[+-]?(?:[0-9]*|{_GROUPED.format('[.]')})(?:,[0-9]+)?{_TAIL}"
_SPACED = rf"^[+-]?{_GROUPED.format('[ _]')}(?:[.,][0-9]+)?{_TAIL}"
_EITHER = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}\s*%?$"
_LOOKALIKES = {"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "'": "_", "\u2019": "_"}
_NAMES = {".": "point", ",": "comma"}
_DOUBTS = ("either ,", "either .")
Examples = dict[str, dict[str, Any]]
"""The first cell that shows the mark "." or ",", and the first of each of `_DOUBTS`, where there is one."""


def are_plain(cells: pl.Series, point_is_usual: bool) -> bool:
    """Whether a column can be left as it is."""
    readable = cells.cast(pl.Float64, strict=False).null_count() == cells.null_count()
    return readable and (point_is_usual or not cells.str.contains(_EITHER).any())


def decimal_marks(cells: pl.LazyFrame, label: str, declared: str | None, point_is_usual: bool) -> dict[str, str]:
    """For each column among `cells` (`column`, `line`, `text`) with a number such as 1,234, the mark that settles it.

    The other numbers of the column count first, then those of the file, and only then the declaration.
    """
    in_file: Examples = {}
    columns: dict[str, Examples] = {}
    for cell in _first_of_each_kind(cells).to_dicts():
        in_file.setdefault(cell["kind"], cell)
        columns.setdefault(cell["column"], {})[cell["kind"]] = cell
    marks, remarks = {}, []
    for column, own in columns.items():
        doubtful = next((own[kind] for kind in _DOUBTS if kind in own), None)
        if len(_shown(own)) == 2:
            reading = ". Each is read as it stands"
            if doubtful:
                reading = f', so "{doubtful["text"]}" could mean two things'
                if declared is None:
                    raise InputError(f"{_mixed(own, label)}{reading}. Use one mark.")
                marks[column], reading = (
                    declared,
                    f"{reading}, and is read with the declared decimal {_NAMES[declared]}",
                )
            remarks.append(f"{_mixed(own, label)}{reading}. Check them, and use one mark.")
        elif doubtful:
            shown = _shown(own) or _shown(in_file)
            between_commas = point_is_usual and not shown and "either ," not in in_file
            mark = shown[0] if len(shown) == 1 else "." if between_commas else declared
            if mark is None:
                raise InputError(_undecided(in_file.get("either ,", doubtful), label, both=bool(shown)))
            if declared not in (None, mark):
                remarks.append(_overruled(doubtful, own.get(mark) or in_file.get(mark), label, mark))
            marks[column] = mark
    for remark in remarks[:SHOWN]:
        warn(remark)
    return marks


def _first_of_each_kind(cells: pl.LazyFrame) -> pl.DataFrame:
    text, patterns = pl.col("text"), {"point": _WITH_POINT, "comma": _WITH_COMMA, "either": _EITHER}
    cells = cells.filter(text.str.contains("[.,]")).with_columns(_ungrouped(text))
    cells = cells.with_columns(text.str.contains(pattern).alias(name) for name, pattern in patterns.items())
    point, comma, either = map(pl.col, patterns)
    kinds = {
        ".": point & ~comma,
        ",": comma & ~point,
        "either .": either & text.str.contains(".", literal=True),
        "either ,": either & text.str.contains(",", literal=True),
    }
    kind = pl.coalesce(pl.when(test).then(pl.lit(name)) for name, test in kinds.items())
    firsts = cells.with_columns(kind=kind).drop_nulls("kind").group_by("column", "kind")
    return firsts.agg(pl.col("line", "text").first()).collect(engine="streaming").sort("line", "column")


def _shown(examples: Examples) -> list[str]:
    return [mark for mark in _NAMES if mark in examples]


def _mixed(examples: Examples, label: str) -> str:
    first, second = sorted((examples[mark] for mark in _NAMES), key=lambda cell: cell["line"])
    return (
        f'{label}, line {second["line"]}: "{second["text"]}" goes with a decimal {_NAMES[second["kind"]]}, and '
        f'"{first["text"]}" in line {first["line"]} of the same column with a decimal {_NAMES[first["kind"]]}'
    )


def _undecided(doubtful: dict[str, Any], label: str, *, both: bool) -> str:
    return (
        f'{label}, line {doubtful["line"]}: "{doubtful["text"]}" could have a decimal mark or a thousands separator, '
        f"and the other numbers {'use both marks' if both else 'do not tell which'}. "
        'Declare decimal = "," or decimal = "." in the settings of the study.'
    )


def _overruled(doubtful: dict[str, Any], proof: dict[str, Any] | None, label: str, mark: str) -> str:
    reason = f'line {proof["line"]} has "{proof["text"]}"' if proof else "the file has commas between its cells"
    return (
        f'{label}, line {doubtful["line"]}: "{doubtful["text"]}" is read with a decimal {_NAMES[mark]}, because '
        f"{reason}. The settings declare the other mark. Save the file with that one, or correct the setting decimal."
    )


def rewritten(cells: pl.Expr, decimal: str) -> pl.Expr:
    """With a decimal point and no grouping. A cell that is no number stays as it is, for the checks to quote."""
    text = _ungrouped(cells)
    readings = (
        pl.when(text.str.contains(_WITH_POINT)).then(text.str.replace_all(",", "", literal=True)),
        pl.when(text.str.contains(_WITH_COMMA)).then(text.str.replace_many({".": "", ",": "."})),
    )
    return pl.coalesce(*(readings if decimal == "." else reversed(readings)), cells)


def _ungrouped(cells: pl.Expr) -> pl.Expr:
    """Without spaces or apostrophes between thousands."""
    text = cells.str.strip_chars().str.replace_many(_LOOKALIKES)
    return pl.when(text.str.contains(_SPACED)).then(text.str.replace_many({" ": "", "_": ""})).otherwise(text)
