"""Puts a study's tables together from the pieces that an importer makes."""

from __future__ import annotations

import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path

import polars as pl

from pathcost.study.contents import LONG
from pathcost.study.source import Part, Source
from pathcost.study.tables import TABLES


class Tables:
    """Pieces that are held in memory. Those of one table may differ in their columns."""

    def __init__(self) -> None:
        self._pieces: dict[str, list[pl.DataFrame]] = {}

    def add(self, table: str, rows: pl.DataFrame) -> None:
        if not rows.is_empty():
            self._pieces.setdefault(table, []).append(rows)

    def frames(self) -> dict[str, pl.DataFrame]:
        return {name: _stacked(pieces) for name, pieces in self._pieces.items()}


class Unmodelled:
    """The constraints of the tool's model that a study cannot hold."""

    def __init__(self) -> None:
        self.details: dict[str, list[str]] = {}

    def note(self, feature: str, detail: object) -> None:
        self.details.setdefault(feature, []).append(str(detail))

    def table(self) -> pl.DataFrame | None:
        rows = [(feature, ", ".join(dict.fromkeys(details))) for feature, details in self.details.items()]
        return pl.DataFrame(rows, ["feature", "detail"], orient="row") if rows else None


def unit_labels(**by_kind: Mapping[str, str | None]) -> pl.DataFrame | None:
    rows = [(kind, name, label) for kind, labels in by_kind.items() for name, label in labels.items()]
    return pl.DataFrame(rows, dict.fromkeys(("kind", "name", "label"), pl.String), orient="row") if rows else None


def gathered(name: str, pieces: Iterable[pl.DataFrame]) -> Source | None:
    """For pieces that may not fit in memory: a long series goes to disk. Its pieces need the same columns."""
    label = f"{name} (as imported)"
    filled = (piece for piece in pieces if piece.height)
    held, count = [], 0
    for piece in filled:
        held.append(piece)
        count += piece.height
        if count > LONG and TABLES[name].series:
            return _on_disk(label, chain(held, filled))
    if not held:
        return None
    rows = without_empty_columns(_stacked(held))
    order = dict.fromkeys([*TABLES[name].columns, *rows.columns])
    return Source(rows.select(column for column in order if column in rows.columns), label)


def without_empty_columns(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select(column.name for column in rows if column.count())


def _stacked(pieces: list[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(pieces, how="diagonal_relaxed", rechunk=True)


def _on_disk(label: str, pieces: Iterator[pl.DataFrame]) -> Source:
    """The files last as long as any study holds the table."""
    folder = Path(tempfile.mkdtemp(prefix="pathcost-"))
    parts: list[Part] = []
    try:
        for piece in pieces:
            parts.append(Part(folder / f"{len(parts)}.parquet", piece.height))
            piece.write_parquet(parts[-1].path, compression="lz4")
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    source = Source(pl.scan_parquet([part.path for part in parts], glob=False), label, parts=tuple(parts))
    weakref.finalize(source, shutil.rmtree, folder, ignore_errors=True)
    return source
