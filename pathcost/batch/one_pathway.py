"""One pathway of a study, as a study of its own."""

from __future__ import annotations

from collections.abc import Iterable

from pathcost.accounting.repricing import as_given
from pathcost.batch.splitting import SplitTable
from pathcost.study.study import Study, memo, one_pathway
from pathcost.study.tables import TABLES


def narrowed(study: Study, pathway: str) -> Study:
    """It has all the test cases, at their weights, and of each long result only the pathway's own rows."""
    piece = with_own_rows(study, pathway, [name for name, table in TABLES.items() if table.result and table.series])
    piece = one_pathway(piece, pathway)
    memo(piece, "as_given", lambda: as_given(study))
    return piece


def with_own_rows(study: Study, pathway: str, names: Iterable[str]) -> Study:
    """A copy that still has every pathway, but only this one's rows in the tables named."""
    return study.replace(**{name: SplitTable(study, name).of(pathway) for name in names if name in study.tables})
