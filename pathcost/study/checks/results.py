"""Checks that the results fit the inputs. Whether they obey the constraints is for `kpi.auditing`."""

from __future__ import annotations

import polars as pl

from pathcost.study.findings import Findings
from pathcost.study.schema import SOUND_STATUSES
from pathcost.study.store import Store


def check(store: Store, findings: Findings) -> None:
    for name in ("builds", "capacity", "relaxations"):
        if store.loaded(name) is not None:
            rows = store.rows(name).join(store.assets, on="asset", how="semi")
            rows = rows.join(store.axis("pathway"), on="pathway", how="semi")
            findings.refuse(
                name,
                rows.join(store.assets, on=["pathway", "asset"], how="anti"),
                lambda row: f'asset "{row["asset"]}" does not exist in pathway "{row["pathway"]}". Add it to assets.',
            )
    findings.refuse(
        "capacity",
        store.full("capacity").filter((pl.col("vintage") > pl.col("period")) & (pl.col("capacity") != 0)),
        lambda row: f"vintage {row['vintage']} cannot be in service in period {row['period']}. Correct one of them.",
    )
    totals = pl.col("vintage").is_null()
    findings.refuse(
        "capacity",
        store.full("capacity").filter(totals & (~totals | pl.col("site").is_not_null()).any()).head(1),
        lambda row: "vintage is empty here, but other rows have a vintage or site. Give it in every row, or in none.",
    )
    findings.warn(
        "outcomes",
        store.full("outcomes").filter(~pl.col("status").is_in(SOUND_STATUSES)),
        lambda row: f'these results are not an optimum: the solve ended with status "{row["status"]}".',
    )
