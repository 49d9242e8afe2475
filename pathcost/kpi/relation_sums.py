"""What each asset adds to a relation in a year."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import fleet, table
from pathcost.accounting.terms import follows_dispatch, planned_relation_terms
from pathcost.errors import MissingInputError
from pathcost.kpi.indexes import RUN
from pathcost.kpi.needs import measurable
from pathcost.kpi.scan import Measure
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents

COLUMNS = (*RUN, "asset", "relation", "value")


def running(study: Study, terms: pl.DataFrame) -> Measure:
    """The measure of the terms on dispatch."""
    terms = measurable(study, follows_dispatch(terms), "relation terms")
    for basis in terms.filter(pl.col("factor") != 0)["basis"].unique().sort():
        if basis not in contents(study).dispatch_quantities:
            raise MissingInputError(f'dispatch: it has no column "{basis}", on which a relation counts. Add it.')
    return Measure(terms, "energy_hours")


def planned(study: Study, terms: pl.DataFrame) -> list[pl.DataFrame]:
    """The `COLUMNS` of the terms on the plan, if these relations have any."""
    rows = planned_relation_terms(study).join(terms.select("relation").unique(), on="relation")
    if rows.is_empty():
        return []
    rows = table.booked(rows, fleet.quantities(study)).with_columns(value=pl.col("factor") * pl.col("amount"))
    return [overlap(rows, contents(study).axis("test_case")).select(COLUMNS)]
