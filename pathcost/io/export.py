"""Writes KPI tables."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import polars as pl

from pathcost.study.study import Study


def write_tables(
    tables: Mapping[str, pl.DataFrame],
    folder: Path,
    format: str = "parquet",
    *,
    study: Study | None = None,
    units: Mapping[str, str] | None = None,
) -> None:
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        table.write_parquet(folder / f"{name}.parquet")
