"""Opens a Parquet file, or a folder of them, reading only their metadata."""

from __future__ import annotations

import os
from pathlib import Path
from urllib.parse import unquote

import polars as pl

from pathcost.errors import InputError
from pathcost.io.reading.headers import LINE, column_name, layout, refuse_nameless
from pathcost.study.cells import widened
from pathcost.study.contents import LONG
from pathcost.study.schema import Table
from pathcost.study.source import Part, Source, reading

SUFFIXES = (".parquet", ".parq", ".pq")
_REMARKS = (".md", ".txt", ".json", ".crc", ".ini", ".db")
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_SAMPLE = 1000


def read_parquet(table: Table, path: Path) -> Source:
    parts, scans, stored_as_named, wide = [], [], True, False
    for file in _files(path) if path.is_dir() else [path]:
        label = file.relative_to(path.parent).as_posix()
        with reading(label):
            part, scan, as_named, is_wide = _open(table, file, label)
        parts.append(part)
        scans.append((label, scan))
        stored_as_named, wide = stored_as_named and as_named, wide or is_wide
    with reading(path.name):
        data = _together(table, scans, small=sum(part.rows for part in parts) <= LONG and table.name != "dispatch")
    if wide:
        return Source(data.drop(LINE), path.name, data.select(LINE), path=path)
    return Source(data.drop(LINE), path.name, parts=tuple(parts) if stored_as_named else (), path=path)


def _open(table: Table, file: Path, label: str) -> tuple[Part, pl.LazyFrame, bool, bool]:
    """A file's rows in long form; whether it stores them under the schema's names; and whether it is wide."""
    scan = pl.scan_parquet(file, glob=False, hive_partitioning=False)
    count = scan.select(pl.len()).collect().item()
    stored = scan.collect_schema().names()
    keys = _hive_keys(table, label, {column_name(table, name) for name in stored})
    scan = scan.with_columns(pl.lit(value, pl.String).alias(key) for key, value in keys.items())
    columns = [*stored, *keys]
    numbered = scan.with_row_index(LINE, 1)
    if set(columns) <= set(table.columns):
        rows, as_named, wide = numbered, True, False
    else:
        shape = layout(table, dict(zip(columns, columns, strict=True)), scan.head(_SAMPLE).collect(), label)
        refuse_nameless(numbered, shape.nameless, label, "row")
        rows, wide = shape.long(numbered), bool(shape.series)
        as_named = all(column == name for column, name in shape.names.items())
    return Part(file, count, keys), rows, as_named and not set(keys) & set(table.value_names), wide


def _files(folder: Path) -> list[Path]:
    """Spark, pandas and DuckDB leave marker files and checksums, whose names start with a dot or an underscore."""
    if (folder / "_delta_log").exists():
        raise InputError(f"{folder.name}: this is a Delta table, which keeps deleted rows. Export it as plain Parquet.")
    files = []
    for home, folders, names in os.walk(folder, followlinks=True, onerror=_fail):
        folders[:] = [name for name in folders if name[0] not in "._"]
        files += [Path(home, name) for name in names if name[0] not in "._" and not name.lower().endswith(_REMARKS)]
    if not files:
        raise InputError(f"{folder.name}: this folder holds no Parquet file. Add the table's files, or remove it.")
    return sorted(files)


def _fail(error: OSError) -> None:
    raise error


def _hive_keys(table: Table, label: str, stored: set[str]) -> dict[str, str | None]:
    """Values stay text, so that the test case 001 keeps its name."""
    pairs = (folder.split("=", 1) for folder in label.split("/")[1:-1] if "=" in folder)
    keys = {column_name(table, unquote(key)): None if value == _HIVE_NULL else unquote(value) for key, value in pairs}
    return {key: value for key, value in keys.items() if key not in stored}


def _together(table: Table, scans: list[tuple[str, pl.LazyFrame]], *, small: bool) -> pl.LazyFrame:
    """The files of a folder may differ in the order and the types of their columns."""
    schemas = [scan.collect_schema() for _, scan in scans]
    if all(schema == schemas[0] for schema in schemas):
        return pl.concat([scan for _, scan in scans])
    required = {name for schema in schemas for name in schema if name in table.columns and table.columns[name].required}
    alike = []
    for (label, scan), schema in zip(scans, schemas, strict=True):
        if missing := sorted(required - set(schema)):
            raise InputError(f'{label}: column "{missing[0]}" is missing. Give it to every file of {table.name}.')
        scan = scan.cast({name: pl.String for name, dtype in schema.items() if dtype in (pl.Categorical, pl.Enum)})
        alike.append(scan.with_columns(widened(pl.col(pl.Float32))) if small else scan)
    data = pl.concat(alike, how="diagonal_relaxed")
    data.collect_schema()
    return data
