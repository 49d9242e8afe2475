"""Checks that the bounds, prices and terms of a relation fit together."""

from __future__ import annotations

import polars as pl

from pathcost.study.findings import Findings
from pathcost.study.schema import PLAN_BASES
from pathcost.study.specific import overlap
from pathcost.study.store import Store


def check(store: Store, findings: Findings) -> None:
    relations, terms = store.rows("relations"), store.full("relation_terms")
    if relations.is_empty():
        return
    active = relations.filter(pl.any_horizontal(pl.col("min", "max", "price").is_not_null()))
    findings.warn(
        "relations",
        active.unique("relation", keep="first").join(terms, on="relation", how="anti"),
        lambda row: f'relation "{row["relation"]}" has no terms, so its sum is 0. Add them to relation_terms.',
    )
    stepwise = relations.filter(pl.col("step").is_not_null() & pl.col("price").is_not_null())
    findings.refuse(
        "relations",
        stepwise.join(terms.filter(pl.col("basis").is_in(PLAN_BASES)), on="relation", how="semi").unique("relation"),
        lambda row: (
            f'relation "{row["relation"]}" has a price by step, and a term that does not follow dispatch. '
            "Put that term in a relation of its own."
        ),
    )
    summed = overlap(store.runs, relations.filter(pl.col("scope") != "step").drop("step").unique())
    horizon = (pl.col("scope") == "horizon").any().over("relation", "pathway", "test_case")
    summed = summed.with_columns(period=pl.when(~horizon).then("period"))
    versions = pl.struct("scope", "min", "max").n_unique().over("relation", "pathway", "test_case", "period")
    findings.refuse(
        "relations",
        summed.filter(versions > 1),
        lambda row: (
            f'the rows of relation "{row["relation"]}" give one sum different scopes or bounds. '
            "Repeat the same scope, min and max in each, or use a second relation."
        ),
    )
