"""Gathers the pieces of a table: in memory, or in Parquet files once it is long."""

from __future__ import annotations

import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import polars as pl

from pathcost.study.contents import LONG
from pathcost.study.source import Part, Source
from pathcost.study.tables import TABLES


def gathered(name: str, pieces: Iterable[pl.DataFrame]) -> Source | None:
    """None if there are no rows. The pieces of a series must all have the same columns."""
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
    rows = pl.concat(held, how="diagonal_relaxed", rechunk=True)
    order = dict.fromkeys([*TABLES[name].columns, *rows.columns])
    return Source(rows.select(c for c in order if c in rows.columns and rows[c].null_count() < count), label)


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
