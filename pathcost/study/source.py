"""A table as it was given, with enough about its origin to point at a row."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from pathcost.errors import InputError


@dataclass(frozen=True)
class Part:
    """One Parquet file of a table. `keys` holds the values that its hive folders stand for."""

    path: Path
    rows: int
    keys: Mapping[str, str | None] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Source:
    """`data` has the schema's column names, in whatever types they came.

    `lines` numbers the rows as a text editor or a spreadsheet would. `parts` lists the Parquet files behind
    `data`, in order, when they hold exactly its rows under the same column names: a scan may then read them itself.
    """

    data: pl.DataFrame | pl.LazyFrame
    label: str
    lines: Sequence[int] | pl.Series | pl.LazyFrame | None = None
    parts: tuple[Part, ...] = ()
    path: Path | None = None
    """The file or folder that it was read from."""
    explain: Callable[[], str | None] | None = None
    """Finds the place at which a scan of `data` failed."""
    day_first: bool | None = None
    """What the study declares about a date such as 01/02/2030."""
    places: pl.LazyFrame | None = None
    """Where each row stood, in full, if a table without lines was brought into long form."""

    @property
    def columns(self) -> list[str]:
        return self.data.collect_schema().names()

    def count(self) -> int:
        if self.parts:
            return sum(part.rows for part in self.parts)
        return int(self.collect(self.data.lazy().select(pl.len())).item())

    def reading(self) -> AbstractContextManager[None]:
        """Wrap any evaluation of `data` in this: a fault deep in a file shows only then."""
        return reading(self.label, self.explain)

    def collect(self, query: pl.LazyFrame) -> pl.DataFrame:
        """Run a query on `data`."""
        with self.reading():
            return query.collect(engine="streaming" if isinstance(self.data, pl.LazyFrame) else "in-memory")

    def constants(self, column: str) -> pl.Series | None:
        """A column's values, if the folders or the statistics of the Parquet files tell them all."""
        if not self.parts:
            return None
        import pyarrow.parquet as pq

        values: list[Any] = []
        for part in self.parts:
            if column in part.keys:
                values.append(part.keys[column])
                continue
            values += constants_in(pq.read_metadata(part.path), column)
        return None if None in values else pl.Series(column, values, strict=False)

    def all_places(self) -> list[str]:
        """Where each row stands. For a short table."""
        if self.places is not None:
            return self.collect(self.places).to_series().to_list()
        if isinstance(self.lines, pl.LazyFrame):
            return [f"{self.label}, line {line}" for line in self.collect(self.lines).to_series()]
        return [self.place(row) for row in range(self.count())]

    def place(self, row: int) -> str:
        """Where the row at this position, counted from 0, stands."""
        if self.places is not None:
            return str(self.collect(self.places.slice(row, 1)).item())
        if isinstance(self.lines, pl.LazyFrame):
            return f"{self.label}, line {self.collect(self.lines.slice(row, 1)).item()}"
        if self.lines is not None:
            return f"{self.label}, line {self.lines[row]}"
        if len(self.parts) > 1:
            for part in self.parts:
                if row < part.rows:
                    return f"{part.path}, row {row + 1}"
                row -= part.rows
        return f"{self.label}, row {row + 1}"


@contextmanager
def reading(label: str, explain: Callable[[], str | None] | None = None) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        found = explain() if explain and not isinstance(error, OSError) else None
        cause = str(error).partition("\n")[0]
        raise InputError(
            found or f"{label}: it cannot be read ({cause}). It may be damaged or of another kind: write it again."
        ) from None


def constants_in(metadata: Any, column: str, groups: Iterable[int] | None = None) -> list[Any]:
    """For each row group of a Parquet file, the one value that a column has; None unless its statistics prove that."""
    names = metadata.schema.names
    groups = range(metadata.num_row_groups) if groups is None else groups
    if column not in names:
        return [None for _ in groups]
    position = names.index(column)
    return [_only_value(metadata.row_group(group).column(position).statistics) for group in groups]


def _only_value(statistics: Any) -> Any:
    if statistics is None or not (statistics.has_min_max and statistics.has_null_count) or statistics.null_count:
        return None
    least = statistics.min
    # Statistics leave NaN out, so they prove nothing about a column of floats.
    return least if isinstance(least, str | int) and least == statistics.max else None
