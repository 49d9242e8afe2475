"""Steps given as timestamps: one spelling of them in all of a study's tables, and the hours that they imply."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime, timedelta

import polars as pl

from pathcost.errors import InputError, warn
from pathcost.study import dates
from pathcost.study.cells import convert, step_dtype
from pathcost.study.schema import ROW
from pathcost.study.source import Source

_COLUMNS = ("step", "to_step")
_TIMESTAMP = pl.Datetime("us")
_SAMPLE = 200_000
_YEARS = (timedelta(days=365), timedelta(days=366))
_NO_HOURS = "do not tell how many hours of the year each stands for. Give the table steps a column hours."
_UNKNOWN = 'the timestamp "{}" is not recognised. Write it as 2030-01-31 13:00.'
_CUT_SHORT = r":(?:14|29|44|59)\s*(?:[AaPp][Mm])?$"


def with_hours(sources: dict[str, Source]) -> dict[str, Source]:
    """Evenly spaced timestamps that fill a year need no `hours`, and no table of steps."""
    name = "steps" if "steps" in sources else next((n for n, s in sources.items() if "step" in s.columns), None)
    if name is None or "step" not in sources[name].columns:
        return sources
    sources = _with_iso_steps(sources, name)
    holder = sources[name]
    if "hours" in holder.columns or (name == "steps" and set(holder.columns) & {"pathway", "test_case", "period"}):
        return sources
    given = holder.collect(holder.data.lazy().select(pl.col("step").drop_nulls().unique())).to_series()
    times = convert(given, _TIMESTAMP)
    if (kind := step_dtype(given)) == pl.String and 0 < times.null_count() < times.count():
        place, text = _first(holder, given.filter(times.is_null()))
        raise InputError(f"{place}: {_UNKNOWN.format(text)}")
    steps = times.drop_nulls().unique().sort()
    if len(steps) < 2 or kind != pl.Datetime:
        return sources
    gap = steps.diff().drop_nulls().mode().min()
    assert isinstance(gap, timedelta)
    for position in (steps.diff() != gap).arg_true().head(1):
        raise InputError(_uneven(holder, given, steps[position - 1], steps[position], gap))
    if gap * len(steps) not in _YEARS:
        raise InputError(f"{holder.label}: the timestamps do not fill one year, so they {_NO_HOURS}")
    listed = sources.get("steps") or Source(steps.to_frame(), f"the steps of {holder.label}")
    return sources | {"steps": replace(listed, data=listed.data.with_columns(hours=gap / timedelta(hours=1)), parts=())}


def _uneven(holder: Source, given: pl.Series, before: datetime, after: datetime, usual: timedelta) -> str:
    place, _ = _first(holder, given.filter(convert(given, _TIMESTAMP) == after))
    skips_an_hour = after - before - usual == timedelta(hours=1)
    clocks = " If the clocks change there, give the times in UTC or with their zone." if skips_an_hour else ""
    return f"{place}: {after} follows {before}. The timestamps are not evenly spaced, so they {_NO_HOURS}{clocks}"


def _with_iso_steps(sources: dict[str, Source], home: str) -> dict[str, Source]:
    """`home` defines the steps. If it gives their hours, they can be names, and need not be understood as times."""
    holder = sources[home]
    may_be_names = "hours" in holder.columns
    sample = _sample(holder)
    if step_dtype(sample) != pl.Datetime:
        stored_as_names = may_be_names and holder.lines is None
        if stored_as_names or not dates.look_like_dates(convert(sample, pl.String())).any():
            return sources
    written = {
        name: dates.parts(_distinct(source))
        for name, source in sources.items()
        if _text_columns(source) and _needs_rewriting(sample if name == home else _sample(source), may_be_names)
    }
    ranges = any(map(dates.has_ranges_of_hours, written.values()))
    shown = {dates.order_shown(found) for found in written.values()}
    day_or_month = shown - {None, "year"}
    elsewhere = day_or_month.pop() if len(day_or_month) == 1 else None
    rewritten = {}
    for name, found in sorted(written.items(), key=lambda item: item[0] != home):
        source = sources[name]
        order = _order(source, found, dates.order_shown(found, year_first_elsewhere="year" in shown) or elsewhere)
        found = _timed(dates.with_zone(found, ranges=ranges), order, mend_cut=not may_be_names)
        fault = _fault(source, found, order)
        if name == home and (may_be_names or found.height == 1) and _are_names(source, found, fault):
            return sources
        if fault:
            raise InputError(fault)
        iso = found["time"].dt.to_string("%Y-%m-%d %H:%M:%S%.f")
        steps = pl.col(_text_columns(source)).cast(pl.String).replace(found["text"], iso)
        rewritten[name] = replace(source, data=source.data.with_columns(steps), parts=())
    return sources | rewritten


def _text_columns(source: Source) -> list[str]:
    schema = source.data.collect_schema()
    return [name for name in _COLUMNS if schema.get(name) in (pl.String, pl.Categorical, pl.Enum)]


def _sample(source: Source) -> pl.Series:
    """The distinct steps, though of a long table only the first."""
    steps = source.data.lazy().select(_text_columns(source) or "step")
    found = source.collect(steps.head(_SAMPLE) if isinstance(source.data, pl.LazyFrame) else steps)
    return pl.concat([convert(cells.unique(), pl.String()) for cells in found]).drop_nulls()


def _needs_rewriting(texts: pl.Series, has_hours: bool) -> bool:
    is_iso = convert(texts, _TIMESTAMP).is_not_null()
    cut_short = not has_hours and texts.str.contains(_CUT_SHORT).any()
    return bool(cut_short or (dates.look_like_dates(texts) & ~is_iso).any())


def _distinct(source: Source) -> pl.DataFrame:
    """Each `text` with the first `ROW` that has it."""
    rows = source.data.lazy().with_row_index(ROW)
    texts = pl.concat([rows.select(ROW, text=pl.col(name).cast(pl.String)) for name in _text_columns(source)])
    distinct = source.collect(texts.group_by("text").agg(pl.col(ROW).min()))
    return distinct.filter(pl.col("text").str.strip_chars() != "").sort(ROW)


def _order(source: Source, found: pl.DataFrame, shown: dates.Order | None) -> dates.Order | None:
    """What the dates themselves show counts before the declaration."""
    if source.day_first is None:
        return shown
    declared: dates.Order = "day" if source.day_first else "month"
    if shown not in (None, declared) and found.select(dates.DEPENDS_ON_ORDER.any()).item():
        warn(
            f"{source.label}: its dates are read with the {shown} first, as those of the study show. The settings "
            f"declare the {declared} first. Write dates as 2030-01-31, or correct the setting day_first."
        )
    return shown or declared


def _timed(found: pl.DataFrame, order: dates.Order | None, *, mend_cut: bool) -> pl.DataFrame:
    """Adds the `time` of each text."""
    times = convert(found.select(dates.moment(order or "day")).to_series(), _TIMESTAMP)
    found = found.with_columns(time=times)
    # Some spreadsheets save a time that has drifted to 22:59:59.998 as 22:59:59, or as 22:59.
    time = pl.col("time")
    for unit, whole in (("1s", "1m"), ("1m", "15m")) if mend_cut else ():
        later = time.dt.offset_by(unit)
        exact, cut = time == time.dt.truncate(whole), later == later.dt.truncate(whole)
        if found.select(exact.any() & (exact | cut).all()).item():
            found = found.with_columns(time=pl.when(cut).then(later).otherwise(time))
    return found


def _fault(source: Source, found: pl.DataFrame, order: dates.Order | None) -> str | None:
    """Why the texts cannot all be taken as times."""
    zone, unread = pl.col("zone"), pl.col("time").is_null()
    faults = {
        'the date "{}" could have the day or the month first. Write dates as 2030-01-31, or declare day_first = true '
        "or false in the settings of the study.": pl.lit(order is None) & dates.DEPENDS_ON_ORDER,
        'the timestamp "{}" occurs twice or not at all, because the clocks change then. Give the times in UTC, or '
        "each with its zone, such as CET or CEST.": unread & zone.str.contains("/"),
        _UNKNOWN: unread,
        'the timestamp "{}" has no time zone, and others have. Give the zone to all or to none.': (
            zone.is_null() & zone.str.contains("^[A-Z]{3,4}$").any()
        ),
    }
    for message, test in faults.items():
        for row, text in found.filter(test).select(ROW, "text").head(1).iter_rows():
            return f"{_place(source, row)}: {message.format(text)}"
    return None


def _are_names(source: Source, found: pl.DataFrame, fault: str | None) -> bool:
    """Labels such as 12-31-24 may be no dates. All but plain dates must rise and, with no time, lie in one year."""
    if not found["time"].has_nulls() and found.select(dates.PLAIN.all()).item():
        return False
    if fault and found["a"].is_not_null().all():
        warn(f"{fault} Until then, the steps are taken as names, in the order of {source.label}.")
    are_counters = not found["hour"].count() and found["time"].dt.year().n_unique() > 1
    return bool(fault) or are_counters or not (found["time"].diff() > timedelta(0)).all()


def _first(source: Source, steps: pl.Series) -> tuple[str, object]:
    """The place and the step of the first row that has one of these."""
    rows = source.data.lazy().with_row_index(ROW).filter(pl.col("step").is_in(steps.implode()))
    row, step = source.collect(rows.select(ROW, "step").head(1)).row(0)
    return _place(source, row), step


def _place(source: Source, row: int) -> str:
    """In wide form, a row's place ends with the column of its value, which is not that of its step."""
    return source.place(row).partition(', column "')[0]
