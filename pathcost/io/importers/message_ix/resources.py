"""Each grade of a resource, as an asset without capacity whose volume is a relation over the horizon."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.message_ix.scenario import VALUE, joined
from pathcost.io.importers.message_ix.structure import YEAR, Structure
from pathcost.study.findings import cells

GRADE = ("node", "commodity", "grade")
_PLACE = ("node", "commodity")


def inputs(structure: Structure) -> pl.DataFrame:
    """The rows of `input` that draw on resources. A commodity's levels share one balance, named after the first."""
    rows = structure.scenario.numbered("input").filter(structure.in_horizon)
    rows = rows.join(structure.scenario["level_resource"], on="level", how="semi")
    rows = rows.join(structure.assets.select("asset", "node"), on="asset", maintain_order="left")
    structure.scenario.leave_unmodelled(
        "input",
        rows.filter(pl.col("node") != pl.col("port_node")),
        lambda row: f'"{row["asset"]}" draws on a resource at the node "{row["port_node"]}" in {row["period"]}',
    )
    return rows.with_columns(pl.col("level").min().over(_PLACE), port_node="node").drop("node")


def grades(structure: Structure) -> pl.DataFrame:
    """Each grade in each period in which it is drawn on, with its `asset`, `level` and `volume`."""
    drawn = inputs(structure).select("commodity", "level", "period", node="port_node").unique()
    rows = structure.scenario["resource_volume"].rename({"value": "volume"}).join(drawn, on=_PLACE)
    return rows.with_columns(asset=joined(*GRADE)).sort("asset", "period")


def tables(structure: Structure) -> dict[str, pl.DataFrame]:
    rows = grades(structure)
    _check(structure, rows)

    def given(name: str) -> pl.DataFrame:
        return rows.join(structure.scenario[name], on=[*GRADE, "period"], maintain_order="left")

    on_activity = pl.lit("activity").alias("basis")
    ports = rows.with_columns(step=pl.lit(YEAR), carrier=joined("commodity", "level"), ratio=1.0)
    volumes = rows.filter(pl.col("volume").is_finite()).unique("asset", maintain_order=True)
    volumes = volumes.select("asset", relation=joined(pl.lit("resource_volume"), "asset"), max="volume", factor=1.0)
    remaining = _remaining(structure, given("resource_remaining").filter(VALUE != 0, pl.col("volume").is_finite()))
    bounds = pl.concat([volumes, remaining], how="diagonal")
    return {
        "assets": rows.select("asset", "node", technology=joined("commodity", "grade")).unique(maintain_order=True),
        "ports": ports.select("asset", "node", "carrier", "period", structure.step, "ratio"),
        "costs": given("resource_cost").select("asset", on_activity, "period", "value", cost_type=pl.lit("resource")),
        "limits": given("bound_extraction_up").select("asset", on_activity, "period", max="value"),
        "relations": bounds.select("relation", "max", scope=pl.lit("horizon")).unique(maintain_order=True),
        "relation_terms": bounds.select("relation", "asset", on_activity, "period", "factor"),
    }


def _remaining(structure: Structure, shares: pl.DataFrame) -> pl.DataFrame:
    """A year's extraction, plus the share of all that went before, is at most that share of the volume."""
    periods = structure.horizon.periods.select("period", "duration")
    rows = shares.rename({"period": "bounded"}).join(periods, how="cross").filter(pl.col("period") <= pl.col("bounded"))
    return rows.select(
        "asset",
        "period",
        relation=joined(pl.lit("resource_remaining"), "asset", "bounded"),
        max=VALUE * pl.col("volume"),
        factor=pl.when(pl.col("period") == pl.col("bounded")).then(1 / pl.col("duration")).otherwise(VALUE),
    )


def _check(structure: Structure, rows: pl.DataFrame) -> None:
    scenario, findings = structure.scenario, structure.findings
    drawn = inputs(structure).join(structure.assets, on="asset")
    findings.refuse(
        "input",
        drawn.join(scenario["resource_volume"], on=_PLACE, how="anti"),
        lambda row: f'the resource "{row["commodity"]}" has no resource_volume at "{row["node"]}". Add its grades.',
    )
    findings.refuse(
        "resource_remaining",
        scenario.numbered("resource_remaining")
        .filter(~VALUE.is_between(0, 1))
        .join(rows, on=[*GRADE, "period"], how="semi"),
        lambda row: f"{row['value']:g} for {cells(row, (*GRADE, 'period'))} is no share. Give a number from 0 to 1.",
    )
