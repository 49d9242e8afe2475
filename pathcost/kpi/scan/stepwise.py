"""Terms that are applied step by step: for a threshold, a factor or price that varies, or to keep the steps apart."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.errors import MissingInputError
from pathcost.kpi.scan.grid import RUN_KEYS, Floats, Grid
from pathcost.kpi.scan.layout import Rows, weights_of
from pathcost.kpi.scan.measure import Measure
from pathcost.kpi.scan.series import as_series
from pathcost.study.findings import cells
from pathcost.study.specific import overlap
from pathcost.study.study import contents

_PRICE_KEYS = ("run", "node", "carrier")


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
            self._read_prices()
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
                values = np.where(values != 0, values * rows.at(self.prices, self.price_series[pairs]), 0.0)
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
                f"prices: a step has no price for {cells(row, [*RUN_KEYS, 'node', 'carrier'])}, though energy "
                "flows there. Add its rows."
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

    def _read_prices(self) -> None:
        """A row of prices by step for each run, node and carrier of the pairs; NaN where the study has none."""
        grid, pairs = self.grid, self.pairs
        if "to_step" not in pairs.columns:
            pairs = pairs.with_columns(to_step=pl.lit(None, grid.labels["step"].values.dtype))
        if "shift" not in pairs.columns:
            pairs = pairs.with_columns(shift=0)
        keys = [*_PRICE_KEYS, "to_step", "shift"]
        wanted = pairs.select(*RUN_KEYS, *keys).unique(maintain_order=True).with_row_index("price")
        self.price_series = (
            pairs.join(wanted, on=keys, nulls_equal=True, maintain_order="left")["price"].to_numpy().astype(np.int64)
        )
        given = contents(grid.study).rows("prices").join(wanted, on=[*RUN_KEYS, "node", "carrier"])
        self.prices = np.full((wanted.height, grid.steps), np.nan)
        own = given.filter(pl.col("to_step").is_null())
        sent = (grid.step_positions(own["step"]) - own["shift"].to_numpy()) % grid.steps
        self.prices[own["price"].to_numpy(), sent] = own["value"].to_numpy()
        shifted = given.filter(pl.col("to_step") == pl.col("step"))
        self.prices[shifted["price"].to_numpy()] = shifted["value"].to_numpy()[:, None]
