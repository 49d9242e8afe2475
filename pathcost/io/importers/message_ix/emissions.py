"""Emissions, and the taxes and bounds on their categories, as relations."""

from __future__ import annotations

import polars as pl

from pathcost.errors import listing, suggestion
from pathcost.io.importers.message_ix.scenario import VALUE, joined
from pathcost.io.importers.message_ix.structure import Structure, descendants

_CATEGORY = ("type_emission", "node", "type_tec")
_SCALING = pl.col("scaling")


def tables(structure: Structure) -> dict[str, pl.DataFrame]:
    scalings, counted = _scalings(structure), totals(structure)
    taxes, bounds = _taxes(structure), _bounds(structure, scalings.filter("listed"))
    for name in ("tax_emission", "bound_emission"):
        _warn_of_reach(structure, name)
    factors = structure.scenario["emission_factor"]
    members = [_members(structure, taxes, scalings), _members(structure, bounds, scalings.filter("listed"))]
    weighted = [factors.join(counted, on="emission"), factors.join(pl.concat(members), on=["asset", "emission"])]
    terms = pl.concat(weighted, how="diagonal").with_columns(VALUE * _SCALING)
    named = [counted.select("relation").unique(maintain_order=True), taxes.drop(_CATEGORY), bounds.drop(_CATEGORY)]
    return {"relations": pl.concat(named, how="diagonal"), "relation_terms": structure.terms(terms)}


def totals(structure: Structure) -> pl.DataFrame:
    """The relations that count each `emission` once: the one category that holds them all, or else one for each."""
    species = structure.scenario["emission_factor"].select("emission").unique().sort("emission")
    rows = _scalings(structure).filter("listed").join(species, on="emission")
    complete = rows.filter(pl.len().over("type_emission") == species.height)
    if species.height > 1 and complete.height == species.height:
        return complete.select("emission", "scaling", relation="type_emission")
    return species.with_columns(scaling=1.0, relation="emission")


def _scalings(structure: Structure) -> pl.DataFrame:
    """A bound counts the emissions `listed` in its category; a tax also counts any other that has a scaling."""
    listed = structure.scenario["cat_emission"].with_columns(listed=True)
    given = structure.scenario["emission_scaling"].filter(VALUE != 0)
    rows = listed.join(given, on=["type_emission", "emission"], how="full", coalesce=True)
    return rows.select("type_emission", "emission", pl.col("listed").fill_null(False), scaling=VALUE.fill_null(1.0))


def _places(structure: Structure) -> pl.DataFrame:
    """Each `parent` node with every `child` that it holds. World is a node like any other."""
    scenario = structure.scenario
    hierarchy = descendants(scenario["map_spatial_hierarchy"], structure.assets["node"].unique())
    return pl.concat([hierarchy, scenario["map_node"].select(parent="node_parent", child="node")]).unique()


def _warn_of_reach(structure: Structure, name: str) -> None:
    scenario, rows = structure.scenario, structure.scenario.numbered(name)
    emitting = structure.assets.join(scenario["emission_factor"].filter(VALUE != 0), on="asset", how="semi")
    outside = emitting.join(_places(structure).filter(parent="World"), left_on="node", right_on="child", how="anti")
    if nodes := outside["node"].unique().sort().to_list():
        structure.findings.warn(
            name,
            rows.filter(node="World").head(1),
            lambda row: (
                f"neither map_spatial_hierarchy nor map_node puts {listing(nodes)} under World. As in MESSAGEix, "
                "emissions there do not count in this row. To have them count, add the nodes to the hierarchy."
            ),
        )
    shared = pl.concat(scenario[f"map_shares_commodity_{part}"] for part in ("share", "total"))
    structure.findings.warn(
        name,
        rows.join(shared, on="type_tec", how="semi", maintain_order="left").unique("type_tec", keep="first"),
        lambda row: (
            f'type_tec "{row["type_tec"]}" is also used for a share, so message-ix 3.11 counts no emissions for it. '
            "The study counts them, as releases up to 3.10 do. Give the share a type_tec of its own."
        ),
    )


def _members(structure: Structure, relations: pl.DataFrame, scalings: pl.DataFrame) -> pl.DataFrame:
    """The assets and emissions that count in each relation."""
    places, kinds = _places(structure), structure.categories
    rows = relations.select("relation", *_CATEGORY).unique().join(places, left_on="node", right_on="parent")
    rows = rows.join(kinds, on="type_tec").select("relation", "type_emission", asset=joined("child", "technology"))
    return rows.join(scalings, on="type_emission").select("relation", "asset", "emission", "scaling")


def _by_period(structure: Structure, name: str) -> pl.DataFrame:
    """A sheet's rows for each year of their `type_year`."""
    rows, categories = structure.scenario.numbered(name), structure.horizon.categories()
    known = categories["type_year"].unique(maintain_order=True)
    # Without years, a tax has no effect, and a bound divides by zero.
    report = structure.findings.warn if name == "tax_emission" else structure.findings.refuse
    report(
        name,
        rows.join(categories, on="type_year", how="anti"),
        lambda row: f'type_year "{row["type_year"]}" has no years in cat_year. {suggestion(row["type_year"], known)}',
    )
    return rows.join(categories, on="type_year").with_columns(relation=joined(pl.lit(name), *_CATEGORY))


def _taxes(structure: Structure) -> pl.DataFrame:
    rows = _by_period(structure, "tax_emission").filter(structure.in_horizon)
    rows = rows.group_by("relation", *_CATEGORY, "period").agg(price=VALUE.sum())
    return rows.with_columns(cost_type=pl.lit("emission")).sort("relation", "period")


def _bounds(structure: Structure, scalings: pl.DataFrame) -> pl.DataFrame:
    """A bound is on the mean of its years, historical ones included."""
    # This sheet's columns are named like a category's, but MESSAGEix reads one emission and one year from them.
    past = structure.scenario["historical_emission"].rename({"type_emission": "emission"}).join(scalings, on="emission")
    year = pl.col("type_year").cast(pl.Int64, strict=False)
    past = past.group_by(*_CATEGORY, period=year).agg(past=(VALUE * _SCALING).sum())
    rows = _by_period(structure, "bound_emission").filter(float("inf") > VALUE)
    structure.findings.refuse(
        "bound_emission",
        rows.filter(VALUE.is_infinite()),
        lambda row: f"no solution can meet a bound of -inf in {row['period']}. Correct its sign.",
    )
    rows = rows.join(past, on=[*_CATEGORY, "period"], how="left")
    budget = ((VALUE - pl.col("past").fill_null(0.0)) * pl.col("duration")).sum().over("relation", "type_year")
    rows = rows.with_columns(budget=budget).filter(structure.in_horizon)
    several = pl.len().over("relation", "type_year") > 1
    rows = rows.with_columns(
        relation=pl.when(several).then(joined("relation", "type_year")).otherwise("relation"),
        scope=pl.when(several).then(pl.lit("horizon")),
        max=pl.col("budget") / pl.when(several).then(1.0).otherwise("duration"),
    )
    return rows.group_by("relation", *_CATEGORY, "period", "scope").agg(pl.col("max").min()).sort("relation", "period")
