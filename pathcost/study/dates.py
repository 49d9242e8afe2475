"""Reads timestamps in the ways that people and programs write them."""

from __future__ import annotations

from typing import Literal

import polars as pl

Order = Literal["day", "month", "year"]
"""What comes first in a date such as 01/02/30."""

_HOURS_AHEAD = {
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0),
    **dict.fromkeys(("CET", "MEZ", "WEST", "BST"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET"), 2),
    **{"EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11},
    **{"EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
}
_CLOCKS = {"WET/WEST": "Europe/Lisbon", "CET/CEST": "Europe/Brussels", "EET/EEST": "Europe/Helsinki"}
ZONE = "|".join([*_CLOCKS, *_HOURS_AHEAD])
_ZONE = rf"(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|{ZONE}"
_DATE = r"(?<a>\d{4}|\d\d?)(?<mark>[./ -])(?<b>\d\d?|[A-Z]{3,9})[./ -](?<c>\d{4}|\d\d?)"
_TIME = r"(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d(?:[.,]\d+)?))?\s*(?<half>[AP]M)?"
_END = r"(?<end>(?:\s+(?:-|TO)\s+|\s*\u2013\s*)\d.*?)"
_TIMESTAMP = rf"^{_DATE}(?:[ T,]+{_TIME})?(?:\s*\(?(?<zone>{_ZONE})\)?)?{_END}?(?:\s+\(?(?<last_zone>{_ZONE})\)?)?$"
_LIKE_A_DATE = (
    r"\d[./-](?:\d\d?|[A-Za-z]{3,9})[./-]\d|\d\d? [A-Za-z]{3,9}\.? \d\d|[A-Za-z]{3}\.? \d\d?,? \d{4}|\d{4}.*:\d\d"
)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_FIRST_OF_LAST_CENTURY = 70

_A, _B, _C = (pl.col(name).cast(pl.Int32, strict=False) for name in "abc")
_SHORT_YEAR = pl.max_horizontal(pl.col("a", "c").str.len_bytes()) < 4
_END_OR_OFFSET = pl.col("zone").str.contains(r"^-\d\d:\d\d$") & pl.col("second").is_null()
_OPEN_ORDER = (pl.col("a").str.len_bytes() < 4) & _B.is_not_null() & (pl.col("mark") != ".")
"""Whether the month could come first. It never does between points."""
DEPENDS_ON_ORDER = _OPEN_ORDER & (_A != _B)
PLAIN = ~_SHORT_YEAR & pl.all_horizontal(pl.col("zone", "end").is_null()) & pl.col("hour").ne_missing("24")
"""A date with its full year, and perhaps a time of that day."""


def look_like_dates(texts: pl.Series) -> pl.Series:
    return texts.str.contains(_LIKE_A_DATE)


def parts(cells: pl.DataFrame) -> pl.DataFrame:
    """Adds the pieces of each `text`, which are empty if it has no known form. Of a range, the start counts."""
    text = pl.col("text").str.strip_chars().str.to_uppercase().str.replace_all(r"\s+", " ")
    text = text.str.replace(r"^([A-Z]{3,9})\.? (\d\d?),? (\d{4})", "${2} ${1} ${3}")
    found = cells.with_columns(text.str.extract_groups(_TIMESTAMP).struct.unnest())
    has_year = pl.max_horizontal(pl.col("a").str.len_bytes() // 2, pl.col("c").str.len_bytes()) > 1
    return found.with_columns(a=pl.when(has_year).then("a"))


def has_ranges_of_hours(dates: pl.DataFrame) -> bool:
    """Whether the end of 04:00-05:00 is a time. An offset from UTC would have at most two values, and small ones."""
    ends = dates.filter(_END_OR_OFFSET)["zone"]
    return ends.n_unique() > 2 or bool(((ends == "-00:00") | (ends > "-12:00")).any())


def with_zone(dates: pl.DataFrame, *, ranges: bool) -> pl.DataFrame:
    """A range that has no zone at its start takes the one at its end."""
    is_end = _END_OR_OFFSET & pl.lit(ranges)
    return dates.with_columns(
        zone=pl.when(~is_end).then("zone").fill_null(pl.col("last_zone")),
        end=pl.when(is_end).then("zone").otherwise("end"),
    )


def order_shown(dates: pl.DataFrame, *, year_first_elsewhere: bool = False) -> Order | None:
    """A short year stands last, unless the first number hardly changes while the last runs through the days."""
    short = dates.filter(_SHORT_YEAR, _A.is_not_null(), _B.is_not_null())
    runs = short["a"].n_unique() <= 2 < short["c"].n_unique()
    if (runs or (year_first_elsewhere and short.height)) and not short.select(_day("year")).to_series().has_nulls():
        return "year"
    day, month = dates.filter(_OPEN_ORDER).select(day=(_A > 12).any(), month=(_B > 12).any()).row(0)
    return None if day == month else "day" if day else "month"


def moment(order: Order) -> pl.Expr:
    """The time that the parts stand for, in UTC if they have a zone. Empty if there is no such time."""
    hour, minute = pl.col("hour").cast(pl.Int64).fill_null(0), pl.col("minute").cast(pl.Int64).fill_null(0)
    second = pl.col("second").str.replace(",", ".").cast(pl.Float64).fill_null(0)
    hour = pl.coalesce(hour % 12 + 12 * (pl.col("half") == "PM").cast(pl.Int64), hour)
    seconds = hour * 3600 + minute * 60 + second
    seconds = pl.when(minute < 60, second <= 60, seconds <= 24 * 3600).then(seconds)
    local = _day(order) + pl.duration(microseconds=(seconds * 1e6).round().cast(pl.Int64))
    zone = pl.col("zone")
    on_clocks = [
        pl.when(zone == name).then(
            local.dt.replace_time_zone(place, ambiguous="null", non_existent="null")
            .dt.convert_time_zone("UTC")
            .dt.replace_time_zone(None)
        )
        for name, place in _CLOCKS.items()
    ]
    return pl.coalesce(pl.when(zone.is_null()).then(local), local - pl.duration(minutes=_minutes_ahead()), *on_clocks)


def _day(order: Order) -> pl.Expr:
    year_first = (pl.col("a").str.len_bytes() == 4) | (_SHORT_YEAR & pl.lit(order == "year"))
    month_first = _OPEN_ORDER & pl.lit(order == "month")
    named = pl.col("b").str.head(3).replace_strict(_MONTHS, range(1, 13), default=None, return_dtype=pl.Int32)
    year = pl.when(year_first).then(_A).otherwise(_C)
    century = pl.when(~_SHORT_YEAR).then(0).when(year < _FIRST_OF_LAST_CENTURY).then(2000).otherwise(1900)
    month = pl.when(month_first).then(_A).otherwise(_B.fill_null(named))
    day = pl.when(year_first).then(_C).when(month_first).then(_B).otherwise(_A)
    return pl.format("{}-{}-{}", century + year, month, day).str.to_datetime("%Y-%m-%d", time_unit="us", strict=False)


def _minutes_ahead() -> pl.Expr:
    offset = pl.col("zone").str.extract_groups(r"(?<sign>[+-])(?<hours>\d\d??):?(?<minutes>\d\d)?$").struct
    minutes = offset["hours"].cast(pl.Int64) * 60 + offset["minutes"].cast(pl.Int64).fill_null(0)
    named = pl.col("zone").replace_strict(_HOURS_AHEAD, default=None, return_dtype=pl.Int64) * 60
    return pl.coalesce(named, pl.when(offset["sign"] == "-").then(-minutes).otherwise(minutes))
