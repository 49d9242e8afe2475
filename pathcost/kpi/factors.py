"""The factors behind the costs. Which columns they have is up to the convention."""

from __future__ import annotations

from collections.abc import Mapping

import polars as pl

from pathcost.accounting import conventions, penalties, timeline
from pathcost.accounting.terms import node_shares
from pathcost.accounting.vintages import lives
from pathcost.kpi.registry import kpi
from pathcost.study.study import Study, contents

_VINTAGE_INDEX = ("pathway", "asset", "technology", "node", "vintage")


@kpi("factor", ["period"], factors=True)
def period_factors(study: Study) -> pl.DataFrame:
    """Each period's `discount_factor` and `weight`, at the study's rate."""
    convention = conventions.own(study)
    rows = timeline.periods(study, convention).with_columns(**convention.period_factors)
    return rows.select(*dict.fromkeys(["period", "discount_factor", "weight", *convention.period_factors]))


@kpi("factor", _VINTAGE_INDEX, factors=True)
def investment_factors(study: Study) -> pl.DataFrame:
    """The convention's factors for each vintage that can be built. They are already inside the costs."""
    factors = conventions.own(study).investment_factors
    rows = _lives_with(study, factors).filter("expandable", pl.col("period") == pl.col("vintage"))
    return rows.select(*_VINTAGE_INDEX, *factors)


@kpi("factor", (*_VINTAGE_INDEX, "period"), factors=True)
def vintage_factors(study: Study) -> pl.DataFrame:
    """By vintage and period: `remaining_capacity`, the share that the life leaves in service, and the convention's
    other factors."""
    factors = {"remaining_capacity": pl.col("in_service"), **conventions.own(study).vintage_factors}
    rows = _lives_with(study, factors).filter(pl.col("expandable") | pl.col("stock").is_not_null())
    return rows.select(*_VINTAGE_INDEX, "period", *factors)


def _lives_with(study: Study, factors: Mapping[str, pl.Expr]) -> pl.DataFrame:
    """Factors cannot be split, so an asset between several nodes has an empty `node`."""
    convention = conventions.own(study)
    rows = lives(study, convention).drop("node")
    sole_nodes = node_shares(study).filter(share=1).select("pathway", "asset", "node")
    rows = rows.join(sole_nodes, on=["pathway", "asset"], how="left", maintain_order="left")
    if any("levelized_cost" in factor.meta.root_names() for factor in factors.values()):
        keys = ["pathway", "asset", "period"]
        wanted = rows.select(keys).unique().with_columns(step=pl.lit(None, contents(study).step_dtype))
        levelized = penalties.levelized_costs(study, convention, wanted).select(*keys, "levelized_cost")
        rows = rows.join(levelized, on=keys, maintain_order="left")
    return rows.with_columns(**factors)
