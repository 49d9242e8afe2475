"""One pathway's view of a study, and the programme that is being built for it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from pathcost import memory
from pathcost.accounting import timeline
from pathcost.model.program import FEWER, Program
from pathcost.study.schema import ROW
from pathcost.study.study import Study, contents

RUN = ("test_case", "period", "run", "count")
"""A run is a test case in a period. Whatever exists in each of its `count` steps is numbered consecutively, so
tables are joined once per run and spelled out by step only at the end. A slot is one step of one run."""


class Context:
    def __init__(self, study: Study, pathway: str) -> None:
        self.study, self.pathway = study, pathway
        self.tables = contents(study)
        self.program = Program()
        self._rows: dict[str, pl.DataFrame] = {}
        self.horizon = timeline.horizon(study)
        self.assets = self.ours(self.tables.assets)
        self.slots = self.ours(timeline.steps(study)).with_columns((pl.col("run") - pl.col("run").min()).cast(pl.Int64))
        runs = self.slots.group_by("test_case", "period", "run", maintain_order=True)
        self.runs = runs.agg(count=pl.len().cast(pl.Int64))
        self._counts = self.runs["count"].to_numpy()
        self.first_slot = np.cumsum(self._counts) - self._counts
        self._slot_of = np.full((self.runs.height, self.tables.axis("step").height), -1)
        self._slot_of[self.slots["run"].to_numpy(), self.slots["position"].to_numpy()] = np.arange(self.slots.height)

    def ours(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows that apply to this pathway, without that column."""
        if rows["pathway"].null_count() < rows.height:
            rows = rows.filter((pl.col("pathway") == self.pathway).fill_null(True))
        return rows.drop("pathway", ROW, strict=False)

    def rows(self, name: str) -> pl.DataFrame:
        if name not in self._rows:
            self._rows[name] = self.ours(self.tables.rows(name))
        return self._rows[name]

    def slot_of(self, runs: pl.Series, steps: pl.Series) -> np.ndarray:
        """-1 where the run has no such step."""
        return np.asarray(self._slot_of[runs.to_numpy(), timeline.step_positions(self.study, steps)])

    def by_step(self, rows: pl.DataFrame, moving: Sequence[str], *kept: str) -> pl.DataFrame:
        """One row per step: the row's own `step`, or else each step of its `run`.

        The indices in `moving` advance with the step. The result has these, the `kept` columns and `slot`.
        """
        names = list(dict.fromkeys(["run", *moving, *kept]))
        runs = rows["run"].to_numpy()
        named = rows["step"].is_not_null().to_numpy() if "step" in rows.columns else np.zeros(rows.height, bool)
        counts = np.where(named, 1, self._counts[runs])
        first = np.zeros(rows.height, np.int64)
        if named.any():
            slots = self.slot_of(rows["run"].filter(named), rows["step"].filter(named))
            first[named], counts[named] = slots - self.first_slot[runs[named]], slots >= 0
        spelled, offset = rows[names], first
        if (counts != 1).any():
            memory.require(int(counts.sum()), "terms or more in the model of one pathway", 120, FEWER)
            spelled = spelled[np.repeat(np.arange(rows.height, dtype=np.uint32), counts)]
            offset = np.arange(spelled.height) + np.repeat(first - (np.cumsum(counts) - counts), counts)
        columns = {name: spelled[name] + pl.Series(offset) if name in moving else spelled[name] for name in names}
        return pl.DataFrame(columns | {"slot": self.first_slot[spelled["run"].to_numpy()] + offset})

    def timed(self, rows: pl.DataFrame, *names: str) -> pl.DataFrame:
        """Add these columns of each row's `slot`."""
        return rows.hstack(self.slots.select(names)[rows["slot"]])

    def bound_by_step(self, lines: pl.DataFrame) -> None:
        """Set the bounds of lines that exist in each step from rows with `min` and `max`."""
        bounds, side = self.by_step(lines, ["line"], "min", "max"), self.program.lines
        side.lower[bounds["line"].to_numpy()] = bounds["min"].fill_null(-np.inf).to_numpy()
        side.upper[bounds["line"].to_numpy()] = bounds["max"].fill_null(np.inf).to_numpy()
