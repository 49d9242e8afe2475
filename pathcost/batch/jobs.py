"""What a worker does. It writes only new files in the staging folder, so a job may be killed or run twice."""

from __future__ import annotations

import os
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, TypeVar

import polars as pl

from pathcost.batch import schemas
from pathcost.batch.calculations import Calculation
from pathcost.batch.fingerprints import fingerprints
from pathcost.errors import CutShortError, InputError, NoOptimumError, StudyWarning
from pathcost.version import __version__

K = TypeVar("K")
Job = Callable[[int], Any]
"""Takes the number of threads that it may use."""

# Warnings are caught for a whole process, and a job uses all the threads of its worker anyway.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Outcome:
    value: Any = None
    warnings: tuple[str, ...] = ()
    error: Exception | None = None


class Workers(Protocol):
    def run(self, jobs: Mapping[K, Job]) -> Iterator[tuple[K, Outcome]]:
        """Each job's outcome, as it ends."""


@dataclass(frozen=True)
class Staged:
    """A table that is ready to be moved into the dataset."""

    path: Path
    rows: int
    columns: schemas.Columns
    by_pathway: bool


def attempt(job: Job, threads: int) -> Outcome:
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StudyWarning)
        value, error = None, None
        try:
            value = job(threads)
        except (Exception, pl.exceptions.PanicException) as raised:
            error = _portable(raised)
    messages = (str(warning.message) for warning in caught if issubclass(warning.category, StudyWarning))
    return Outcome(value, tuple(dict.fromkeys(messages)), error)


def plan(calculation: Calculation, path: Path, threads: int) -> tuple[str, dict[str, str]]:
    """A study's convention, and the fingerprint of each of its pathways."""
    study = calculation.read(path)
    return study.settings.convention, fingerprints(study, calculation, threads)


def compute(
    calculation: Calculation, path: Path, pathway: str, staging: Path, version: str, threads: int
) -> dict[str, Staged]:
    if version != __version__:
        raise InputError(f"A worker has pathcost {__version__}, not {version}. Install the same version everywhere.")
    if not staging.is_dir():
        raise InputError(f"{staging}: a worker cannot see this folder. Put the output on a file system they all share.")
    staged = {}
    for name, table in calculation.tables(calculation.read(path), pathway, threads).items():
        by_pathway = "pathway" in table.columns
        rows = table.filter(pathway=pathway).drop("pathway") if by_pathway else table
        columns = schemas.columns_of(rows.schema)
        staged[name] = Staged(_stage(rows.lazy(), columns, staging), rows.height, columns, by_pathway)
    return staged


def rewrite(path: Path, columns: schemas.Columns, staging: Path, threads: int) -> Path:
    return _stage(pl.scan_parquet(path, glob=False, hive_partitioning=False), columns, staging)


def _stage(rows: pl.LazyFrame, columns: schemas.Columns, staging: Path) -> Path:
    path = staging / uuid.uuid4().hex
    with path.open("wb") as file:
        schemas.conformed(rows, columns).sink_parquet(file)
        file.flush()
        os.fsync(file.fileno())
    return path


def _portable(error: BaseException) -> Exception:
    """An error that can be sent to another process, with no study attached."""
    if isinstance(error, CutShortError):
        return CutShortError(str(error))
    if isinstance(error, InputError | NoOptimumError):
        return error.with_traceback(None)
    return RuntimeError(f"{type(error).__name__}: {error}")
