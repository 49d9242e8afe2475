"""A study's results times its coefficients: the booked costs from which every cost KPI is a grouping."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import fleet, table
from pathcost.accounting.table import FIGURES, Coefficients
from pathcost.accounting.terms import node_shares
from pathcost.kpi.scan import Measure, measured
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents, memo

KEYS = ("pathway", "test_case", "period", "asset", "cost_type")


def running_costs(study: Study) -> Measure:
    return Measure(table.running_rates(study))


def running(coefficients: Coefficients) -> pl.DataFrame:
    """The costs that follow dispatch."""
    annual = measured(coefficients.study, running_costs).rename({"value": "annual"})
    return coefficients.discount(annual).select(*KEYS, *FIGURES)


def planned(coefficients: Coefficients) -> pl.DataFrame:
    """All other costs. Only a penalty can have a `step`."""
    study = coefficients.study

    def summed(per_unit: pl.DataFrame) -> pl.DataFrame:
        rows = table.booked(per_unit, fleet.quantities(study))
        return rows.group_by(*KEYS, "step").agg((pl.col(FIGURES) * pl.col("amount")).sum())

    # A basis at a time, as the join has a row for each vintage and period, and the sum does not.
    every = coefficients.planned
    parts = [summed(every.filter(basis=basis)) for basis in every["basis"].unique().sort()] or [summed(every)]
    rows = pl.concat(parts).group_by(*KEYS, "step").agg(pl.col(FIGURES).sum())
    return overlap(rows, contents(study).axis("test_case"))


def booked(coefficients: Coefficients) -> pl.DataFrame:
    """Every cost by `KEYS`, with its `FIGURES`. Any convention's coefficients will do, and none scans again."""
    rows = pl.concat([planned(coefficients).drop("step"), running(coefficients)])
    return rows.group_by(KEYS).agg(pl.col(FIGURES).sum())


def at_nodes(study: Study, rows: pl.DataFrame, figures: list[str] | tuple[str, ...]) -> pl.DataFrame:
    """Add `technology` and `node`, and split each asset's figures between its nodes."""
    shared = rows.join(node_shares(study), on=["pathway", "asset"])
    return shared.with_columns(pl.col(figures) * pl.col("share")).drop("share")


def costs(study: Study) -> pl.DataFrame:
    """The booked costs under the study's own convention, by node."""
    return memo(study, "ledger", lambda: at_nodes(study, booked(table.of(study)), FIGURES))
