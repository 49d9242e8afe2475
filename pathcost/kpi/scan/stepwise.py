"""Terms that are applied step by step: for a threshold, a factor or price that varies, or to keep the steps apart."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.errors import MissingInputError
from pathcost.kpi.scan.grid import RUN_KEYS, Codes, Floats, Grid
from pathcost.kpi.scan.layout import Rows, weights_of
from pathcost.kpi.scan.measure import Measure
from pathcost.kpi.scan.price_series import PRICE_KEYS, price_series
from pathcost.kpi.scan.series import as_series
from pathcost.study.findings import cells
from pathcost.study.specific import overlap


def part_of(values: Floats, part: str) -> Floats:
    return np.maximum(values, 0) if part == "positive" else np.minimum(values, 0) if part == "negative" else values


class Stepwise:
    """The terms on one basis, all with a step or all without.

    A series is a term across its steps, and a pair is a series with a cell to which it applies. A cell may be in
    several pairs, so they are dealt into layers, each of which maps a cell to at most one.
    """

    def __init__(self, grid: Grid, measure: Measure, basis: str, weight: str | None, terms: pl.DataFrame) -> None:
        self.grid, self.measure, self.basis, self.weight = grid, measure, basis, weight
        series, self.profiles = self._series(terms)
        self.pairs = overlap(grid.cells_of(series["asset"]), series, ["asset"])
        self.series = self.pairs["series"].to_numpy().astype(np.int64)
        layer = self.pairs.select(pl.int_range(pl.len()).over("cell")).to_series().to_numpy()
        self.layers = np.full((layer.max(initial=-1) + 1, grid.cell_count), -1)
        self.layers[layer, self.pairs["cell"].to_numpy()] = np.arange(self.pairs.height)
        self.above = self.pairs["above"].to_numpy() if "above" in terms.columns and terms["above"].count() else None
        if measure.priced:
            self._find_prices()
        self.groups, self.slots = self.pairs, np.arange(self.pairs.height)
        if measure.by_step is not None:
            keys = list(dict.fromkeys([*RUN_KEYS, *measure.by_step]))
            self.groups = self.pairs.select(keys).unique(maintain_order=True)
            slots = self.pairs.join(
                self.groups.with_row_index("slot"), on=keys, nulls_equal=True, maintain_order="left"
            )
            self.slots = slots["slot"].to_numpy().astype(np.int64)

    def zeros(self) -> Floats:
        return np.zeros(self.groups.height if self.measure.by_step is None else (self.groups.height, self.grid.steps))

    def add(self, totals: Floats, every_row: Rows) -> None:
        for layer in self.layers:
            pairs = np.take(layer, every_row.cells)
            chosen = np.flatnonzero(pairs >= 0)
            if not len(chosen):
                continue
            rows, pairs = every_row.select(chosen, self.basis), pairs[chosen]
            values = part_of(rows.values[self.basis], self.measure.part)
            if self.above is not None:
                values = np.maximum(values - self.above[pairs].reshape(-1, *[1] * (values.ndim - 1)), 0)
            if self.profiles.ndim == 2:
                factors = rows.at(self.profiles, self.series[pairs])
            else:
                factors = self.profiles[self.series[pairs]].reshape(-1, *[1] * (values.ndim - 1))
            if self.measure.part == "reaches":
                values = (values * np.sign(factors) >= np.abs(factors)).astype(float)
            else:
                values = values * factors
            if self.measure.priced:
                values = np.where(values != 0, values * self._prices_of(rows, pairs), 0.0)
            if self.measure.by_step is None:
                rows.add(totals, pairs, values, weights_of(rows, self.grid, self.weight))
            else:
                rows.add_by_step(totals, self.slots[pairs], values * weights_of(rows, self.grid, self.weight))

    def merge(self, totals: Floats, other: Floats) -> None:
        totals += other

    def result(self, totals: Floats, present: Floats) -> pl.DataFrame:
        if np.isnan(totals).any():
            row = self.groups.row(int(np.argwhere(np.isnan(totals))[0, 0]), named=True)
            raise MissingInputError(
                f"prices: a step has no price for {cells(row, PRICE_KEYS)}, though energy flows there. Add its rows."
            )
        if self.measure.by_step is None:
            rows = self.pairs.with_columns(value=pl.Series(totals)).filter(present[self.pairs["cell"].to_numpy()] > 0)
            return rows.drop("cell", "run", "series")
        if self.measure.as_arrays:
            return self.groups.with_columns(value=pl.Series(totals))
        group, step = np.nonzero(totals)
        steps = self.grid.labels["step"].values.gather(step)
        return self.groups[group].with_columns(step=steps, value=pl.Series(totals[group, step]))

    def _series(self, terms: pl.DataFrame) -> tuple[pl.DataFrame, Floats]:
        """The series, and their factors: one each, or one for each step."""
        if terms["step"].has_nulls():
            return terms.drop("step", "factor").with_row_index("series"), terms["factor"].to_numpy()
        return as_series(self.grid.study, terms, np.inf if self.measure.part == "reaches" else 0.0)

    def _find_prices(self) -> None:
        """Each pair's row of prices, and where in it to look: `shifts` steps later, or at `fixed` if that is set."""
        self.prices, pairs = price_series(self.grid.study), self.pairs
        found = pairs.select(PRICE_KEYS).join(self.prices.places, on=PRICE_KEYS, how="left", maintain_order="left")
        self.price_rows = found["price_row"].fill_null(0).to_numpy()
        self.shifts = pairs["shift"].to_numpy() if "shift" in pairs.columns else np.zeros(pairs.height, np.int64)
        self.fixed = np.full(pairs.height, -1)
        if "to_step" in pairs.columns and pairs["to_step"].count():
            self.fixed[pairs["to_step"].is_not_null()] = self.grid.step_positions(pairs["to_step"].drop_nulls())

    def _prices_of(self, rows: Rows, pairs: Codes) -> Floats:
        prices, shifts, fixed = self.prices.matrix(), self.shifts[pairs], self.fixed[pairs]
        if not shifts.any() and fixed.max() < 0:
            return rows.at(prices, self.price_rows[pairs])
        steps = rows.steps
        if isinstance(steps, slice):
            steps, pairs, shifts, fixed = (
                np.arange(self.grid.steps)[steps],
                *(x[:, None] for x in (pairs, shifts, fixed)),
            )
        return np.asarray(
            prices[self.price_rows[pairs], np.where(fixed < 0, (steps + shifts) % self.grid.steps, fixed)]
        )
