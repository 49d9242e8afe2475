"""Elastic demand, as modes of the assets that deliver it.

In the class that serves a demand cut to a share x, a unit delivered counts kappa = 1/x units towards the demand.
It pays its variable cost and its type 2 relations on all kappa units, and cred for the demand that goes unmet.
Each class is a mode, with further rows of ports, costs and relation terms that add to the asset's own.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from pathcost.study.findings import Findings, cells
from pathcost.study.schema import AXES, ROW
from pathcost.study.specific import overlap

if TYPE_CHECKING:
    from pathcost.study.contents import Contents

_PLACE = ("node", "carrier")
_FULL = "full"
_MODE = pl.when(pl.col("share") == 1).then(pl.lit(_FULL)).otherwise(pl.format("cut to {}", "share")).alias("mode")
_EXTRA = 1 / pl.col("share") - 1
_REMEDY = "Give the demand a carrier of its own, with plain assets that deliver it."


def modes(contents: Contents) -> pl.DataFrame:
    """The `asset` and `mode` of each class."""
    if contents.full("demand_classes").is_empty():
        return contents.input_axis("mode").clear()
    return _deliverers(contents).join(_classes(contents), on=_PLACE).select("asset", _MODE).unique(maintain_order=True)


def check(contents: Contents, findings: Findings) -> None:
    elasticities, classes = contents.full("elasticities"), contents.full("demand_classes")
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
            contents.full(name).join(contents.full(other), on=_PLACE, how="anti").with_columns(other=pl.lit(other)),
            lambda row: f"{cells(row, _PLACE)} has no row in {row['other']}. Add one.",
        )
    findings.refuse(
        "elasticities",
        elasticities.join(_deliverers(contents), on=_PLACE, how="anti"),
        lambda row: f"no asset delivers to {cells(row, _PLACE)}. Check the names against ports.",
    )
    ports = contents.full("ports")
    backward = [contents.full("storage")["asset"], contents.full("assets").filter("two_way")["asset"]]
    with_modes = ports.drop_nulls("mode")["asset"]
    elastic = ports.join(elasticities, on=_PLACE, how="semi")
    # What a class saves is no energy, so nothing but the demand may draw on it.
    findings.refuse(
        "ports",
        elastic.filter((pl.col("ratio") < 0) | pl.col("asset").is_in(pl.concat(backward).implode())),
        lambda row: f'"{row["asset"]}" can draw on {cells(row, _PLACE)}, whose demand is elastic. {_REMEDY}',
    )
    findings.refuse(
        "ports",
        elastic.filter(pl.col("asset").is_in(with_modes.implode()) | (pl.struct(_PLACE).n_unique().over("asset") > 1)),
        lambda row: f'"{row["asset"]}" delivers an elastic demand, and has modes or delivers a second one. {_REMEDY}',
    )


def with_classes(contents: Contents) -> dict[str, pl.DataFrame]:
    """Ports, costs and relation terms, with the rows of the classes. Their ports are `saved`, not produced."""
    ports, costs, terms = (contents.rows(name) for name in ("ports", "costs", "relation_terms"))
    ports = ports.with_columns(saved=False)
    if contents.rows("elasticities").is_empty():
        return {"ports": ports}
    classes = overlap(ports, contents.rows("elasticities").join(_classes(contents), on=_PLACE), _PLACE)
    classes = classes.with_columns(_MODE)
    cut = classes.filter(pl.col("share") < 1)
    reduction = cut.with_columns(
        cost_type=pl.lit("demand_reduction"), basis=pl.lit("activity"), value=_cred(cut) * pl.col("ratio")
    )
    scaled = cut.select("asset", *AXES, "share")
    variable = overlap(scaled, costs.filter(cost_type="variable", basis="activity"), ["asset"])
    second_type = contents.rows("relations").filter(cost_type="relation_2")
    related = overlap(scaled, terms.filter(basis="activity").join(second_type, on="relation", how="semi"), ["asset"])

    def extended(rows: pl.DataFrame, *more: pl.DataFrame) -> pl.DataFrame:
        return pl.concat([rows, *(added.select(rows.columns) for added in more)])

    return {
        "ports": extended(ports, classes.with_columns(pl.col("ratio") * _EXTRA, saved=True)),
        "costs": extended(costs, reduction, variable.with_columns(pl.col("value") * _EXTRA)),
        "relation_terms": extended(terms, related.with_columns(pl.col("factor") * _EXTRA)),
    }


def _cred(classes: pl.DataFrame) -> pl.Series:
    """The area under the demand curve that is given up, P (1 - x^k) / k with k = 1 + 1/eta, per unit delivered."""
    share, exponent = classes["share"].to_numpy(), 1 + 1 / classes["elasticity"].to_numpy()
    divisor = np.where(exponent == 0, 1, exponent)
    area = np.where(exponent == 0, -np.log(share), -np.expm1(exponent * np.log(share)) / divisor)
    return classes["reference_price"] * pl.Series(area / share)


def _deliverers(contents: Contents) -> pl.DataFrame:
    return contents.full("ports").filter(pl.col("ratio") > 0).select("asset", *_PLACE).unique(maintain_order=True)


def _classes(contents: Contents) -> pl.DataFrame:
    """The given classes, and the one in which nothing is cut."""
    given = contents.full("demand_classes").drop(ROW)
    return pl.concat([given.with_columns(share=1.0), given]).unique(maintain_order=True)
