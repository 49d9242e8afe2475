"""Takes the tables that are given in Python, in any layout that a file can have."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pathcost.errors import InputError
from pathcost.study import from_pandas
from pathcost.study.cells import convert
from pathcost.study.layouts import column_name, is_unnamed, long_form
from pathcost.study.schema import NOTES, Table
from pathcost.study.source import Source, reading
from pathcost.study.tables import TABLES
from pathcost.study.timestamps import with_hours


def completed(sources: dict[str, Source]) -> dict[str, Source]:
    """With what a series may leave out: the hours of its timestamps, and the only carrier."""
    has_hours = "steps" in sources and "hours" in sources["steps"].columns
    return _with_carriers(sources if has_hours else with_hours(sources))


def _with_carriers(sources: dict[str, Source]) -> dict[str, Source]:
    """A series with a column per node need not name the carrier, if the ports know of only one."""
    lacking = [name for name in ("demand", "prices") if name in sources and "carrier" not in sources[name].columns]
    if not lacking or "ports" not in sources or "carrier" not in sources["ports"].columns:
        return sources
    ports = sources["ports"]
    carriers = convert(ports.collect(ports.data.lazy().select("carrier")).to_series(), pl.String()).unique()
    if len(carriers) != 1:
        return sources
    return sources | {
        name: replace(sources[name], data=sources[name].data.with_columns(carrier=pl.lit(carriers[0])), parts=())
        for name in lacking
    }


def as_source(name: str, table: Any) -> Source:
    """Accept a polars, pandas or Arrow table, a dict of columns or a list of rows."""
    if isinstance(table, Source):
        return table
    if isinstance(table, pl.LazyFrame):
        return _laid_out(TABLES[name], table)
    if isinstance(table, str | Path):
        raise InputError(
            f"{name}: this is a path, not a table. Read the file with polars, or a study with pathcost.read."
        )
    try:
        rows = _frame(name, table)
    except (TypeError, ValueError, AttributeError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{name}: this is not a table ({error}). Give a polars, pandas or Arrow table.") from None
    return _laid_out(TABLES[name], rows.with_columns(from_pandas.plain_periods(rows.schema, name)))


def _laid_out(table: Table, given: pl.DataFrame | pl.LazyFrame) -> Source:
    with reading(table.name):
        if _is_plain(table, given.collect_schema().names()):
            return Source(given, table.name)
        _, rows, places = long_form(table, given.lazy(), table.name)
        return Source(rows.collect() if isinstance(given, pl.DataFrame) else rows, table.name, places=places)


def _is_plain(table: Table, columns: list[str]) -> bool:
    """Whether a frame needs no other layout. Further quantities in `dispatch` keep their spelling."""
    others = [name for name in columns if name not in table.columns and name not in NOTES]
    if table.name != "dispatch" or not {"asset", "activity"} <= set(columns):
        return not others
    absent = {*table.columns, "unit"} - set(columns)
    return not any(is_unnamed(name) or column_name(table, name) in absent for name in others)


def _frame(name: str, table: Any) -> pl.DataFrame:
    if isinstance(table, pl.DataFrame):
        return table.clone()
    if type(table).__module__.startswith("pandas"):
        return from_pandas.with_index(table, TABLES[name])
    if type(table).__module__.startswith("pyarrow"):
        return from_pandas.from_arrow(table, TABLES[name])
    return pl.DataFrame(_without_nan(table), strict=False, infer_schema_length=None).fill_nan(None)


def _without_nan(cells: Any) -> Any:
    """NaN and pandas' NA and NaT are empty cells. Among names, polars would make a name of them."""
    if isinstance(cells, Mapping):
        return {str(key): _without_nan(cell) for key, cell in cells.items()}
    if type(cells) in (list, tuple) or (isinstance(cells, np.ndarray) and cells.dtype == object):
        return [cell if type(cell) in (str, int) else _without_nan(cell) for cell in cells]
    is_nan = isinstance(cells, float | np.floating) and cells != cells
    return None if is_nan or type(cells).__name__ in ("NAType", "NaTType") else cells
