"""Reads and writes a study folder."""

from __future__ import annotations

import os
import tomllib
from pathlib import Path

import polars as pl
import tomli_w

from pathcost.errors import InputError
from pathcost.io.output import output_folder
from pathcost.study.source import Part, Source
from pathcost.study.study import Study, contents
from pathcost.study.tables import TABLES


def read(path: str | os.PathLike[str], *, results: bool = True) -> Study:
    """Open and check a study. With `results=False`, any results in it are left unread."""
    folder = Path(path)
    if not (folder / "study.toml").is_file():
        raise InputError(f"{folder}: there is no study.toml here. Give the folder of a study.")
    entries = tomllib.loads((folder / "study.toml").read_text())
    for name, table in TABLES.items():
        if table.result and not results:
            continue
        if (file := folder / f"{name}.csv").is_file():
            rows = pl.read_csv(file, infer_schema=False)
            entries[name] = Source(rows, file.name, range(2, rows.height + 2))
        elif (file := folder / f"{name}.parquet").is_file() or (file := folder / name).is_dir():
            files = sorted(file.rglob("*.parquet")) if file.is_dir() else [file]
            parts = tuple(Part(part, pl.scan_parquet(part).select(pl.len()).collect().item()) for part in files)
            entries[name] = Source(pl.scan_parquet(files), file.name, parts=parts)
    return Study(**entries)


def write(study: Study, path: str | os.PathLike[str]) -> None:
    """Save a study, with any results, as a folder of Parquet files."""
    with output_folder(Path(path), study) as folder:
        write_into(study, folder)


def write_into(study: Study, folder: Path) -> None:
    (folder / "study.toml").write_text(tomli_w.dumps(study.settings.entries()))
    for name in study.tables:
        if contents(study).loaded(name) is None:
            contents(study).sources[name].data.lazy().sink_parquet(folder / f"{name}.parquet")
        else:
            study.table(name).write_parquet(folder / f"{name}.parquet")
