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

from pathcost.errors import warn
from pathcost.io.importers.pypsa.attributes import ASSETS
from pathcost.io.importers.pypsa.names import Names
from pathcost.study.cells import convert

Floats = NDArray[np.float64]
Indices = NDArray[Any]
Tile = tuple[tuple[int, ...], Floats]
"""A block of values by snapshot, scenario and column, after the position of its first corner."""

PIECE = 1 << 20
"""The number of values that are handled at a time."""
_DISPATCH = ("p", "p0", "p_dispatch", "p_store", "e", "state_of_charge")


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

    def has_values(self) -> bool:
        """Whether any is neither 0 nor NaN."""
        return any((np.abs(tile) > 0).any() for _, tile in self.tiles())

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
    piecewise: Mapping[tuple[str, str], Callable[[], pl.DataFrame]] = field(default_factory=dict)
    """By list and attribute, what reads its curves: a `value` for each `breakpoint`, `name` and `attribute`."""

    def older_than(self, *version: int) -> bool:
        """A folder written by hand names no version, and is read by today's rules."""
        found = re.match(r"v?(\d+)\.(\d+)(?:\.(\d+))?", str(self.attributes.get("pypsa_version")))
        return found is not None and tuple(map(int, found.groups("0"))) < version

    def number(self, attribute: str) -> float | None:
        value = pl.Series([str(self.attributes.get(attribute))]).cast(pl.Float64, strict=False)
        return float(value[0]) if value.is_finite().any() else None

    @cached_property
    def tidy(self) -> Names:
        return Names(self.static)

    @cached_property
    def solved(self) -> bool:
        """Optimal sizes alone are no result: they stay behind when a network is copied or clustered."""
        if self.number("objective") is not None:
            return True
        series = [self.series.get(name, {}) for name in ASSETS]
        sizes = [convert(column, pl.Float64()).fill_nan(None) for column in self._columns("nom_opt")]
        if not any(found[name].has_values() for found in series for name in _DISPATCH if name in found):
            if any(column.ne_missing(0).any() for column in sizes):
                warn(
                    f"{self.place}: the network is not solved, as it has no dispatch and no objective. Its optimal "
                    "sizes (p_nom_opt and its like) are left out. Solve the study to get results."
                )
            return False
        sized = any((column > 0).any() for column in sizes)
        if sized or not any(convert(flags, pl.Boolean()).any() for flags in self._columns("nom_extendable")):
            return True
        warn(
            f"{self.place}: the dispatch is left out. There is no objective and no optimal size for the extendable "
            "assets, as after a power flow. Optimise the network, or solve the study."
        )
        return False

    def _columns(self, attribute: str) -> list[pl.Series]:
        return [column for rows in self.static.values() for column in rows.select(pl.col(f"^[pes]_{attribute}$"))]
