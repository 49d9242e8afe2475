"""How the pathways fare in each test case."""

from __future__ import annotations

import polars as pl

from pathcost.arguments import checked
from pathcost.kpi.comparison.alternatives import Studies, alternatives


@checked
def regret(studies: Studies) -> pl.DataFrame:
    """Each pathway's present `cost` in each test case, and its `regret`: the excess over the cheapest in that case.

    `expected_cost`, `worst_cost`, `expected_regret` and `worst_regret` are the pathway's weighted mean and maximum.
    """
    compared = alternatives(studies)
    keys, cost = ["pathway", "test_case"], pl.col("cost")
    costs = compared.costs.group_by(keys).agg(cost=pl.col("value").sum())
    rows = compared.test_cases.join(costs, on=keys, how="left", maintain_order="left").fill_null(0.0)
    if rows.height == len(compared.pathways):  # One test case each, whatever it is called.
        excess = cost - cost.min()
    else:
        excess = pl.when(pl.len() == len(compared.pathways)).then(cost - cost.min()).over("test_case")
    rows = rows.with_columns(regret=excess)
    if rows["regret"].has_nulls():
        compared.say("The studies have different test cases, so regret is given only in those that all have.")
    for name in ("cost", "regret"):
        figure = pl.col(name)
        summary = {f"expected_{name}": (figure * pl.col("weight")).sum(), f"worst_{name}": figure.max()}
        rows = rows.with_columns(
            pl.when(~figure.has_nulls()).then(value).over("pathway").alias(label) for label, value in summary.items()
        )
    return rows.with_columns(base_year=compared.base_year())
