"""Turns into plain columns what pandas keeps in other ways: indexes, and periods of time."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

import polars as pl

from pathcost.errors import InputError, suggestion, warn
from pathcost.study.schema import Table

_UNITS = {"M": "mo", "Q-DEC": "q", "D": "d", "h": "h", "H": "h", "min": "m", "T": "m", "s": "s", "S": "s"}


class RangeIndex(NamedTuple):
    """Evenly spaced whole numbers, which pandas stores as a description, and not as a column."""

    name: str | None
    numbers: range

    def column(self) -> pl.Expr:
        return pl.int_range(pl.len(), dtype=pl.Int64) * self.numbers.step + self.numbers.start


def range_indexes(metadata: str | bytes | None) -> list[RangeIndex]:
    """From the entry "pandas" in the metadata of a Parquet file or an Arrow table."""
    try:
        return [
            RangeIndex(
                None if index["name"] is None else str(index["name"]),
                range(index["start"], index["stop"], index["step"]),
            )
            for index in json.loads(metadata or "{}").get("index_columns", [])
            if isinstance(index, dict) and index["kind"] == "range"
        ]
    except (ValueError, KeyError, TypeError, AttributeError):  # Not written by pandas, so it describes no index.
        return []


def unknown_index(label: str, name: str, table: Table) -> str:
    return (
        f'{label}: the pandas index "{name}" is not read, because {table.name} has no such column. '
        f"{suggestion(name, table.columns)} If it only numbers the rows, drop it."
    )


def lost_index(label: str, name: str) -> str:
    return (
        f'{label}: the pandas index "{name}" is not read, because it was saved for another number of rows. '
        "The figures are wrong if the rows depend on it. Call reset_index() before you save, split or filter the table."
    )


def from_arrow(given: Any, table: Table) -> pl.DataFrame:
    """An Arrow table, which may have been made from a pandas frame."""
    rows = pl.DataFrame(given)
    for index in range_indexes((given.schema.metadata or {}).get(b"pandas")):
        if index.name is None or index.name in rows.columns:
            continue
        if index.name not in table.columns:
            warn(unknown_index(table.name, index.name, table))
        elif len(index.numbers) != rows.height:
            warn(lost_index(table.name, index.name))
        else:
            rows = rows.with_columns(index.column().alias(index.name))
    return rows


def with_index(frame: Any, table: Table) -> pl.DataFrame:
    """A pandas frame or series. Its index counts if it has a name, or if it holds the timestamps of the steps."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    names, has_steps = list(frame.index.names), "step" in table.columns
    for level, name in enumerate(names):
        values = frame.index.get_level_values(level)
        if name is None and has_steps and "step" not in [*names, *frame.columns] and hasattr(values, "hour"):
            names[level] = "step"
        elif name in list(frame.columns) and (values.to_numpy() == frame[name].to_numpy()).all():
            names[level] = None
    kept = [level for level, name in enumerate(names) if name is not None]
    frame = frame.rename_axis(index=names).reset_index(level=kept) if kept else frame
    return pl.from_pandas(frame.reset_index(drop=True).rename(columns=str).copy())


def plain_periods(schema: pl.Schema, label: str) -> list[pl.Expr]:
    """pandas counts periods from 1970. A year becomes its number, and a shorter period the time of its start."""
    columns = []
    for name, dtype in schema.items():
        if not isinstance(dtype, pl.BaseExtension) or dtype.ext_name() != "pandas.period":
            continue
        count, frequency = pl.col(name).ext.storage(), json.loads(dtype.ext_metadata() or "{}").get("freq", "")
        unit = frequency.lstrip("0123456789")
        if unit.startswith(("Y", "A")):
            columns.append(count + 1970)
        elif unit in _UNITS:
            columns.append(pl.datetime(1970, 1, 1).dt.offset_by(count.cast(pl.String) + _UNITS[unit]).alias(name))
        else:
            raise InputError(f'{label}: column "{name}" holds pandas periods of "{frequency}". Call to_timestamp().')
    return columns
