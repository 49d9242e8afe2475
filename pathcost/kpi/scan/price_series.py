"""Holds `prices` as a matrix, so that the scan can look up any of them. A long table is kept in a temporary file."""

from __future__ import annotations

import mmap
import tempfile
import weakref

import numpy as np
import polars as pl

from pathcost.errors import InputError
from pathcost.kpi.scan.grid import RUN_KEYS, Floats
from pathcost.kpi.scan.series import as_series
from pathcost.study.study import Study, contents, memo

PRICE_KEYS = (*RUN_KEYS, "node", "carrier")


class PriceSeries:
    """`places` gives the `price_row` of each run, node and carrier. No price is NaN, which fills row 0."""

    def __init__(self, study: Study) -> None:
        tables = contents(study)
        self._steps, self._count = tables.axis("step").height, 0
        self._held: list[Floats] = []
        self._file = None if tables.is_short("prices") else tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        if self._file is not None:
            weakref.finalize(self, self._file.close)

        def keep(rows: pl.DataFrame) -> pl.DataFrame:
            places, values = as_series(study, rows.select(*PRICE_KEYS, "step", factor="value"), np.nan)
            return places.select(*PRICE_KEYS, price_row=pl.col("series").cast(pl.Int64) + self._append(values))

        self._append(np.full((1, self._steps), np.nan))
        self.places = tables.in_pieces("prices", keep)
        self._held = [np.concatenate(self._held)] if self._held else []

    def matrix(self) -> Floats:
        """Let go of it soon: the pages of the file that have been read count as memory until then."""
        if self._file is None:
            return self._held[0]
        return np.frombuffer(mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ)).reshape(-1, self._steps)

    def _append(self, values: Floats) -> int:
        """The row at which they start."""
        if self._file is None:
            self._held.append(values)
        else:
            try:
                values.tofile(self._file)
            except OSError as error:
                raise InputError(
                    f"prices: they cannot be kept in {tempfile.gettempdir()} ({error}). Make room there, or set "
                    "TMPDIR to another folder."
                ) from None
        self._count += len(values)
        return self._count - len(values)


def price_series(study: Study) -> PriceSeries:
    return memo(study, "price_series", lambda: PriceSeries(study))
