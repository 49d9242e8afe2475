"""Checks the tables that describe nodes and technologies."""

from __future__ import annotations

import polars as pl

from pathcost.errors import nearest
from pathcost.study.findings import Findings
from pathcost.study.schema import NOTES, ROW
from pathcost.study.store import Store
from pathcost.study.tables import TABLES

_KEYS_OF_RESULTS = {
    "pathway",
    "test_case",
    "period",
    "vintage",
    "step",
    "asset",
    "technology",
    "node",
    "carrier",
    "value",
}


def check(store: Store, findings: Findings) -> None:
    taken = set(_KEYS_OF_RESULTS)
    for table in (table for table in TABLES.values() if table.describes):
        if (given := store.loaded(table.name)) is None:
            continue
        (key,), further = table.key_names, [c for c in given.columns if c not in (ROW, *NOTES, *table.columns)]
        findings.problems += [
            f'{findings.label(table.name)}: "{name}" cannot name a group, as it is in use. Rename the column.'
            for name in further
            if name in taken
        ]
        taken |= set(further)
        findings.refuse(
            table.name,
            given.unique([key, *further], keep="first", maintain_order=True).filter(~pl.col(key).is_first_distinct()),
            lambda row: "an earlier row puts this in other groups. Keep one of the two.",
        )
        _warn_of_misspelt(store, table.name, key, findings)


def _warn_of_misspelt(store: Store, name: str, key: str, findings: Findings) -> None:
    """A list may well name more than the study has, or less. Both at once, and alike, is a slip."""
    used = pl.concat([store.rows(table)[key] for table in ("assets", "ports") if key in TABLES[table].columns]).unique()
    rows = store.full(name)
    lacking = sorted(set(used.drop_nulls()) - set(rows[key]))
    unknown = rows.drop_nulls(key).filter(~pl.col(key).is_in(used.implode())).head(100)
    meant = pl.Series([nearest(text, lacking) for text in unknown[key]], dtype=pl.String)
    findings.warn(
        name,
        unknown.with_columns(meant=meant).drop_nulls("meant"),
        lambda row: f'the study has no {key} "{row[key]}", and "{row["meant"]}" has no row here. Correct the name.',
    )
