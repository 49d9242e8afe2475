"""Gaps in `demand` and `availability`."""

from __future__ import annotations

import polars as pl

from pathcost.accounting.conventions import own
from pathcost.accounting.warnings.gaps import left_out, where
from pathcost.study.findings import Findings, cells
from pathcost.study.schema import ROW
from pathcost.study.study import Study, contents


def demand(study: Study, findings: Findings) -> None:
    _gaps(study, findings, "demand", ["node", "carrier"], default=0, every_pathway=True)


def availability(study: Study, findings: Findings) -> None:
    _gaps(study, findings, "availability", ["asset", "basis"], default=1, every_pathway=False)
    if own(study).sparse_inputs:
        return
    findings.warn(
        "availability",
        contents(study).rows("availability").filter(pl.col("value") > 1.5).unique("asset", keep="first"),
        lambda row: (
            f'value = {row["value"]:g} for "{row["asset"]}" is a share of capacity. '
            f'For per cent, write "{row["value"]:g}%".'
        ),
    )


def _gaps(study: Study, findings: Findings, name: str, keys: list[str], *, default: int, every_pathway: bool) -> None:
    if name not in study.tables or own(study).sparse_inputs:
        return
    findings.warn(
        name,
        left_out(study, contents(study).rows(name), keys, every_pathway=every_pathway).drop(ROW),
        lambda row: (
            f"{cells(row, keys)} has no {name} for {where(study, row)}, where it counts as {default}. "
            f"Add rows, at {default} if that is right."
        ),
    )
