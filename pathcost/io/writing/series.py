"""Writes a long table to Parquet a batch at a time, in a form that is quick to scan."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from pathcost.errors import InputError
from pathcost.study.cells import columns_of, convert
from pathcost.study.findings import Findings
from pathcost.study.schema import ROW
from pathcost.study.study import Study, contents
from pathcost.study.tables import TABLES

_GROUP_ROWS = 1 << 19
_LEAST_ROWS = 1 << 14
_RUN = ("pathway", "test_case", "period")


def typed_batches(study: Study, name: str) -> Iterator[pl.DataFrame]:
    """A table in its proper types, without ever holding it whole if the study does not. There is at least one batch."""
    tables = contents(study)
    if (loaded := tables.loaded(name)) is not None:
        yield loaded.drop(ROW)
        return
    source, first_row = tables.sources[name], 0
    columns = columns_of(TABLES[name], source.columns, Findings({})) or {}
    yield pl.DataFrame(schema={column.name: column.dtype(tables.step_dtype) for column in columns.values()})
    with source.reading():
        for given in source.data.lazy().collect_batches(chunk_size=_group_rows(study)):
            batch = pl.DataFrame([convert(cells, columns[cells.name].dtype(tables.step_dtype)) for cells in given])
            for cells, values in zip(given, batch, strict=True):
                if values.null_count() > cells.null_count():
                    for row in (values.is_null() & convert(cells, pl.String()).is_not_null()).arg_true().head(1):
                        place = source.place(first_row + row)
                        raise InputError(f'{place}: {cells.name} = "{cells[row]}" cannot be read. Mend it.')
            first_row += batch.height
            yield batch


def write_series(study: Study, name: str, path: Path) -> None:
    """Keys as dictionaries, light compression, and a row group per run, whose statistics then stand in for its keys."""
    import pyarrow.parquet as pq

    batches = typed_batches(study, name)
    first = next(batches)
    keys = [name for name, dtype in first.schema.items() if dtype != pl.Float64]
    oldest = pl.CompatLevel.oldest()
    schema = first.clear().to_arrow(compat_level=oldest).schema
    with pq.ParquetWriter(path, schema, compression="snappy", use_dictionary=keys) as writer:
        for batch in itertools.chain([first], batches):
            for group in _row_groups(batch, _group_rows(study)):
                writer.write_table(group.to_arrow(compat_level=oldest))


def _group_rows(study: Study) -> int:
    """Whole years of steps, so that each row group's steps are the same bytes, which a scan decodes only once."""
    steps = contents(study).axis("step").height
    return _GROUP_ROWS // steps * steps or _GROUP_ROWS


def _row_groups(rows: pl.DataFrame, most: int) -> Iterator[pl.DataFrame]:
    lengths = [rows.height]
    if (keys := [key for key in _RUN if key in rows.columns]) and rows.height > _LEAST_ROWS:
        starts = rows.select(pl.any_horizontal(pl.col(keys).ne_missing(pl.col(keys).shift())).arg_true()).to_series()
        if len(starts) * _LEAST_ROWS <= rows.height:
            lengths = [end - start for start, end in itertools.pairwise([0, *starts, rows.height])]
    for start, length in zip(itertools.accumulate([0, *lengths]), lengths, strict=False):
        yield from rows.slice(start, length).iter_slices(most)
