"""What the entries of an expression stand for."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pathcost.accounting import timeline
from pathcost.model.size import require_terms
from pathcost.solver.matrix import Flags, Indices
from pathcost.study.findings import cells
from pathcost.study.schema import AXES
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents

ITEM = "_item"
"""The number of a row of keys."""


class Steps:
    """The steps of one pathway. A run is a test case in a period, and a slot is one step of one run."""

    def __init__(self, study: Study, pathway: str, runs: range | None = None) -> None:
        """With `runs`, only these have steps."""
        every = contents(study).runs.with_row_index("run").filter(pathway=pathway)
        self.every_run = every.select("test_case", "period", run=pl.int_range(pl.len()))
        runs, offset, slots = range(every.height) if runs is None else runs, every["run"][0], timeline.steps(study)
        first, end = slots["run"].search_sorted(pl.Series([offset + runs.start, offset + runs.stop], dtype=pl.UInt32))
        self.slots = slots[first:end].drop("pathway").with_columns(pl.col("run").cast(pl.Int64) - offset)
        self.study, self.runs, self._start = study, self.every_run[runs.start : runs.stop], runs.start
        self.counts = np.bincount(self.slots["run"].to_numpy(), minlength=every.height)
        self.first = np.cumsum(self.counts) - self.counts
        self._slot = np.full((len(runs), contents(study).axis("step").height), -1)
        at = self.slots["run"].to_numpy() - runs.start, self.slots["position"].to_numpy()
        self._slot[at] = np.arange(self.slots.height)
        self.tied = False
        """Whether something was carried from one period to the next."""

    def slot(self, runs: pl.Series, steps: pl.Series) -> Indices:
        """-1 where the run has no such step."""
        return np.asarray(self._slot[runs.to_numpy() - self._start, timeline.step_positions(self.study, steps)])


class Index:
    """One entry for each row of `keys`. The columns `by` tell the rows apart, and the others describe them.

    With `steps`, a row has an entry for each step of its `run`, or only for the `step` that it names. Tables are
    thus joined once for a run, and only numbers are spelled out by step.
    """

    def __init__(self, keys: pl.DataFrame, by: Sequence[str] = (), steps: Steps | None = None) -> None:
        self.keys, self.by, self.steps = _numbered(keys), list(by), steps
        self._counts, self._first_slot = np.ones(keys.height, np.int64), np.zeros(keys.height, np.int64)
        if steps is not None:
            runs = keys["run"].to_numpy()
            self._counts, self._first_slot = steps.counts[runs], steps.first[runs]
            if "step" in keys.columns and keys["step"].count():
                named = keys["step"].is_not_null()
                slots = steps.slot(keys["run"].filter(named), keys["step"].filter(named))
                self._counts[named.to_numpy()], self._first_slot[named.to_numpy()] = slots >= 0, slots
        self._first, self.size = np.cumsum(self._counts) - self._counts, int(self._counts.sum())
        require_terms(self.size)

    def __getitem__(self, column: str | pl.Expr) -> NDArray[Any]:
        """A column of the keys, for each entry. An empty number is NaN."""
        values = self.keys[column] if isinstance(column, str) else self.keys.select(column).to_series()
        return self.spread(values.to_numpy())

    def of_step(self, column: str) -> NDArray[Any]:
        """A column of the table `steps`, for each entry."""
        assert self.steps is not None
        return np.asarray(self.steps.slots[column].to_numpy()[self.slots])

    def spread(self, by_row: NDArray[Any]) -> NDArray[Any]:
        return np.repeat(by_row, self._counts)

    @cached_property
    def slots(self) -> Indices:
        return np.asarray(np.arange(self.size) + self.spread(self._first_slot - self._first))

    def where(self, *conditions: pl.Expr | str, **equal: Any) -> Index:
        return Index(self.keys.filter(*conditions, **equal), self.by, self.steps)

    def distinct(self, *by: str) -> Index:
        """One row for each combination of these keys."""
        return Index(self.keys.unique(by, keep="first", maintain_order=True), by, self.steps)

    def entries(self, items: pl.Series, of: Index, slots: Indices | None = None) -> Indices:
        """For each entry of `of`, ours in the same step, given our item for each of its rows. -1 if that is empty."""
        rows = (items.fill_null(-1) if items.has_nulls() else items).to_numpy()
        if self.steps is None:
            return of.spread(rows)
        assert of.steps is not None, "An entry without a step matches no single step."
        found = of.spread(np.append(self._first - self._first_slot, 0)[rows]) + (of.slots if slots is None else slots)
        return np.where(of.spread(rows) < 0, -1, found) if items.has_nulls() else found

    def find(self, wanted: Index, *, required: bool, slots: Indices | None = None) -> Indices:
        """For each entry of `wanted`, ours with the same keys."""
        ours = self.keys[[*self.by, ITEM]]
        rows = wanted.keys[self.by].join(ours, self.by, "left", nulls_equal=True, maintain_order="left")
        if rows.height > wanted.keys.height:
            raise KeyError(f"The keys {self.by} do not tell the entries apart.")
        if required and rows[ITEM].has_nulls():
            raise KeyError(f"No entry has {cells(rows.filter(pl.col(ITEM).is_null()).row(0, named=True), self.by)}.")
        return self.entries(rows[ITEM], wanted, slots)

    def lookup(self, table: pl.DataFrame, *on: str, **defaults: Any) -> list[NDArray[Any]]:
        """For each column named, its value in the row that applies to each entry, or its default if none does."""
        columns = [np.array(np.broadcast_to(default, self.size)) for default in defaults.values()]
        if table.is_empty():
            return columns
        named = [name for name in self.keys.columns if name in (ITEM, "run", *on, *AXES)]
        axes = [name for name in table.columns if name in (*on, *AXES) and (name in on or table[name].count())]
        pairs = overlap(self.keys[named], table[[*axes, *defaults]], on)
        applying = Index(pairs, steps=self.steps)
        at = self.entries(pairs[ITEM], applying)
        for name, column in zip(defaults, columns, strict=True):
            column[at] = applying[name]
        return columns

    def previous(self, across: Flags | bool, *, periods: bool = True) -> tuple[Indices, Flags]:
        """The entry of the step before, and whether that lies at the far end of a sequence that closes on itself.

        A sequence is one cycle of steps or, where `across`, every step of every period; without `periods`, of one.
        """
        assert self.steps is not None
        self.steps.tied |= periods and bool(np.any(across))
        slot = pl.col("slot")
        before = slot.shift().over("run", "cycle").fill_null(slot.last().over("run", "cycle"))
        jumps = self.steps.slots.with_row_index("slot").select(before.cast(pl.Int64) - slot).to_series().to_numpy()
        entries, unit = np.arange(self.size), ["test_case", *(key for key in self.by if key != "run" or not periods)]
        ends = self.keys.select(*unit, end=pl.Series(self._first + self._counts - 1))
        handed_over = pl.col("end").shift().over(unit).fill_null(pl.col("end").last().over(unit))
        carried = entries - 1
        carried[self._first] = ends.select(handed_over).to_series().to_numpy()
        previous = np.where(across, carried, entries + jumps[self.slots])
        return previous, previous >= entries

    def spelled(self, *names: str, entries: Indices | None = None) -> pl.DataFrame:
        """These keys, or all, of these entries, or of all."""
        rows = self.keys.select(name for name in names or self.keys.columns if name in self.keys.columns)
        if self.steps is None:
            return rows if entries is None else rows[entries]
        items, slots = self.spread(np.arange(self.keys.height, dtype=np.uint32)), self.slots
        items, slots = (items, slots) if entries is None else (items[entries], slots[entries])
        return rows[items].with_columns(step=self.steps.slots["step"].gather(slots))


def _numbered(keys: pl.DataFrame) -> pl.DataFrame:
    items = pl.Series(ITEM, np.arange(keys.height))
    return pl.DataFrame([*(column for column in keys.get_columns() if column.name != ITEM), items])
