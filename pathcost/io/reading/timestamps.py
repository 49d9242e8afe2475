"""Steps given as timestamps: local ways to write a date, and the hours that timestamps imply."""

from __future__ import annotations

from dataclasses import replace
from datetime import timedelta

import polars as pl

from pathcost.errors import InputError
from pathcost.study.cells import convert, step_dtype
from pathcost.study.source import Source

_TIME = r"(?:[ T,]+(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d))?\s*(?<half>[AaPp][Mm])?)?$"
_LOCAL = rf"^(?<a>\d{{4}}|\d\d?)(?<mark>[./ -])(?<b>\d\d?|[A-Za-z]{{3,9}})[./ -](?<c>\d{{4}}|\d\d?){_TIME}"
_NOT_ISO = r"^\s*(?:\d{4}[./]\d\d?[./]\d|\d\d?[./ -](?:\d\d?|[A-Za-z]{3,9})[./ -]\d{4})"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEARS = (timedelta(days=365), timedelta(days=366))


def has_local_dates(cells: pl.Series) -> bool:
    return bool(cells.str.contains(_NOT_ISO).any())


def iso_dates(cells: pl.DataFrame, label: str, day_first: bool | None) -> dict[str, str]:
    """The ISO form of each date among `cells` (`line`, `text`) that is written in another way."""
    dates = cells.filter(pl.col("text").str.contains(_NOT_ISO))
    dates = dates.with_columns(pl.col("text").str.strip_chars().str.extract_groups(_LOCAL).struct.unnest())
    a, c, hour = (pl.col(name).cast(pl.Int32) for name in ("a", "c", "hour"))
    b = pl.col("b").cast(pl.Int32, strict=False)
    if day_first is None:
        day_first = _is_day_first(dates.filter(a < 100, b.is_not_null(), a != b, pl.col("mark") != "."), label)
    by_name = {name: number for number, name in enumerate(_MONTHS, 1)}
    middle = b.fill_null(pl.col("b").str.to_lowercase().str.head(3).replace_strict(by_name, default=None))
    month_first = (a < 100) & b.is_not_null() & (pl.col("mark") != ".") & pl.lit(not day_first)
    afternoon = (pl.col("half").str.to_lowercase() == "pm").cast(pl.Int32)
    written = pl.format(
        "{}-{}-{} {}:{}:{}",
        pl.max_horizontal(a, c),
        pl.when(month_first).then(a).otherwise(middle),
        pl.when(month_first).then(b).otherwise(pl.min_horizontal(a, c)),
        pl.coalesce(hour % 12 + 12 * afternoon, hour, 0),
        pl.col("minute").fill_null("00"),
        pl.col("second").fill_null("00"),
    )
    iso = written.str.to_datetime("%Y-%m-%d %H:%M:%S", strict=False).dt.to_string("%Y-%m-%d %H:%M:%S")
    return dict(dates.select("text", iso.alias("iso")).drop_nulls().iter_rows())


def with_hours(sources: dict[str, Source]) -> dict[str, Source]:
    """Evenly spaced timestamps that fill a year need no `hours`, and no table of steps."""
    holder = sources.get("steps") or next((source for source in sources.values() if "step" in source.columns), None)
    if holder is None or "step" not in holder.columns or "hours" in holder.columns:
        return sources
    if "steps" in sources and set(holder.columns) & {"pathway", "test_case", "period"}:
        return sources
    given = holder.collect(holder.data.lazy().select(pl.col("step").drop_nulls().unique())).to_series()
    if len(given) < 2 or step_dtype(given) != pl.Datetime:
        return sources
    steps = convert(given, pl.Datetime("us")).unique().sort()
    gaps = steps.diff().drop_nulls().unique()
    if len(gaps) != 1 or gaps[0] * len(steps) not in _YEARS:
        raise InputError(
            f"{holder.label}: the timestamps {'are not evenly spaced' if len(gaps) != 1 else 'do not fill one year'}, "
            "so they do not tell how many hours of the year each stands for. Give the table steps a column hours."
        )
    listed = sources.get("steps") or Source(steps.to_frame(), f"the steps of {holder.label}")
    return sources | {
        "steps": replace(listed, data=listed.data.with_columns(hours=gaps[0] / timedelta(hours=1)), parts=())
    }


def _is_day_first(dates: pl.DataFrame, label: str) -> bool:
    days = [(dates[part].cast(pl.Int32) > 12).any() for part in ("a", "b")]
    if days[0] == days[1] and not dates.is_empty():
        raise InputError(
            f'{label}, line {dates["line"][0]}: the date "{dates["text"][0]}" could have the day or the month first. '
            "Write dates as 2030-01-31, or declare day_first = true or false in the settings of the study."
        )
    return bool(days[0])
