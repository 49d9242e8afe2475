"""Keeps the pieces of tables on disk until the last year is in, so that only one year is in memory."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from pathcost.io.importers.tables import gathered, without_empty_columns
from pathcost.study.source import Source


class Spool:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: dict[str, list[Path]] = {}
        self._schemas: dict[str, dict[str, pl.DataType]] = {}

    def add(self, name: str, rows: pl.DataFrame) -> None:
        if rows.is_empty():
            return
        rows, files = without_empty_columns(rows), self._files.setdefault(name, [])
        files.append(self._folder / f"{name}-{len(files)}.parquet")
        rows.write_parquet(files[-1], compression="lz4")
        self._schemas.setdefault(name, {}).update(rows.schema)

    def tables(self) -> dict[str, Source | None]:
        return {name: gathered(name, self._pieces(name)) for name in self._files}

    def _pieces(self, name: str) -> Iterator[pl.DataFrame]:
        """Each with the columns of all. A quantity of `dispatch` that a year lacks is 0."""
        schema = self._schemas[name]
        for file in self._files[name]:
            rows = pl.read_parquet(file, glob=False)
            file.unlink()
            yield rows.select(
                column
                if column in rows.columns
                else pl.lit(0 if name == "dispatch" and dtype == pl.Float64 else None, dtype).alias(column)
                for column, dtype in schema.items()
            )
