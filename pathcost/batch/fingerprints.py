"""Digests of all that a piece's tables depend on. They follow content, not the times or places of files."""

from __future__ import annotations

import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import polars as pl

from pathcost.batch.calculations import Calculation
from pathcost.batch.splitting import SplitTable
from pathcost.study.schema import ROW
from pathcost.study.store import applying_to
from pathcost.study.study import Study, contents
from pathcost.study.tables import TABLES
from pathcost.version import __version__


def fingerprints(study: Study, calculation: Calculation, threads: int) -> dict[str, str]:
    """One for each pathway."""
    tables = contents(study)
    long = {name: SplitTable(study, name) for name in study.tables if tables.loaded(name) is None}
    paths = [part.path for table in long.values() for part in table.source.parts]
    with ThreadPoolExecutor(threads) as pool:
        files = dict(zip(paths, pool.map(_of_file, paths), strict=True))

    def of_table(name: str, pathway: str | None) -> Any:
        """Of the rows that apply to a pathway, or of all."""
        if name not in long:
            rows = tables.rows(name) if pathway is None else applying_to(tables.rows(name), pathway)
            return _of_rows(rows.drop(ROW).sort(pl.all()))
        source = long[name].source
        if not source.parts:
            with source.reading():
                return _of_rows((source if pathway is None else long[name].of(pathway)).data)
        parts = source.parts if pathway is None else long[name].files(pathway)
        return source.columns, [(dict(part.keys), files[part.path]) for part in parts]

    names = {*study.tables, "test_cases", "steps", "assets"} - {"pathways"}
    shared = {
        name: of_table(name, None) for name in names if calculation.reads_other_pathways and not TABLES[name].result
    }
    common = [__version__, calculation.options, study.settings.entries(), _of_rows(tables.axis("step")), shared]

    def of(pathway: str) -> str:
        own = {name: of_table(name, pathway) for name in names - set(shared)}
        return hashlib.sha256(json.dumps([common, own], sort_keys=True, default=repr).encode()).hexdigest()

    return {pathway: of(pathway) for pathway in tables.axis("pathway")["pathway"]}


def _of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _of_rows(rows: pl.DataFrame | pl.LazyFrame) -> str:
    digest = hashlib.sha256(repr(rows.collect_schema()).encode())
    for batch in [rows] if isinstance(rows, pl.DataFrame) else rows.collect_batches():
        digest.update(batch.hash_rows().to_numpy().tobytes())
    return digest.hexdigest()
