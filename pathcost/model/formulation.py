"""One pathway's programme while it is being built: what the families of constraints read and share."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import polars as pl

from pathcost.accounting import conventions, timeline
from pathcost.accounting.table import booked
from pathcost.accounting.terms import counts_events
from pathcost.model.algebra import Index, Linear, Program, Steps, stack
from pathcost.model.algebra.program import Families
from pathcost.model.size import require_terms
from pathcost.solver.matrix import Floats
from pathcost.study.schema import ROW
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents

_PLANNED = ("asset", "basis", "test_case", "period", "vintage", "step")


class Formulation(Program):
    capacity: Linear
    """In service, by asset and period. With a `vintage`, that vintage's part."""
    flows: Linear
    """Dispatch: each `basis` of each unit, in each step."""
    excess: list[Linear]
    """The parts above the thresholds of costs, if there are any: of the plan, and of dispatch."""

    def __init__(self, study: Study, pathway: str, *, fixed_capacity: bool, runs: range | None) -> None:
        super().__init__()
        self.study, self.pathway, self.fixed_capacity, self.tables = study, pathway, fixed_capacity, contents(study)
        self.horizon, self.steps = timeline.horizon(study), Steps(study, pathway, runs)
        self._rows: dict[str, pl.DataFrame] = {}
        self.assets, self.runs = self.ours(self.tables.assets), self.steps.every_run
        self.planned = Linear.of(Index(self.rows("costs").select(_PLANNED).clear()), np.zeros(0))
        """The quantities that do not follow dispatch. A key that is empty means all."""
        self.results: dict[str, list[Linear]] = defaultdict(list)
        """The `value` of these tables of results: in terms of the duals for prices, else of the variables."""

    def ours(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows that apply to this pathway, without that column."""
        if rows["pathway"].count():
            rows = rows.filter((pl.col("pathway") == self.pathway).fill_null(True))
        return rows.drop("pathway", ROW, strict=False)

    def rows(self, name: str) -> pl.DataFrame:
        if name not in self._rows:
            self._rows[name] = self.ours(self.tables.rows(name))
        return self._rows[name]

    def in_each_step(self, keys: pl.DataFrame, *by: str) -> Index:
        if self.steps.runs.height < self.runs.height:
            keys = keys.filter(pl.col("run").is_in(self.steps.runs["run"].implode()))
        return Index(keys, ("run", *by), self.steps)

    def keep_only_results(self) -> None:
        """Frees the memory of all that `results` does not read."""
        self.variables, self.constraints = Families("variables"), Families("constraints")
        self._terms.clear()
        self._rows.clear()

    def flow(self, basis: str, units: Index) -> Linear:
        """One column of dispatch for these units, 0 for those that lack it."""
        return self.flows.where(basis=basis).with_keys("run", "asset", "vintage", "mode").at(units, or_zero=True)

    def offer(self, amounts: Linear, basis: str | pl.Expr) -> None:
        """Add a planned quantity, on which costs, limits and relations can then count."""
        named = amounts.with_keys(basis=pl.lit(basis) if isinstance(basis, str) else basis)
        self.planned = stack([self.planned, named]).keeping(*_PLANNED)

    def quantity(self, *bases: str) -> Linear:
        return self.planned.where(pl.col("basis").is_in(bases))

    def booked(self, per_unit: pl.DataFrame) -> Linear:
        """The planned quantity that each coefficient or term multiplies, in each test case."""
        rows = booked(self.ours(per_unit), self.planned.index.keys)
        require_terms(rows["test_case"].null_count() * self.tables.axis("test_case").height, bytes_each=300)
        rows = overlap(rows, self.runs)
        return self.planned.pick(rows.sort(rows.columns))  # So that sums come out the same to the last digit.

    def per_weight(self, index: Index, hours: Floats | float = 1.0, *, annual: bool = True) -> Floats:
        """Frees a dual of the weights of its test case and period. Where nothing weighs, the price is 0."""
        (weight,) = index.lookup(self.tables.test_cases, weight=np.nan)
        if annual:
            periods = timeline.periods(self.study, conventions.own(self.study))
            weight *= index.lookup(periods, weight=np.nan)[0] * hours
        return np.asarray(np.divide(1, weight, out=np.zeros(index.size), where=weight != 0))

    def energy(self, flows: Linear, hours: str = "energy_hours") -> Linear:
        """What each step adds to the year's energy, or to its number of events."""
        return flows * np.where(flows.index[counts_events(self.study)], 1.0, flows.index.of_step(hours))
