"""Writes KPI tables."""

from __future__ import annotations

import codecs
import json
import re
from collections.abc import Mapping
from pathlib import Path

import polars as pl

from pathcost.accounting import unit_labels
from pathcost.errors import InputError, suggestion
from pathcost.io.writing.marker import provenance
from pathcost.study.study import Study

FORMATS = ("parquet", "csv", "xlsx", "iamc")
_FORMULA = r"^([=@\t\r]|[+-].)"


def write_tables(
    tables: Mapping[str, pl.DataFrame],
    folder: Path,
    format: str = "parquet",
    *,
    study: Study | None = None,
    units: Mapping[str, str] | None = None,
) -> None:
    """`NAME.parquet` or `NAME.csv` for each table, or all of them in `tables.xlsx` or `iamc.csv`.

    `units` are in the general words of `KPI.unit`, and are written as the study's own.
    """
    if format not in FORMATS:
        raise InputError(f'The format "{format}" is not known. {suggestion(format, FORMATS)}')
    if unsafe := [name for name in tables if not re.fullmatch(r"\w+", name)]:
        raise InputError(f'"{unsafe[0]}" cannot name a file. Use only letters, digits and underscores.')
    folder.mkdir(exist_ok=True)
    record = provenance(study)
    own = {
        name: unit_labels.described(study, general, tables[name]) if study else (general, {})
        for name, general in (units or {}).items()
    }
    if format == "xlsx":
        from pathcost.io.writing.xlsx import write_workbook

        options = record.pop("options", {})
        in_units = {}
        for name, (unit, by_name) in own.items():
            in_units[f"unit of {name}"] = unit
            in_units |= {f"unit of {name}, {key}": label for key, label in by_name.items()}
        write_workbook(tables, record | options | in_units, folder / "tables.xlsx")
    elif format == "iamc":
        from pathcost.io.writing.iamc import iamc_table

        _write_csv(iamc_table(tables, study, units or {}), folder / "iamc.csv")
    else:
        for name, table in tables.items():
            if format == "csv":
                _write_csv(table, folder / f"{name}.csv")
            else:
                stated = {key: value for key, value in zip(("unit", "units"), own.get(name, ()), strict=False) if value}
                table.write_parquet(folder / f"{name}.parquet", metadata={"pathcost": json.dumps(record | stated)})


def _write_csv(table: pl.DataFrame, path: Path) -> None:
    """A spreadsheet runs a cell such as =1+1 even in quotes, and shows accents only after a byte-order mark."""
    text = pl.col(pl.String)
    table = table.cast({pl.Categorical: pl.String}).with_columns(text.str.replace(_FORMULA, "'$1"))
    accents = any(column.str.contains(r"[^\x00-\x7f]").any() for column in table.select(text))
    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8 * accents)
        file.flush()
        table.write_csv(file, datetime_format="%Y-%m-%d %H:%M:%S")
