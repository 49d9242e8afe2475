"""Splits a long table by pathway, reading no more of it than it must."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from pathcost.errors import InputError
from pathcost.study.cells import convert
from pathcost.study.findings import unknown_name
from pathcost.study.source import Part, Source, constants_in
from pathcost.study.study import Study, contents
from pathcost.study.tables import TABLES

_KEY = "pathway"


@dataclass(frozen=True, eq=False, kw_only=True)
class _Subset(Source):
    """Some of a table's rows. Messages still point at their place in the whole."""

    whole: Source
    chosen: pl.Expr = field(repr=False)

    def place(self, row: int) -> str:
        positions = self.whole.data.lazy().select(_KEY).with_row_index().filter(self.chosen)
        return self.whole.place(self.whole.collect(positions.slice(row, 1))["index"].item())


class SplitTable:
    """Which pathways each file of a table holds. A row that belongs to no pathway is refused here."""

    def __init__(self, study: Study, name: str) -> None:
        tables = contents(study)
        self.source = source = tables.sources[name]
        self._unread = tables.loaded(name) is None
        self._spellings: dict[str | None, set[Any]] = {}
        if _KEY not in source.columns:
            stored = [[None] * bool(part.rows) for part in source.parts] or [[None] * bool(source.count())]
        elif source.parts:
            stored = [_stored_in(part) for part in source.parts]
        else:
            stored = [source.collect(source.data.lazy().select(pl.col(_KEY).unique()))[_KEY].to_list()]
        self._held = [{self._name(value) for value in values} for values in stored]
        known = tables.axis(_KEY)[_KEY].to_list()
        if unknown := sorted(name for name in self._spellings if name is not None and name not in known):
            home = tables.findings().label("pathways")
            raise InputError(*(f"{self._first(n)}: {unknown_name(_KEY, n, home, known)}" for n in unknown[:5]))
        if None in self._spellings and TABLES[name].result and len(known) > 1:
            raise InputError(f"{self._first(None)}: pathway is not given. A result must name it in each row.")

    def files(self, pathway: str) -> tuple[Part, ...]:
        """Those that hold a row which applies to the pathway."""
        return tuple(part for part, held in zip(self.source.parts, self._held, strict=False) if held & {pathway, None})

    def of(self, pathway: str) -> Source:
        """The rows that apply to the pathway."""
        ours = {pathway, None}
        if set(self._spellings) <= ours:
            return self.source
        if not ours & set(self._spellings):
            return replace(self.source, data=self.source.data.clear(), lines=None, parts=())
        apart = all(held <= ours or not held & ours for held in self._held)
        chosen, files, data = self._among(ours), self.files(pathway), self.source.data
        if files and self._unread:
            data = pl.concat(_scan(part, data.collect_schema()) for part in files)
        subset = replace(self.source, data=data.filter(chosen), parts=files if apart else ())
        return _Subset(**vars(subset), whole=self.source, chosen=chosen)

    def _name(self, value: Any) -> str | None:
        name: str | None = convert(pl.Series([value]), pl.String()).item()
        self._spellings.setdefault(name, set()).add(value)
        return name

    def _among(self, names: set[str | None]) -> pl.Expr:
        """Plain comparisons with the stored values, which Parquet statistics and hive folders can answer."""
        column, dtype = pl.col(_KEY), self.source.data.collect_schema()[_KEY]
        values = [value for name in names for value in self._spellings.get(name, ())]
        stored = convert(pl.Series(values, strict=False), pl.String()) if dtype.is_numeric() else values
        return pl.any_horizontal(
            column.is_null() if value is None else column == pl.lit(value).cast(dtype) for value in stored
        )

    def _first(self, name: str | None) -> str:
        if _KEY not in self.source.columns:
            return self.source.place(0)
        return _Subset(self.source.data, "", whole=self.source, chosen=self._among({name})).place(0)


def _scan(part: Part, schema: pl.Schema) -> pl.LazyFrame:
    """A bare scan, so that a filter reaches the file's statistics and skips row groups."""
    scan = pl.scan_parquet(part.path, glob=False, hive_partitioning=False)
    stored = set(scan.collect_schema()) - set(part.keys)
    return scan.select(
        (pl.col(name) if name in stored else pl.lit(part.keys.get(name))).cast(dtype).alias(name)
        for name, dtype in schema.items()
    )


def _stored_in(part: Part) -> list[Any]:
    """The distinct cells of a file's column. Only row groups that mix pathways are read."""
    if not part.rows:
        return []
    if _KEY in part.keys:
        return [part.keys[_KEY]]
    try:
        with pq.ParquetFile(part.path) as file:
            if _KEY not in file.schema_arrow.names:
                return [None]
            values = set()
            for group in range(file.num_row_groups):
                if (constant := constants_in(file.metadata, _KEY, [group])[0]) is not None:
                    values.add(constant)
                else:
                    values.update(file.read_row_group(group, [_KEY])[_KEY].unique().to_pylist())
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{part.path}: it cannot be read as Parquet ({error}). Write it again.") from None
    return list(values)
