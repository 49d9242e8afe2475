"""Each pathway's costs against those of the baseline."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import grouping
from pathcost.accounting.grouping import By, Where
from pathcost.arguments import checked
from pathcost.errors import InputError
from pathcost.kpi.comparison.alternatives import Alternatives, Studies, alternatives
from pathcost.kpi.costs import INDEX

_SIDES = ["cost", "baseline_cost"]
_UNPAIRED = "the studies have different test cases, which cannot be paired. Leave test_case out."


@checked
def differences(studies: Studies, baseline: str | None = None, *, by: By = None, where: Where = None) -> pl.DataFrame:
    """Present values of each pathway against the baseline: `value` is `cost` less `baseline_cost`.

    The index is that of `discounted_costs`. The baseline is the first pathway, unless one is named.
    """
    compared = alternatives(studies)
    baseline = compared.baseline(baseline)
    groups = {m: grouping.groups_in(m.study, INDEX, by, where) for m in compared.members}
    shared = [name for name in groups[compared.members[0]] if all(name in theirs for theirs in groups.values())]
    keys = _keys(compared, by, shared)
    others = pl.DataFrame({"pathway": compared.pathways}).filter(pl.col("pathway") != baseline)
    costs = pl.concat(
        grouping.with_groups(
            compared.costs.filter(pl.col("pathway").is_in(list(m.labels.values()))), {n: own[n] for n in shared}
        )
        for m, own in groups.items()
    ).with_columns(_source="pathway")
    ours = costs.filter(pl.col("pathway") != baseline).rename({"value": "cost"})
    theirs = costs.filter(pathway=baseline).drop("pathway").rename({"value": "baseline_cost"})
    rows = pl.concat([ours, theirs.join(others, how="cross")], how="diagonal")
    chosen = grouping.condition(compared.members[0].study, rows, where, [*INDEX, *shared])
    if "test_case" in chosen.meta.root_names() and not compared.share_test_cases:
        raise InputError(f"where: {_UNPAIRED}")
    # Each side is averaged with its own study's weights. That study does not know the pathways' labels.
    own_keys = ["_label" if key == "pathway" else key for key in keys]
    rows = rows.with_columns(_label="pathway")
    sides = [
        grouping.summed(
            m.study, rows.filter(pl.col("_source").is_in(list(m.labels.values()))), own_keys, _SIDES, chosen
        )
        for m in compared.members
    ]
    sums = pl.concat(sides).rename({"_label": "pathway"}).group_by(keys).agg(pl.col(_SIDES).sum())
    if keys == ["pathway"] and where is None:
        sums = others.join(sums, on="pathway", how="left").fill_null(0.0)
    return compared.in_order(sums, keys).select(
        "pathway",
        pl.lit(baseline).alias("baseline"),
        *(key for key in keys if key != "pathway"),
        *_SIDES,
        value=pl.col("cost") - pl.col("baseline_cost"),
        base_year=compared.base_year(),
    )


def expected_costs(compared: Alternatives, keys: list[str]) -> pl.DataFrame:
    """The present `value` of every pathway by these keys, as a weighted mean over its test cases."""
    rows = compared.costs.join(compared.test_cases, on=["pathway", "test_case"])
    sums = rows.group_by("pathway", *keys).agg((pl.col("value") * pl.col("weight")).sum())
    return compared.in_order(sums, ["pathway", *keys])


def _keys(compared: Alternatives, by: By, groups: list[str]) -> list[str]:
    keys = grouping.kept_keys(by, INDEX, ["pathway"], groups)
    if "test_case" in keys and not compared.share_test_cases:
        if by is not None:
            raise InputError(f"by: {_UNPAIRED}")
        compared.say("The studies have different test cases, so differences are between their weighted means.")
        keys.remove("test_case")
    return keys
