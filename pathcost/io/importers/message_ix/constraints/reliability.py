"""Firm capacity, flexibility, and the rating bins into which a technology's flows are split for both."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.message_ix.constraints.equations import PLACE, Equations, named
from pathcost.io.importers.message_ix.scenario import VALUE, joined
from pathcost.io.importers.message_ix.structure import LIFE, UNIT, Structure

SHEETS = ("peak_load_factor", "flexibility_factor", "rating_bin", "reliability_factor")

_MARKET = (*PLACE, "to_step")
_RATED = ("rated", "commodity", "level", "to_step")
_RATING = pl.col("rating")


def add(equations: Equations, structure: Structure) -> None:
    peaks = structure.scenario["peak_load_factor"].filter(structure.in_horizon, VALUE != 0).rename({"step": "to_step"})
    bins, reliable, flexible = (
        _given(structure, name) for name in ("rating_bin", "reliability_factor", "flexibility_factor")
    )
    balanced = flexible.group_by(*_MARKET, "period").agg(VALUE.sum()).filter(VALUE != 0)
    flows = equations.technology_flows.with_columns(rated=joined("node", "technology"))
    units = structure.units.filter("distinct").select("vintage", "period", "mode", rated="asset", to_step="step")
    _note_foreign_flows(structure, flows, pl.concat([bins, flexible], how="diagonal"))

    # The use has no time slice, so it is the same in each slice that has one of the constraints.
    relation = named("COMMODITY_USE", *_MARKET)
    measured = pl.concat(rows.select(*_MARKET, "period") for rows in (peaks, balanced)).unique()
    equations.bound(measured, relation, min=0.0, max=0.0)
    equations.on_total(_use(equations, measured), relation, -1.0)
    equations.on_activity(flows.filter(side="input"), relation)

    _split(equations, bins, units, flows)
    _warn_of_missing_bins(structure, "reliability_factor", reliable.filter(_RATING != "firm"), bins)
    _warn_of_missing_bins(structure, "flexibility_factor", flexible.filter(_RATING != "unrated"), bins)

    relation = named("peak_load_factor", *_MARKET)
    equations.bound(peaks, relation, min=0.0)
    equations.on_total(_use(equations, peaks), relation, -VALUE)
    equations.on_total(_firm(equations, structure, reliable.filter(rating="firm"), flows), relation, VALUE)
    rows = reliable.filter(_RATING != "firm").join(units, on=["rated", "period", "to_step"])  # Once for each mode.
    equations.on_total(_in_bin(equations, rows), relation, VALUE)

    relation = named("flexibility_factor", *_MARKET)
    equations.bound(balanced, relation, min=0.0)
    keys = [*_RATED, "vintage", "period", "mode"]
    rows = flows.join(flexible.filter(rating="unrated").select(*keys, factor="value"), on=keys)
    equations.on_activity(rows, relation, VALUE * pl.col("factor"))
    rows = flexible.filter(_RATING != "unrated").join(units, on=units.columns)
    equations.on_total(_in_bin(equations, rows), relation, VALUE)
    _keep_forward(equations, structure)


def _given(structure: Structure, name: str) -> pl.DataFrame:
    rows = structure.scenario[name].filter(structure.in_horizon, VALUE != 0).join(structure.scenario.labels, on="asset")
    return rows.rename({"asset": "rated", "step": "to_step"})


def _use(equations: Equations, rows: pl.DataFrame) -> pl.DataFrame:
    return equations.helpers(rows, "COMMODITY_USE", *PLACE, signed=True)


def _in_bin(equations: Equations, rows: pl.DataFrame) -> pl.DataFrame:
    return equations.helpers(rows, "ACT_RATING", *_RATED, "vintage", "rating")


def _split(equations: Equations, bins: pl.DataFrame, units: pl.DataFrame, flows: pl.DataFrame) -> None:
    """A vintage's flows fill the bins, and each bin holds at most its share of the use."""
    parts = _in_bin(equations, bins.join(units.drop("mode").unique(), on=["rated", "period", "to_step"]))
    relation = named("rating_bin", *_RATED, "rating")
    equations.bound(bins, relation, max=0.0)
    equations.on_total(parts, relation, 1.0)
    equations.on_total(_use(equations, bins), relation, -VALUE)

    relation = named("rating_bin", *_RATED, pl.lit("total"), "vintage")
    equations.bound(parts, relation, min=0.0, max=0.0)
    equations.on_total(parts, relation, -1.0)
    # A vintage that the study does not tell from the newest counts as the newest.
    own = units.select("vintage", "period", asset="rated", kept="vintage").unique()
    rows = flows.join(own, on=LIFE, how="left")
    equations.on_activity(rows, named("rating_bin", *_RATED, pl.lit("total"), pl.coalesce("kept", "period")))


def _firm(equations: Equations, structure: Structure, factors: pl.DataFrame, flows: pl.DataFrame) -> pl.DataFrame:
    """The factors, each with its helper CAP_FIRM. Like the use, that is the same in each time slice."""
    factors = factors.join(structure.assets.filter("has_capacity"), left_on="rated", right_on="asset", how="semi")
    factors = equations.helpers(factors, "CAP_FIRM", "rated", "commodity", "level")
    relation = named("reliability_factor", *_RATED)
    equations.bound(factors, relation, min=0.0, max=0.0)
    equations.on_total(factors, relation, -1.0)
    usable = structure.capacity_factors.select(*LIFE, to_step="step", usable=VALUE * pl.col("share"))
    rows = flows.filter(side="output").with_columns(asset="rated").join(usable, on=[*LIFE, "to_step"])
    equations.on_capacity(rows, relation, pl.col("ratio") * pl.col("usable"))
    return factors


def _keep_forward(equations: Equations, structure: Structure) -> None:
    """An ACT with a flexibility factor cannot be negative, whatever its lower bound."""
    rows = structure.scenario["flexibility_factor"].group_by(UNIT).agg(VALUE.sum()).filter(VALUE != 0)
    rows = rows.join(structure.scenario["bound_activity_lo"].filter(VALUE < 0), on="asset", how="semi")
    relation = named("flexibility_factor", "asset", "vintage", "mode", "step")
    equations.bound(rows, relation, min=0.0)
    equations.on_activity(rows, relation, 1.0)


def _note_foreign_flows(structure: Structure, flows: pl.DataFrame, factors: pl.DataFrame) -> None:
    """The vintages of a technology without capacity are merged node by node, so they cannot be matched."""
    rows = flows.filter(pl.col("asset") != pl.col("rated")).join(factors, on=[*_RATED, "period"], how="semi")
    older = structure.lives.filter(~pl.col("has_capacity"), pl.col("vintage") != pl.col("period"))
    structure.scenario.leave_unmodelled(
        "rating_bin or flexibility_factor",
        rows.join(older, on=LIFE, how="semi").sort(UNIT),
        lambda row: f'"{row["asset"]}" has vintages but no capacity, and a rated flow at "{row["node"]}"',
    )


def _warn_of_missing_bins(structure: Structure, name: str, factors: pl.DataFrame, bins: pl.DataFrame) -> None:
    rows = factors.join(bins, on=[*_RATED, "period", "rating"], how="anti")
    rows = rows.join(structure.present, left_on=["rated", "period"], right_on=["asset", "period"], how="semi")
    structure.findings.warn(
        name,
        rows.sort(pl.all()).unique("rated", keep="first", maintain_order=True),
        lambda row: (
            f'"{row["rated"]}" has no rating_bin for the rating "{row["rating"]}" in {row["period"]}. In MESSAGEix\'s '
            "equations, nothing then limits what it adds under that rating. Add the bin."
        ),
    )
