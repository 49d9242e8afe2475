"""What a KPI needs of a study, checked before the scan, so that one KPI's lack does not stop the others."""

from __future__ import annotations

import polars as pl

from pathcost.errors import MissingInputError, listing
from pathcost.kpi.scan import require_dispatch
from pathcost.study.study import Study, contents

_REMEDIES = {
    "ports": "Add it to say what each asset takes and gives.",
    "prices": "Solve the study, or add your own prices.",
}


def needed(study: Study, name: str) -> pl.DataFrame:
    """The rows of a table that must have some."""
    require_rows(study, name)
    return contents(study).rows(name)


def require_rows(study: Study, name: str) -> None:
    """A long table has some, and is not read for this."""
    if contents(study).is_short(name) and contents(study).rows(name).is_empty():
        raise MissingInputError(f"{name}: the table is missing or empty. {_REMEDIES.get(name, '')}".strip())


def some(rows: pl.DataFrame, reason: str) -> pl.DataFrame:
    if rows.is_empty():
        raise MissingInputError(reason)
    return rows


def measurable(study: Study, terms: pl.DataFrame, source: str) -> pl.DataFrame:
    """The terms, if `dispatch` has the keys by which they differ. They come from the table `source`."""
    if terms.is_empty():
        return terms
    require_dispatch(study)
    for key in ("vintage", "mode"):
        if key in terms.columns and key not in contents(study).sources["dispatch"].columns:
            assets = terms.filter(pl.col(key).is_not_null())["asset"].unique().sort()
            if not assets.is_empty():
                raise MissingInputError(
                    f"dispatch: it has no column {key}, but the {source} of {listing(assets)} differ by {key}. Add it."
                )
    return terms
