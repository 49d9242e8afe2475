"""Input that has no effect, or that leaves a part of the system unused."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import penalties, table, timeline
from pathcost.accounting.conventions import own
from pathcost.accounting.repricing import unused_inputs
from pathcost.accounting.rows import COST_TYPES, in_rows
from pathcost.accounting.terms import node_shares, port_flows
from pathcost.accounting.vintages import service, vintages
from pathcost.errors import listing, nearest
from pathcost.study.findings import Findings, cells
from pathcost.study.schema import ROW
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents

_PLACE = ("node", "carrier")


def inputs(study: Study, findings: Findings) -> None:
    findings.warnings += unused_inputs(study, own(study))


def dead_ends(study: Study, findings: Findings) -> None:
    if "demand" not in study.tables and "dispatch" in study.tables:
        return  # Ports that only label results need not join up.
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
    findings.warn("ports", ports.unique(["asset", *_PLACE], keep="first"), describe)


def idle_assets(study: Study, findings: Findings) -> None:
    tables = contents(study)
    stocked = service(study).filter(pl.col("in_service") > 0, pl.col("expandable") | pl.col("stock").is_not_null())
    possible = pl.concat([rows.select("asset") for rows in (stocked, tables.rows("builds"), tables.rows("capacity"))])
    assets = tables.rows("assets").drop_nulls("lifetime").unique("asset", keep="first", maintain_order=True)
    assets = assets.join(tables.assets, on="asset", how="semi")
    findings.warn(
        "assets",
        assets.filter(pl.col("expandable").is_null()).join(possible, on="asset", how="anti"),
        lambda row: (
            f'"{row["asset"]}" has no stock in service and no new_capacity cost, so it never has capacity. '
            "Add either, or fill in expandable."
        ),
    )
    counted = pl.concat([tables.rows(name).select("asset") for name in ("ports", "relation_terms", "limits")])
    buildable = assets.join(vintages(study).filter("expandable"), on="asset", how="semi")
    findings.warn(
        "assets",
        buildable.join(counted, on="asset", how="anti") if "ports" in study.tables else buildable.clear(),
        lambda row: f'"{row["asset"]}" has no port, so it is of no use to the model. Add its rows to ports.',
    )


def cost_limits(study: Study, findings: Findings) -> None:
    limits = contents(study).rows("cost_limits")
    if limits.is_empty():
        return
    coefficients = table.of(study)
    running = coefficients.hourly(coefficients.weights.select("pathway", "asset", "period"))
    costs = pl.concat([coefficients.planned, running], how="diagonal")
    costs = in_rows(costs.join(node_shares(study), on=["pathway", "asset"]), timeline.horizon(study))
    counted = overlap(costs.select("pathway", "period", "row", at="node").unique(), limits, ["row"])
    counted = counted.filter(pl.col("node").is_null() | (pl.col("node") == pl.col("at")))
    findings.warn(
        "cost_limits",
        limits.join(counted, on=ROW, how="anti"),
        lambda row: (
            f"no cost counts towards the limit on {cells(row, ['row', 'node', 'period', 'step'])}. That row sums the "
            f"cost types {listing(COST_TYPES.get(row['row'], ['of any name']))}: check cost_type in costs."
        ),
    )


def relaxations(study: Study, findings: Findings) -> None:
    if "growth_limits" in study.tables:
        findings.warn(
            "growth_limits",
            penalties.soft_limits(study, own(study)).filter(~pl.col("usable")).sort("period"),
            lambda row: (
                f'the levelized cost of "{row["asset"]}" is negative in period {row["period"]}, so its '
                "relaxation is switched off there."
            ),
        )
