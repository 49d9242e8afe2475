"""What the relaxation of a soft growth limit costs, and the levelized cost that it may be a share of."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import growth, timeline
from pathcost.accounting.formulas import capital_recovery_factor
from pathcost.accounting.rules import RATE, Convention
from pathcost.accounting.vintages import vintages
from pathcost.study.schema import ROW
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents

COST_TYPE = "growth_penalty"
_KEYS = ("pathway", "asset", "period", "step")


def soft_limits(study: Study, convention: Convention) -> pl.DataFrame:
    """The growth limits with a soft rate, their annual `penalty` per unit, and whether it is `usable`."""
    soft = growth.spelled_out(study).filter(pl.col("soft_rate") != 0)
    if soft.is_empty():
        return soft.with_columns(penalty=pl.lit(0.0), usable=pl.lit(True)).clear()
    costs = levelized_costs(study, convention, soft.select(_KEYS).unique())
    soft = soft.join(costs, on=_KEYS, nulls_equal=True)
    on_activity = pl.col("basis") == "activity"
    reference = pl.when(on_activity).then("levelized_cost").otherwise("overnight")
    level = pl.when(pl.col("level_cost") != 0).then(pl.col("level_cost") * reference).otherwise(0.0)
    return soft.with_columns(penalty=pl.col("absolute_cost") + level, usable=~on_activity | (reference >= 0))


def levelized_costs(study: Study, convention: Convention, wanted: pl.DataFrame) -> pl.DataFrame:
    """Add `overnight` and `levelized_cost` to rows of pathway, asset, period and step (empty: the year's mean).

    The figure is for a vintage in its own period, per unit of annual activity. It is no LCOE: the investment is
    spread over the whole year, whatever the availability.
    """
    tables = contents(study)
    rows = wanted.with_row_index("item").with_columns(vintage="period")
    items = rows.drop("step").join(tables.test_cases, how="cross")
    costs = tables.rows("costs").filter(pl.col("above").is_null()).drop(ROW, "cost_type")
    steps = items.join(timeline.steps(study), on=["pathway", "test_case", "period"])
    weighted = pl.col("value") * pl.col("weight")

    def summed(frame: pl.DataFrame, name: str, value: pl.Expr) -> pl.DataFrame:
        return frame.group_by("item").agg(value.sum().alias(name))

    shares = overlap(steps, tables.rows("availability").filter(basis="activity"), ["asset"])
    running = overlap(steps, costs.filter(basis="activity"), ["asset"])
    running = running.join(rows.select("item", only="step"), on="item")
    modes = tables.axis("mode").group_by("asset").len("modes")
    running = running.join(modes, on="asset", how="left")
    per_mode = weighted * pl.when(pl.col("mode").is_null()).then(pl.col("modes").fill_null(1)).otherwise(1)
    parts = [
        summed(overlap(items, costs.filter(basis="new_capacity"), ["asset"]), "overnight", weighted),
        summed(overlap(items, costs.filter(basis="capacity"), ["asset"]), "fixed", weighted),
        summed(steps, "hours", pl.col("hours") * pl.col("weight")),
        summed(shares, "unavailable", (1 - pl.col("value")) * pl.col("hours") * pl.col("weight")),
        summed(running, "running_year", per_mode * pl.col("hours")),
        summed(running.filter(pl.col("step") == pl.col("only")), "running_step", per_mode),
    ]
    for part in parts:
        rows = rows.join(part, on="item", how="left").with_columns(pl.col(part.columns[1]).fill_null(0.0))
    rows = rows.join(timeline.year_hours(study), on=["pathway", "period"])
    rows = rows.join(timeline.periods(study, convention).select("period", "rate"), on="period")
    lifetimes = vintages(study).select("pathway", "asset", "vintage", "lifetime")
    rows = rows.join(lifetimes, on=["pathway", "asset", "vintage"], how="left")
    year = pl.col("year_hours")
    capital = (pl.col("overnight") * capital_recovery_factor(RATE, pl.col("lifetime")) / year).fill_null(0.0)
    fixed = pl.when(pl.col("fixed") != 0).then(pl.col("fixed") / (pl.col("hours") - pl.col("unavailable")))
    variable = pl.when(pl.col("step").is_null()).then(pl.col("running_year") / year).otherwise("running_step")
    return rows.select(*_KEYS, "overnight", levelized_cost=capital + fixed.fill_null(0.0) + variable)
