"""Studies with results, for the tests of comparisons and of the report.

A study never changes and keeps what is worked out for it, so tests that ask for the same one share that work.
"""

from functools import cache

import numpy as np
import polars as pl

import pathcost as pc
from pathcost.study.study import contents
from tests.studies import random_study, rows


def annual_costs(pathways, /, first=2030, duration=10, **entries):
    """A study of nothing but each pathway's cost per year in each period."""
    periods = [first + duration * place for place in range(len(next(iter(pathways.values()))))]
    costs = [
        ("system", "fixed", "year", pathway, period, float(value))
        for pathway, values in pathways.items()
        for period, value in zip(periods, values, strict=True)
    ]
    defaults = {
        "discount_rate": 0.05,
        "currency": "EUR",
        "periods": {"period": periods, "duration": [duration] * len(periods)},
        "pathways": {"pathway": list(pathways)},
        "costs": rows("asset cost_type basis pathway period value", *costs),
    }
    return pc.Study(**(defaults | entries))


@cache
def early_or_late(**entries):
    return annual_costs({"early": [100, 0], "late": [0, 200]}, **entries)


@cache
def random_results(seed, convention="artelys"):
    """`random_study` with made-up results: pricing does not need them to be optimal, or even feasible."""
    study, random = random_study(seed, convention), np.random.default_rng(seed)
    tables = contents(study)
    plants = tables.assets.filter("has_capacity").select("pathway", "asset")
    builds = plants.join(tables.axis("period").rename({"period": "vintage"}), how="cross").sort(pl.all())
    dispatch = tables.runs.join(tables.assets.select("pathway", "asset"), on="pathway")
    dispatch = dispatch.join(tables.axis("step"), how="cross").filter(~pl.col("asset").str.starts_with("unserved"))
    return study.replace(
        builds=builds.with_columns(capacity=random.uniform(0, 100, builds.height)),
        dispatch=dispatch.sort(pl.all()).with_columns(activity=random.uniform(0, 50, dispatch.height), reverse=0.0),
    )


def totals(study):
    return dict(pc.kpi.pathway_total_costs(study, by=[]).rows())
