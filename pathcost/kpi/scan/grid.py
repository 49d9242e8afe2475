"""Numbers the keys of `dispatch`, so that its rows can be summed into arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pathcost import memory
from pathcost.accounting import timeline
from pathcost.study.cells import convert
from pathcost.study.source import Source
from pathcost.study.study import Study, contents

Codes = NDArray[Any]
Floats = NDArray[np.float64]

RUN_KEYS = ("pathway", "test_case", "period")
UNIT_KEYS = ("asset", "vintage", "mode")
UNKNOWN = -1


class Labels:
    """The values of one key, numbered from 0. The only value of an `implied` key need not be given."""

    def __init__(self, values: pl.Series, *, implied: bool = False) -> None:
        self.values = values
        self._codes = {value: code for code, value in enumerate(values.to_list())}
        if implied and len(values) == 1:
            self._codes[None] = 0
        whole = values.dtype == pl.Int64 and not values.has_nulls() and not values.is_empty()
        self.offset: int | None = values[0] if whole and (values.diff().drop_nulls() == 1).all() else None
        """Set if the values are consecutive numbers, whose codes take a subtraction and no search."""

    def __len__(self) -> int:
        return len(self.values)

    def codes(self, given: Sequence[Any]) -> Codes:
        """Values in another form, such as "2030" or " wind", are converted once and remembered."""
        if new := [value for value in given if value not in self._codes]:
            series = pl.Series(new, strict=False)
            blank = convert(series, pl.String()).is_null()
            for value, meant, empty in zip(new, convert(series, self.values.dtype), blank, strict=True):
                self._codes[value] = self._codes.get(meant, UNKNOWN) if meant is not None or empty else UNKNOWN
        return np.array([self._codes[value] for value in given], np.int64)


class Grid:
    """A run is a pathway, test case and period; a unit is an asset, vintage and mode; a cell is one of each."""

    def __init__(self, study: Study) -> None:
        tables = contents(study)
        self.study = study
        self.source = tables.sources.get("dispatch") or Source(pl.DataFrame(), "dispatch")
        self.runs = tables.runs
        units = tables.assets.select("asset").unique(maintain_order=True)
        self.labels = {key: Labels(tables.axis(key)[key], implied=True) for key in (*RUN_KEYS, "step")}
        self.labels["asset"] = Labels(units["asset"])
        for key in UNIT_KEYS[1:]:
            own = tables.axis(key) if key in self.source.columns else tables.axis(key).clear()
            blank = units.with_columns(pl.lit(None, own[key].dtype).alias(key))
            units = pl.concat([blank, units.join(own.sort(key), on="asset", maintain_order="left_right")])
            self.labels[key] = Labels(pl.concat([own[key].clear(1), own[key].unique().sort()]))
        self.units = units
        self.steps = len(self.labels["step"])
        self.cell_count = self.runs.height * units.height
        # Arrays of zeros take no memory until they are written, but the audit's are filled.
        memory.require(self.cell_count, "combinations of run, asset, vintage and mode", 64, "periods or test cases")
        self.unit_of = np.full([len(self.labels[key]) for key in UNIT_KEYS], UNKNOWN)
        self.unit_of[tuple(self.labels[key].codes(units[key].to_list()) for key in UNIT_KEYS)] = np.arange(units.height)
        self.calendars = calendars = timeline.calendars(study)
        self.has_every_step = bool(calendars.has_step.all())
        self.weights: dict[str | None, Floats] = {
            None: calendars.has_step.astype(np.float64),
            "hours": calendars.hours,
            "energy_hours": calendars.energy_hours,
        }
        # Weights that every run shares are kept once, which is quicker to look up.
        self.weights = {name: rows[:1] if (rows == rows[0]).all() else rows for name, rows in self.weights.items()}

    def has_step(self, run: Codes | int, steps: Codes | slice = slice(None)) -> NDArray[np.bool_]:
        return np.asarray(self.calendars.has_step[self.calendars.of_run[run], steps])

    def cells(self, codes: Codes) -> pl.DataFrame:
        """The keys of these cells, with their `cell` and `run`."""
        run, unit = np.divmod(codes, self.units.height)
        return self.runs[run].hstack(self.units[unit]).with_columns(cell=pl.Series(codes), run=pl.Series(run))

    def cells_of(self, assets: pl.Series) -> pl.DataFrame:
        units = np.flatnonzero(self.units["asset"].is_in(assets.unique().implode()).to_numpy())
        return self.cells((np.arange(self.runs.height)[:, None] * self.units.height + units).ravel())

    def step_positions(self, steps: pl.Series) -> Codes:
        return timeline.step_positions(self.study, steps)
