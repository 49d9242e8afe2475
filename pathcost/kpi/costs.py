"""The cost KPIs."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import table, timeline
from pathcost.accounting.rows import in_rows
from pathcost.accounting.table import FIGURES
from pathcost.kpi import ledger
from pathcost.kpi.registry import ANNUAL, kpi
from pathcost.kpi.scan import Measure, measured
from pathcost.study.study import Study

INDEX = ("pathway", "test_case", "period", "asset", "technology", "node", "cost_type")
_WHOLE_PATHWAY = tuple(key for key in INDEX if key != "period")
_ROWS_INDEX = ("pathway", "test_case", "row", "node", "period", "step")
_RUNNING = [ledger.running_costs]


@kpi("currency/year", INDEX, measures=_RUNNING, always=ANNUAL)
def system_costs(study: Study) -> pl.DataFrame:
    """The costs that follow dispatch."""
    return ledger.at_nodes(study, ledger.running(table.of(study)), FIGURES).select(*INDEX, value="annual")


@kpi("currency/year", INDEX, measures=_RUNNING, always=ANNUAL)
def total_costs(study: Study) -> pl.DataFrame:
    """System costs, investment and fixed costs."""
    return ledger.costs(study).select(*INDEX, value="annual")


@kpi("currency", INDEX, measures=_RUNNING)
def discounted_costs(study: Study) -> pl.DataFrame:
    """Present value of the total costs of each whole period."""
    return ledger.costs(study).select(*INDEX, value="discounted")


@kpi("currency", _WHOLE_PATHWAY, measures=_RUNNING)
def pathway_total_costs(study: Study) -> pl.DataFrame:
    """Present value of the whole pathway. Its weighted sum is what `solve` minimises."""
    return ledger.costs(study).select(*_WHOLE_PATHWAY, value="discounted")


def _rows_by_step(study: Study) -> Measure:
    """Each running rate as it counts in each row and node, so that the scan need not keep assets apart."""
    coefficients = table.of(study)
    rates = coefficients.hourly(coefficients.weights.select("pathway", "asset", "period"))
    rates = ledger.at_nodes(study, rates, FIGURES)
    terms = in_rows(rates, timeline.horizon(study)).drop(*FIGURES, "technology")
    return Measure(terms.rename({"value": "factor"}), by_step=("row", "node"))


@kpi("currency", _ROWS_INDEX, measures=[_rows_by_step], always=("pathway", "row"), on_request=True)
def accounting_rows(study: Study) -> pl.DataFrame:
    """Undiscounted totals over a period's years, by accounting row; the row `func` is all costs, discounted.

    `step` is empty for costs that do not follow dispatch. Rows overlap, so they are never added to each other.
    """
    planned = in_rows(ledger.at_nodes(study, ledger.planned(table.of(study)), FIGURES), timeline.horizon(study))
    return pl.concat([rows.select(*_ROWS_INDEX, "value") for rows in (planned, measured(study, _rows_by_step))])
