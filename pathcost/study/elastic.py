"""Elastic demand, as modes of the assets that deliver it.

In the class that serves a demand cut to a share x, a unit delivered counts kappa = 1/x units towards the demand.
It pays its variable cost and its type 2 relations on all kappa units, and cred for the demand that goes unmet.
Each class is a mode, with further rows of ports, costs and relation terms that add to the asset's own.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import polars as pl

from pathcost.study.schema import AXES, ROW
from pathcost.study.specific import overlap

PLACE = ("node", "carrier")
_FULL = "full"
_MODE = pl.when(pl.col("share") == 1).then(pl.lit(_FULL)).otherwise(pl.format("cut to {}", "share")).alias("mode")
_EXTRA = 1 / pl.col("share") - 1


def modes(ports: pl.DataFrame, demand_classes: pl.DataFrame) -> pl.DataFrame:
    """The `asset` and `mode` of each class."""
    return deliverers(ports).join(_classes(demand_classes), on=PLACE).select("asset", _MODE).unique(maintain_order=True)


def with_classes(rows_of: Callable[[str], pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """Ports, costs and relation terms, with the rows of the classes. Their ports are `saved`, not produced."""
    ports, costs, terms = (rows_of(name) for name in ("ports", "costs", "relation_terms"))
    ports = ports.with_columns(saved=False)
    if rows_of("elasticities").is_empty():
        return {"ports": ports}
    classes = overlap(ports, rows_of("elasticities").join(_classes(rows_of("demand_classes")), on=PLACE), PLACE)
    classes = classes.with_columns(_MODE)
    cut = classes.filter(pl.col("share") < 1)
    reduction = cut.with_columns(
        cost_type=pl.lit("demand_reduction"), basis=pl.lit("activity"), value=_cred(cut) * pl.col("ratio")
    )
    scaled = cut.select("asset", *AXES, "share")
    variable = overlap(scaled, costs.filter(cost_type="variable", basis="activity"), ["asset"])
    second_type = rows_of("relations").filter(cost_type="relation_2")
    related = overlap(scaled, terms.filter(basis="activity").join(second_type, on="relation", how="semi"), ["asset"])

    def extended(rows: pl.DataFrame, *more: pl.DataFrame) -> pl.DataFrame:
        return pl.concat([rows, *more], how="diagonal_relaxed").select(rows.columns)

    return {
        "ports": extended(ports, classes.with_columns(pl.col("ratio") * _EXTRA, saved=True)),
        "costs": extended(costs, reduction, variable.with_columns(pl.col("value") * _EXTRA)),
        "relation_terms": extended(terms, related.with_columns(pl.col("factor") * _EXTRA)),
    }


def deliverers(ports: pl.DataFrame) -> pl.DataFrame:
    return ports.filter(pl.col("ratio") > 0).select("asset", *PLACE).unique(maintain_order=True)


def _cred(classes: pl.DataFrame) -> pl.Series:
    """The area under the demand curve that is given up, P (1 - x^k) / k with k = 1 + 1/eta, per unit delivered."""
    share, exponent = classes["share"].to_numpy(), 1 + 1 / classes["elasticity"].to_numpy()
    divisor = np.where(exponent == 0, 1, exponent)
    area = np.where(exponent == 0, -np.log(share), -np.expm1(exponent * np.log(share)) / divisor)
    return classes["reference_price"] * pl.Series(area / share)


def _classes(demand_classes: pl.DataFrame) -> pl.DataFrame:
    """The given classes, and the one in which nothing is cut."""
    given = demand_classes.drop(ROW)
    return pl.concat([given.with_columns(share=1.0), given]).unique(maintain_order=True)
