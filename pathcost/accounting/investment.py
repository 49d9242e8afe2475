"""When a convention has an overnight cost paid, and how much of it."""

from __future__ import annotations

import polars as pl

from pathcost.accounting.rules import DURATION, HORIZON_RATIO, VINTAGE, WEIGHT, Convention
from pathcost.accounting.terms import spread
from pathcost.study.schema import BUILT_BASES
from pathcost.study.study import Study

_NEW = pl.col("stock").is_null()
_FIGURES = ("annual", "discounted", "outlay")


def overnight_costs(costs: pl.DataFrame) -> pl.DataFrame:
    """The rows of `costs` that charge for building. They differ by vintage, not by period."""
    return costs.filter(pl.col("basis").is_in(BUILT_BASES), pl.col("value") != 0).drop("period")


def payments(study: Study, convention: Convention, lives: pl.DataFrame, weights: pl.DataFrame) -> pl.DataFrame:
    """`annual`, `discounted` and `outlay` per unit of overnight cost, for each vintage and period."""
    rows = pl.concat([_annuities(convention, lives), _lumps(study, convention, lives, weights)])
    rows = rows.group_by(*VINTAGE, "period").agg(pl.col(_FIGURES).sum())
    return rows.filter(pl.any_horizontal(pl.col(_FIGURES) != 0))


def _annuities(convention: Convention, lives: pl.DataFrame) -> pl.DataFrame:
    # An endless life at a rate of 0 or less would make the plant free.
    endless = pl.col("economic_lifetime").is_infinite() & (pl.col("financing_rate") <= 0)
    annual = pl.when(endless).then(float("nan")).otherwise(convention.annuity * convention.paying)
    if convention.paid_share is not None and convention.lump is None:
        annual *= pl.when(_NEW).then(convention.paid_share / HORIZON_RATIO).otherwise(1.0)
    pays = pl.when(_NEW).then(convention.lump is None).otherwise(convention.stock_pays)
    rows = lives.select(*VINTAGE, "period", "stock", WEIGHT, annual=annual).filter(pays)
    return rows.select(*VINTAGE, "period", "annual", discounted=pl.col("annual") * WEIGHT, outlay=0.0)


def _lumps(study: Study, convention: Convention, lives: pl.DataFrame, weights: pl.DataFrame) -> pl.DataFrame:
    """Where annuities are paid instead, the lump still counts as the outlay."""
    lump = pl.lit(1.0)
    if convention.lump is not None:
        lump = convention.lump * (HORIZON_RATIO if convention.paid_share is None else convention.paid_share)
    rows = lives.with_columns(lump=lump).filter(pl.col("period") == pl.col("vintage")).select(*VINTAGE, "lump")
    if convention.lumps_at_start or convention.lump is None:
        rows = spread(study, rows.with_columns(relation=pl.lit(None, pl.String)))
    else:
        rows = rows.with_columns(period="vintage", share=1.0)
    rows = rows.join(weights, on=["pathway", "asset", "period"])
    outlay = pl.col("lump") * pl.col("share")
    annual = outlay / DURATION if convention.lump is not None else pl.lit(0.0)
    return rows.select(*VINTAGE, "period", annual=annual, discounted=annual * pl.col("lump_weight"), outlay=outlay)
