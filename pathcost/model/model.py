"""One pathway's model: every family of columns and lines, put together."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from pathcost.accounting import table
from pathcost.accounting.fleet import RELAXATION_BASIS
from pathcost.model import balance, capacity, costs, growth, limits, operation, relations, storage
from pathcost.model.context import Context
from pathcost.model.flows import add_flows
from pathcost.model.program import Floats
from pathcost.study.study import Study


class Model:
    def __init__(self, study: Study, pathway: str, *, fixed_capacity: bool) -> None:
        self.context = context = Context(study, pathway)
        self.plan = capacity.given(context) if fixed_capacity else capacity.decided(context)
        totals = capacity.totals(context, self.plan)
        self.flows = add_flows(context, self.plan, totals)
        operation.limit_to_capacity(context, self.flows)
        operation.limit_steps(context, self.flows)
        self.balances = balance.add_balances(context, self.flows)
        storage.add_storage(context, self.flows)
        limits.add_limits(context, self.plan, totals, self.flows)
        self.relaxations = growth.add_growth_limits(context, self.plan, self.flows)
        self._quantities = self._all_quantities()
        self.relations = relations.add_relations(context, self._quantities, self.flows)
        self._coefficients = table.of(study)
        planned = costs.planned_costs(context, self._coefficients, self._quantities)
        self._running = costs.running_costs(context, self._coefficients, self.flows)
        self.cost_limits = costs.add_cost_limits(context, planned, self._running)
        self.matrix = context.program.matrix(costs.objective(context, planned, self._running))

    def cost_within(self, window_end: pl.Expr, last_period: int) -> Floats:
        """The objective of a planner whose sight ends at `window_end`, for costs booked up to `last_period`."""
        coefficients = replace(self._coefficients, window_end=window_end)
        planned = costs.planned_costs(self.context, coefficients, self._quantities)
        seen = pl.col("period") <= last_period
        return costs.objective(self.context, planned.filter(seen), self._running.filter(seen))

    def _all_quantities(self) -> pl.DataFrame:
        """Everything that does not follow dispatch, in the form that `table.booked` takes."""
        context = self.context
        one = context.program.columns.add("constant", pl.DataFrame({"period": [None]}, {"period": pl.Int64}), 1.0, 1.0)
        years = context.assets.select("asset", basis=pl.lit("year")).join(one, how="cross")
        relaxed = self.relaxations.with_columns(RELAXATION_BASIS).drop("direction")
        return pl.concat([self.plan, *(rows.with_columns(scale=1.0) for rows in (years, relaxed))], how="diagonal")
