"""A network as it was saved, whichever format it came in."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[Any]
Tile = tuple[tuple[int, ...], Floats]
"""A block of values by snapshot, scenario and column, after the position of its first corner."""

PIECE = 1 << 20
"""The number of values that are handled at a time."""


@dataclass(eq=False)
class Wide:
    """A series with a column per component. Files hold it by snapshot and a study by asset, so it is turned tile
    by tile; all but the first tile wait on disk."""

    names: Sequence[str]
    tiles: Callable[[], Iterable[Tile]]
    scratch: Path

    def read(self, case: int, columns: Indices, span: slice) -> Floats:
        """A row of snapshots for each of these columns."""
        values = np.full((len(columns), span.stop - span.start), np.nan)
        for (first_row, first_case, first_column), (rows, cases, width), kept in self._turned:
            start, stop = max(span.start, first_row), min(span.stop, first_row + rows)
            inside = np.flatnonzero((columns >= first_column) & (columns < first_column + width))
            if start < stop and first_case <= case < first_case + cases and len(inside):
                tile = np.load(kept, mmap_mode="r") if isinstance(kept, Path) else kept
                wanted = tile[case - first_case, columns[inside] - first_column, start - first_row : stop - first_row]
                values[inside, start - span.start : stop - span.start] = wanted
        return values

    @cached_property
    def _turned(self) -> list[tuple[tuple[int, ...], tuple[int, ...], Floats | Path]]:
        folder = Path(mkdtemp(dir=self.scratch))
        turned: list[tuple[tuple[int, ...], tuple[int, ...], Floats | Path]] = []
        for number, (corner, tile) in enumerate(self.tiles()):
            by_column = np.ascontiguousarray(tile.transpose(1, 2, 0), np.float64)
            if number:
                np.save(folder / f"{number}.npy", by_column)
            turned.append((corner, tile.shape, folder / f"{number}.npy" if number else by_column))
        return turned


@dataclass(frozen=True)
class Network:
    place: str
    """What to call it in a message."""
    scratch: Path
    """A folder that lasts as long as the import."""
    attributes: Mapping[str, Any]
    """The network's own, without a leading underscore."""
    snapshots: pl.DataFrame
    """`label`, and whichever of `period` and the weightings were saved."""
    periods: pl.DataFrame
    """`period`, and whichever weightings were saved."""
    static: Mapping[str, pl.DataFrame]
    """By list of components: `name` and the saved attributes, for one scenario after the other."""
    series: Mapping[str, Mapping[str, Wide]]
    scenarios: Mapping[str, float] = field(default_factory=dict)
    piecewise: Sequence[tuple[str, str]] = ()
    """The lists and attributes that have piecewise curves."""

    def older_than(self, *version: int) -> bool:
        """A folder written by hand names no version, and is read by today's rules."""
        found = re.match(r"(\d+)\.(\d+)", str(self.attributes.get("pypsa_version")))
        return found is not None and (int(found[1]), int(found[2])) < version

    def number(self, attribute: str) -> float | None:
        value = pl.Series([str(self.attributes.get(attribute))]).cast(pl.Float64, strict=False)
        return float(value[0]) if value.is_finite().any() else None

    @property
    def solved(self) -> bool:
        sizes = [rows.select(pl.col("^[pes]_nom_opt$")) for rows in self.static.values()]
        sized = any((column.cast(pl.Float64, strict=False) > 0).any() for rows in sizes for column in rows)
        return sized or self.number("objective") is not None
