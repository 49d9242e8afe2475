"""The output folder. Only the process that holds its lock moves files into it or out of it."""

from __future__ import annotations

import contextlib
import hashlib
import json
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import filelock
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from pathcost.batch import schemas
from pathcost.batch.calculations import Calculation
from pathcost.batch.jobs import Staged
from pathcost.errors import InputError
from pathcost.version import __version__

FORMAT = 1
_BOOKS, _HEADER, _FILE = "_batch", "batch.json", "part-0.parquet"


@dataclass(frozen=True)
class Record:
    """What is known of a piece. It is saved after the piece's tables are in place, and removed before they go."""

    study: str
    pathway: str
    folder: str
    convention: str
    fingerprint: str
    warnings: list[str] = field(default_factory=list)
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Each one's `file`, `rows` and own `columns`."""


def check_target(root: Path, command: str, inputs: Iterable[Path]) -> None:
    for path in inputs:
        if root.is_relative_to(path) or path.is_relative_to(root):
            raise InputError(f"{root}: the output overlaps the study {path}. Give a folder apart from the studies.")
    try:
        header = json.loads((root / _BOOKS / _HEADER).read_bytes())
        version, written_by = int(header["format"]), header["command"]
    except (OSError, ValueError, KeyError, TypeError):
        if root.exists() and (not root.is_dir() or any(entry.name != _BOOKS for entry in root.iterdir())):
            raise InputError(f"{root}: pathcost batch did not write this. Give a new or empty folder.") from None
        return
    if version > FORMAT:
        raise InputError(f"{root}: format {version} is newer than this pathcost can write. Upgrade pathcost.")
    if written_by != command:
        raise InputError(f"{root}: this is the output of batch {written_by}. Give batch {command} a folder of its own.")


@contextlib.contextmanager
def opened(root: Path, calculation: Calculation) -> Iterator[Dataset]:
    (root / _BOOKS / "pieces").mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(root / _BOOKS / "lock").acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(f"{root}: another batch is writing here. Wait for it, or give another folder.") from None
    with lock:
        dataset = Dataset(root, calculation)
        try:
            yield dataset
        finally:
            dataset.keep(dataset.records)
            shutil.rmtree(dataset.staging.parent, ignore_errors=True)


class Dataset:
    def __init__(self, root: Path, calculation: Calculation) -> None:
        self._root, self._calculation = root, calculation
        self.staging = root / _BOOKS / "staging" / uuid.uuid4().hex
        shutil.rmtree(self.staging.parent, ignore_errors=True)
        self.staging.mkdir(parents=True)
        if not (root / _BOOKS / _HEADER).exists():
            self.describe(complete=False)
        self.records: dict[str, Record] = {}
        """The pieces that are whole, by folder."""
        self._tables = set(calculation.table_names())
        for path in sorted((root / _BOOKS / "pieces").glob("*.json")):
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError, pa.ArrowException):
                record = Record(**json.loads(path.read_bytes()))
                self._tables |= {name for name in record.tables if name.isidentifier()}
                if all(pq.read_metadata(root / t["file"]).num_rows == t["rows"] for t in record.tables.values()):
                    self.records[record.folder] = record

    def describe(self, **state: Any) -> None:
        header = {"format": FORMAT, "pathcost_version": __version__, "command": self._calculation.command}
        self._save(self._root / _BOOKS / _HEADER, header | {"options": dict(self._calculation.options)} | state)

    def publish(self, record: Record, staged: Mapping[str, Staged]) -> None:
        """A table with no pathway is the same from each piece of a study, and is kept once."""
        tables: dict[str, dict[str, Any]] = {}
        for name, table in staged.items():
            file = f"{name}/{record.folder if table.by_pathway else record.folder.partition('/')[0]}/{_FILE}"
            (self._root / file).parent.mkdir(parents=True, exist_ok=True)
            tables[name] = {"file": file, "rows": table.rows, "columns": table.columns}
        for name, table in staged.items():
            table.path.replace(self._root / tables[name]["file"])
        record = replace(record, tables=tables)
        self._save(self._record_path(record.folder), asdict(record))
        self.records[record.folder] = record

    def keep(self, folders: Iterable[str]) -> None:
        """Remove every other piece, and whatever an interrupted batch left of one. Other people's files stay."""
        self.records = {folder: self.records[folder] for folder in folders}
        for path in set((self._root / _BOOKS / "pieces").glob("*.json")) - set(map(self._record_path, self.records)):
            path.unlink()
        kept = {self._root / table["file"] for record in self.records.values() for table in record.tables.values()}
        for table in (self._root / name for name in self._tables):
            for folder in [*table.glob("study=*/pathway=*"), *table.glob("study=*")]:
                if folder / _FILE not in kept:
                    (folder / _FILE).unlink(missing_ok=True)
                    _remove_if_empty(folder)
            _remove_if_empty(table)

    def misfits(self) -> dict[Path, tuple[schemas.Columns, set[str]]]:
        """The files that lack their table's common schema, with that schema and the pieces that they belong to."""
        found: dict[Path, tuple[schemas.Columns, set[str]]] = {}
        for name in sorted(self._tables):
            pieces = {key: record.tables[name] for key, record in sorted(self.records.items()) if name in record.tables}
            columns = schemas.common(table["columns"] for table in pieces.values())
            for folder, table in pieces.items():
                path = self._root / table["file"]
                stored = schemas.columns_of(pl.Schema(pq.read_schema(path)))
                if list(stored.items()) != list(columns.items()):
                    found.setdefault(path, (columns, set()))[1].add(folder)
        return found

    def _record_path(self, folder: str) -> Path:
        return self._root / _BOOKS / "pieces" / f"{hashlib.sha256(folder.encode()).hexdigest()[:32]}.json"

    def _save(self, path: Path, entries: Mapping[str, Any]) -> None:
        draft = self.staging / uuid.uuid4().hex
        draft.write_text(json.dumps(entries, indent=2, default=repr))
        draft.replace(path)


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
