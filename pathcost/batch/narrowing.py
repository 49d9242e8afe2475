"""One pathway of a study, as a study of its own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from pathcost.accounting.repricing import as_given
from pathcost.batch.shares import Shares
from pathcost.study.contents import Contents
from pathcost.study.source import Source
from pathcost.study.study import Study, contents, memo
from pathcost.study.tables import TABLES


class _OnePathway(Contents):
    """A view that has one pathway and its results.

    The inputs stay whole, because another pathway's rows can name a test case, define an asset that a general
    row speaks of, or mark a relation as one that counts emissions.
    """

    def __init__(self, whole: Contents, pathway: str) -> None:
        self._whole, self._pathway = whole, pathway

    def __getattr__(self, name: str) -> Any:
        return getattr(self._whole, name)

    def replace(self, changed: Mapping[str, Source | None], problems: list[str]) -> Contents:
        return _OnePathway(self._whole.replace(changed, problems), self._pathway)

    def given(self, name: str) -> pl.DataFrame:
        return self._whole.given(name)

    def rows(self, name: str) -> pl.DataFrame:
        rows = self._whole.rows(name)
        return applying_to(rows, self._pathway) if TABLES[name].result else rows

    def axis(self, name: str) -> pl.DataFrame:
        return applying_to(self._whole.axis(name), self._pathway)


def narrowed(study: Study, pathway: str) -> Study:
    """It has all the test cases, at their weights, and of each long result only the pathway's own share."""
    piece = with_shares(study, pathway, [name for name, table in TABLES.items() if table.result and table.series])
    piece._contents = _OnePathway(contents(piece), pathway)
    memo(piece, "as_given", lambda: as_given(study))
    return piece


def with_shares(study: Study, pathway: str, names: Iterable[str]) -> Study:
    """A copy that still has every pathway, but only this one's rows in the tables named."""
    return study.replace(**{name: Shares(study, name).of(pathway) for name in names if name in study.tables})


def applying_to(rows: pl.DataFrame, pathway: str) -> pl.DataFrame:
    if "pathway" not in rows.columns:
        return rows
    return rows.filter(pl.col("pathway").is_null() | (pl.col("pathway") == pathway))
