"""Rewrites numbers typed with a decimal comma or thousands separators. What could be either is never guessed."""

from __future__ import annotations

from typing import Any

import polars as pl

from pathcost.errors import InputError

_TAIL = r"(?:[eE][+-]?[0-9]+)?\s*%?$"
_GROUPED = r"[1-9][0-9]{{0,2}}(?:{}[0-9]{{3}})+"
_WITH_POINT = rf"^[+-]?(?:[0-9]*|{_GROUPED.format(',')})(?:\.[0-9]*)?{_TAIL}"
_WITH_COMMA = rf"^[+-]?(?:[0-9]*|{_GROUPED.format('[.]')})(?:,[0-9]+)?{_TAIL}"
_SPACED = rf"^[+-]?{_GROUPED.format('[ _]')}(?:[.,][0-9]+)?{_TAIL}"
_EITHER = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}\s*%?$"
_LOOKALIKES = {"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "'": "_", "\u2019": "_"}


def are_plain(cells: pl.Series, point_is_usual: bool) -> bool:
    """Whether a column can be left as it is."""
    readable = cells.cast(pl.Float64, strict=False).null_count() == cells.null_count()
    return readable and (point_is_usual or not cells.str.contains(_EITHER).any())


def decimal_mark(cells: pl.LazyFrame, label: str, point_is_usual: bool) -> str:
    """The mark that settles a number such as 1,234, from the other numbers among `cells` (`line`, `text`)."""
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
    firsts = cells.with_columns(kind=kind).drop_nulls("kind").group_by("kind").agg(pl.all().first())
    found: dict[str, dict[str, Any]] = {row["kind"]: row for row in firsts.collect(engine="streaming").to_dicts()}
    marks = [mark for mark in ".," if mark in found]
    if len(marks) == 1:
        return marks[0]
    doubtful = found.get("either ,") or (found.get("either .") if marks or not point_is_usual else None)
    if doubtful is None:
        return "."
    raise InputError(
        f'{label}, line {doubtful["line"]}: "{doubtful["text"]}" could have a decimal mark or a thousands separator, '
        f"and the other numbers {'use both marks' if marks else 'do not tell which'}. "
        'Declare decimal = "," or decimal = "." in the settings of the study.'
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
