"""Warnings about input that is valid, but that is far more often a slip than meant."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import fleet, timeline
from pathcost.accounting.conventions import own
from pathcost.accounting.terms import port_flows
from pathcost.accounting.vintages import service, vintages
from pathcost.errors import nearest
from pathcost.study.defaults import HOURS_PER_YEAR
from pathcost.study.findings import Findings, cells
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents

_PLACE = ("node", "carrier")


def doubt_hours(study: Study) -> None:
    """Annual figures are only as good as the steps' cover of the year. A total of 1 counts energy in years."""
    if study.settings.year_length is not None or own(study).given_weights:
        return
    hours, findings = pl.col("year_hours"), contents(study).findings()
    odd = ((hours / HOURS_PER_YEAR - 1).abs() > 0.05) & ((hours - 1).abs() > 1e-6)
    findings.doubt(
        "steps",
        timeline.year_hours(study).filter(odd).sort("period").head(1),
        lambda row: (
            f"the hours sum to {row['year_hours']:g}, not 8760, and only these count as a year of operation. Scale "
            f"hours to the year, or confirm it with year_length = {row['year_hours']:g} in study.toml."
        ),
    )
    findings.settle()


def doubt_system(study: Study) -> None:
    """What would leave a part of the system unused, or short, without making it infeasible."""
    findings = contents(study).findings()
    _dead_ends(study, findings)
    _idle_assets(study, findings)
    if not own(study).sparse_inputs:
        _short_series(study, "demand", [*_PLACE], "0", findings)
        _short_series(study, "availability", ["asset", "basis"], "1", findings)
    findings.doubt(
        "availability",
        contents(study).rows("availability").filter(pl.col("value") > 1.5).unique("asset", keep="first"),
        lambda row: f'value = {row["value"]:g} is a share of capacity. For per cent, write "{row["value"]:g}%".',
    )
    findings.settle()


def _dead_ends(study: Study, findings: Findings) -> None:
    tables, flows = contents(study), port_flows(study)
    signed = [tables.rows(name).filter(pl.col("min") < 0)["asset"] for name in ("availability", "step_limits")]
    either_way = pl.col("asset").is_in(pl.concat(signed).unique().implode())
    sides = flows.group_by(_PLACE).agg(
        supplied=((pl.col("ratio") > 0) | either_way).any(), used=((pl.col("ratio") < 0) | either_way).any()
    )
    ends = sides.filter(pl.col("supplied") != pl.col("used"))
    if ends.is_empty():
        return
    outlets = pl.concat([tables.rows(name).select(_PLACE).unique() for name in ("demand", "balances")])
    ends = ends.join(outlets, on=_PLACE, how="anti")

    def describe(row: dict[str, str]) -> str:
        others = sides.filter((pl.col("node") == row["node"]) != (pl.col("carrier") == row["carrier"]))
        guesses = (nearest(row[key], set(others[key]) - {row[key]}) for key in _PLACE)
        remedy = next((f'Did you mean "{guess}"?' for guess in guesses if guess), "Check the names, or add an asset.")
        lack = "uses" if row["supplied"] else "supplies"
        return f'nothing {lack} {cells(row, _PLACE)}, so "{row["asset"]}" cannot run. {remedy}'

    ports = tables.rows("ports").filter(pl.col("ratio") != 0).join(ends, on=_PLACE)
    findings.doubt("ports", ports.unique(["asset", *_PLACE], keep="first"), describe)


def _idle_assets(study: Study, findings: Findings) -> None:
    tables = contents(study)
    possible = service(study).filter(pl.col("in_service") > 0, pl.col("expandable") | pl.col("stock").is_not_null())
    assets = tables.rows("assets").drop_nulls("lifetime").unique("asset", keep="first", maintain_order=True)
    assets = assets.join(tables.assets, on="asset", how="semi")
    findings.doubt(
        "assets",
        assets.filter(pl.col("expandable").is_null()).join(possible, on="asset", how="anti"),
        lambda row: (
            f'"{row["asset"]}" has no stock in service and no new_capacity cost, so it never has capacity. '
            "Add either, or fill in expandable."
        ),
    )
    counted = pl.concat([tables.rows(name).select("asset") for name in ("ports", "relation_terms", "limits")])
    buildable = assets.join(vintages(study).filter("expandable"), on="asset", how="semi")
    findings.doubt(
        "assets",
        buildable.join(counted, on="asset", how="anti") if "ports" in study.tables else buildable.clear(),
        lambda row: f'"{row["asset"]}" has no port, so it is of no use to the model. Add its rows to ports.',
    )


def _short_series(study: Study, name: str, keys: list[str], default: str, findings: Findings) -> None:
    tables = contents(study)
    stepwise = tables.rows(name).drop_nulls("step")
    if tables.rows(name).is_empty() or (stepwise.is_empty() and name == "demand"):
        return
    axes = [axis for axis in (*tables.runs.columns, "vintage") if axis in stepwise.columns]
    counts = stepwise.group_by(*keys, *axes).len("given")
    steps = timeline.steps(study).group_by(tables.runs.columns).len("steps")
    covered = overlap(steps, counts)
    # A run that a series leaves out altogether, although the asset can serve there.
    spans = overlap(steps, tables.rows(name).select(*keys, *tables.runs.columns).unique())
    wanted = steps.join(spans.select("pathway", *keys).unique(), on="pathway")
    if "asset" in keys:
        serving = service(study).filter(pl.col("in_service") > 0, pl.col("expandable") | (pl.col("stock") > 0))
        wanted = wanted.join(serving, on=["pathway", "asset", "period"], how="semi")
    absent = wanted.join(spans, on=[*tables.runs.columns, *keys], how="anti").with_columns(given=pl.lit(0, pl.UInt32))
    short = pl.concat([covered.filter(pl.col("given") < pl.col("steps")), absent], how="diagonal").sort(*keys, *axes)
    findings.doubt(
        name,
        short.unique(keys, keep="first", maintain_order=True),
        lambda row: (
            f"{cells(row, [*keys, 'test_case', 'period'])} has {row['given']} of {row['steps']} steps, and counts as "
            f"{default} in the others. Add them, or a row with an empty step."
        ),
    )


def doubt_running_without_capacity(study: Study, running: pl.DataFrame, findings: Findings) -> None:
    """`running` has the `pathway`, `period` and `asset` of the results that are not zero."""
    if fleet.lacks_builds(study):
        return
    keys = ["pathway", "asset", "period"]
    paying = contents(study).rows("costs").filter(pl.col("basis").is_in(["capacity", "new_capacity"]))
    running = running.join(paying, on="asset", how="semi")
    if running.is_empty():
        return
    findings.doubt(
        "dispatch",
        running.join(fleet.in_service(study).filter(pl.col("capacity") > 0), on=keys, how="anti").unique("asset"),
        lambda row: (
            f"{cells(row, keys)} runs, but has no capacity in service, and so pays no investment or fixed cost. "
            "Add it to builds or stock."
        ),
    )
