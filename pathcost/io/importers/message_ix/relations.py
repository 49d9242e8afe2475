"""User-defined relations. One that reaches into other periods becomes a relation over the horizon."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.message_ix.crossed_bounds import uncrossed
from pathcost.io.importers.message_ix.scenario import VALUE, joined
from pathcost.io.importers.message_ix.structure import Structure

_KEY = ("relation", "node_rel", "year_rel")
_SPANNING = pl.col("spanning")


def tables(structure: Structure) -> dict[str, pl.DataFrame]:
    scenario = structure.scenario
    activity = scenario["relation_activity"].filter(VALUE != 0)
    relations = _relations(structure, activity)
    names = relations.select(*_KEY, "name", "spanning")
    durations = structure.horizon.periods.select("period", "duration")

    def named(rows: pl.DataFrame) -> pl.DataFrame:
        """A sum over the horizon counts each year of a period, so a term is spread over them."""
        rows = rows.join(names, on=_KEY).join(durations, on="period")
        value = VALUE / pl.when(_SPANNING).then("duration").otherwise(1.0)
        return rows.with_columns(value, relation="name").drop("name", "spanning", "duration", "node_rel", "year_rel")

    past = scenario["historical_activity"].join(structure.operation, on=["asset", "period", "mode", "step"])
    past = activity.join(past, on=["asset", "period", "mode"]).with_columns(VALUE * pl.col("value_right"))
    planned = [past.group_by(*_KEY, "asset").agg(VALUE.sum()).with_columns(period="year_rel", basis=pl.lit("year"))]
    for name, basis in (("relation_new_capacity", "new_capacity"), ("relation_total_capacity", "capacity")):
        rows = scenario[name].with_columns(period="year_rel", basis=pl.lit(basis))
        planned.append(rows.join(structure.assets.filter("has_capacity"), on="asset", how="semi"))
    terms = named(pl.concat(planned, how="diagonal")).filter(VALUE != 0).rename({"value": "factor"})
    return {
        "relations": _with_spread_prices(structure, relations).select(
            "min",
            "max",
            "price",
            relation="name",
            period="period",
            scope=pl.when(_SPANNING).then(pl.lit("horizon")),
            cost_type=pl.lit("relation_1"),
        ),
        "relation_terms": pl.concat(
            [structure.terms(named(activity)), terms.sort("relation", "asset", "basis", "period")], how="diagonal"
        ),
    }


def _with_spread_prices(structure: Structure, relations: pl.DataFrame) -> pl.DataFrame:
    """Add `period`. A cost on the activity of other years falls in those years, at the same present value."""
    spread = _SPANNING & (pl.col("price").fill_null(0.0) != 0)
    periods = structure.horizon.periods.select("period", "duration", "weight")
    rows = relations.filter(spread).join(periods.select(year_rel="period", due="weight"), on="year_rel")
    rows = rows.join(periods, how="cross").sort("name", "period")
    rows = rows.with_columns(pl.col("price") * pl.col("duration") * pl.col("due") / pl.col("weight"))
    others = relations.filter(~spread).with_columns(period=pl.when(~_SPANNING).then("year_rel"))
    return pl.concat([others, rows], how="diagonal")


def _relations(structure: Structure, activity: pl.DataFrame) -> pl.DataFrame:
    """Each relation at its node in its year, with its `name` in the study, its bounds and its price."""
    scenario = structure.scenario
    values = {"relation_lower": "min", "relation_upper": "max", "relation_cost": "price"}
    sheets = (*values, "relation_activity", "relation_new_capacity", "relation_total_capacity")
    rows = pl.concat(scenario[name].select(_KEY) for name in sheets).unique()
    rows = rows.filter(pl.col("year_rel").is_between(structure.horizon.first, structure.horizon.last))
    for name, column in values.items():
        rows = rows.join(scenario[name].rename({"value": column}), on=_KEY, how="left")
    across = activity.filter(structure.in_horizon, pl.col("period") != pl.col("year_rel")).select(_KEY).unique()
    rows = uncrossed(structure.findings, rows, "relation_lower", "relation_upper")
    scenario.leave_unmodelled(
        "relation_activity",
        activity.join(rows, on=_KEY, how="semi").filter(pl.col("period") > structure.horizon.last).sort(_KEY),
        lambda row: f'"{row["relation"]}" counts "{row["asset"]}" in {row["period"]}, after the last model year',
    )
    rows = rows.join(across.with_columns(spanning=True), on=_KEY, how="left").with_columns(_SPANNING.fill_null(False))
    label = pl.when(_SPANNING).then(joined(*_KEY)).otherwise(joined("relation", "node_rel"))
    return rows.with_columns(name=label).sort(_KEY)
