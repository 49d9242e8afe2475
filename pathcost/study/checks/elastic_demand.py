"""Checks that an elastic demand has classes, and plain assets that deliver it."""

from __future__ import annotations

import polars as pl

from pathcost.study.elastic import PLACE, deliverers
from pathcost.study.findings import Findings, cells
from pathcost.study.store import Store

_REMEDY = "Give the demand a carrier of its own, with plain assets that deliver it."


def check(store: Store, findings: Findings) -> None:
    elasticities, classes = store.full("elasticities"), store.full("demand_classes")
    if elasticities.is_empty() and classes.is_empty():
        return
    findings.refuse(
        "elasticities",
        elasticities.filter(pl.col("elasticity") >= 0),
        lambda row: (
            f"elasticity = {row['elasticity']:g}, but demand falls as its price rises. Write a negative "
            "number, or remove the row for a demand that is fixed."
        ),
    )
    for name, other in (("elasticities", "demand_classes"), ("demand_classes", "elasticities")):
        findings.refuse(
            name,
            store.full(name).join(store.full(other), on=PLACE, how="anti").with_columns(other=pl.lit(other)),
            lambda row: f"{cells(row, PLACE)} has no row in {row['other']}. Add one.",
        )
    findings.refuse(
        "elasticities",
        elasticities.join(deliverers(store.full("ports")), on=PLACE, how="anti"),
        lambda row: f"no asset delivers to {cells(row, PLACE)}. Check the names against ports.",
    )
    ports = store.full("ports")
    backward = [store.full("storage")["asset"], store.full("assets").filter("two_way")["asset"]]
    with_modes = ports.drop_nulls("mode")["asset"]
    elastic = ports.join(elasticities, on=PLACE, how="semi")
    # What a class saves is no energy, so nothing but the demand may draw on it.
    findings.refuse(
        "ports",
        elastic.filter((pl.col("ratio") < 0) | pl.col("asset").is_in(pl.concat(backward).implode())),
        lambda row: f'"{row["asset"]}" can draw on {cells(row, PLACE)}, whose demand is elastic. {_REMEDY}',
    )
    findings.refuse(
        "ports",
        elastic.filter(pl.col("asset").is_in(with_modes.implode()) | (pl.struct(PLACE).n_unique().over("asset") > 1)),
        lambda row: f'"{row["asset"]}" delivers an elastic demand, and has modes or delivers a second one. {_REMEDY}',
    )
