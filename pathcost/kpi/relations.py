"""The sums of relations, and emissions among them."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import timeline
from pathcost.accounting.emissions import emission_terms
from pathcost.kpi import ledger, relation_sums
from pathcost.kpi.indexes import ASSET_INDEX, WHOLE_PATHWAY
from pathcost.kpi.needs import needed
from pathcost.kpi.registry import ANNUAL, kpi
from pathcost.kpi.scan import Measure, MeasureOf, measured
from pathcost.study.study import Study

_INDEX = (*ASSET_INDEX, "relation")
_WHOLE_PATHWAY = (*WHOLE_PATHWAY, "relation")


def _all_terms(study: Study) -> pl.DataFrame:
    return needed(study, "relation_terms")


def _every_relation(study: Study) -> Measure:
    return relation_sums.running(study, _all_terms(study))


def _emitted(study: Study) -> Measure:
    return relation_sums.running(study, emission_terms(study))


def _annual(study: Study, measure: MeasureOf, terms: pl.DataFrame) -> pl.DataFrame:
    parts = [measured(study, measure).select(relation_sums.COLUMNS), *relation_sums.planned(study, terms)]
    return ledger.at_nodes(study, pl.concat(parts), ["value"])


def _over_all_years(study: Study, annual: pl.DataFrame) -> pl.DataFrame:
    rows = annual.join(timeline.horizon(study).select("period", "duration"), on="period")
    return rows.select(*_WHOLE_PATHWAY, pl.col("value") * pl.col("duration"))


@kpi("emission/year", _INDEX, measures=[_emitted], always=ANNUAL)
def emissions(study: Study) -> pl.DataFrame:
    """The annual sums of the relations that count emissions."""
    return _annual(study, _emitted, emission_terms(study))


@kpi("emission", _WHOLE_PATHWAY, measures=[_emitted])
def pathway_emissions(study: Study) -> pl.DataFrame:
    """Emissions over all years of the pathway, undiscounted."""
    return _over_all_years(study, emissions.rows(study))


@kpi("relation's unit/year", _INDEX, measures=[_every_relation], always=(*ANNUAL, "relation"))
def relation_totals(study: Study) -> pl.DataFrame:
    """The annual sum of each relation's terms."""
    return _annual(study, _every_relation, _all_terms(study))


@kpi("relation's unit", _WHOLE_PATHWAY, measures=[_every_relation], always=("pathway", "relation"))
def pathway_relation_totals(study: Study) -> pl.DataFrame:
    """The sum of each relation's terms over all years of the pathway, undiscounted."""
    return _over_all_years(study, relation_totals.rows(study))
