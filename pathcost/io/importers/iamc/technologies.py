"""Finds the technologies among the variables, which are reported at several levels, and the rates of each."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import polars as pl

from pathcost.errors import listing, warn
from pathcost.io.importers.iamc.regions import is_world
from pathcost.io.importers.iamc.variables import (
    ADDITIONS,
    ASSET,
    COSTS,
    LIFETIME,
    QUANTITIES,
    SERIES,
    TOLERANCE,
    VARIABLE,
    ancestors,
    leaves,
    nearest_in,
)


def by_technology(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Quantities without aggregates. Those that are finer than a technology's capacity are added up to it."""
    names = rows.select(SERIES).unique(maintain_order=True)
    owners = [
        (*place, name, kind, owner)
        for place, own in names.group_by("pathway", "node", maintain_order=True)
        for (kind, name), owner in _owners(
            {kind: set(own.filter(kind=kind)["technology"]) for kind in QUANTITIES}
        ).items()
    ]
    table = pl.DataFrame(owners, dict.fromkeys([*SERIES, "owner"], pl.String), orient="row")
    used = rows.join(table, on=SERIES, maintain_order="left")
    aggregates = rows.join(table, on=SERIES, how="anti")
    if aggregates.height:
        notes.append(f"left out, as other variables hold the same: {named(aggregates)}")
        _warn_of_remainders(aggregates, used)
    parts = used.with_columns(VARIABLE, technology="owner").group_by(*SERIES, "period", maintain_order=True)
    return parts.agg(pl.col("value").sum(), variables="variable")


def named(rows: pl.DataFrame) -> str:
    return listing(rows.select(VARIABLE.unique().sort()).to_series(), 8)


def _owners(names: dict[str, set[str]]) -> dict[tuple[str, str], str]:
    """The technology that each variable counts for. Capacity decides the level, then additions, then energy."""
    technologies: set[str] = set()
    owners: dict[tuple[str, str], str] = {}
    for kind in QUANTITIES:
        above = {name for technology in technologies for name in ancestors(technology)} if kind == ADDITIONS else set()
        technologies |= {name for name in leaves(names[kind]) - above if not nearest_in(name, owners.values())}
        for name in sorted(names[kind], key=len):
            owner = nearest_in(name, technologies)
            is_part = any((kind, other) in owners for other in ancestors(name))
            if owner and not is_part:
                owners[kind, name] = owner
    return owners


def _warn_of_remainders(aggregates: pl.DataFrame, used: pl.DataFrame) -> None:
    pairs = [(name, above) for name in set(used["technology"]) for above in ancestors(name)]
    parents = pl.DataFrame(pairs, {"technology": pl.String, "above": pl.String}, orient="row")
    parts = used.join(parents, on="technology").with_columns(technology="above")
    parts = parts.group_by(*SERIES, "period").agg(parts=pl.col("value").sum())
    rows = aggregates.join(parts, on=[*SERIES, "period"]).with_columns(share=1 - pl.col("parts") / pl.col("value"))
    rows = rows.filter(pl.col("value") > 0, pl.col("share") > TOLERANCE)
    worst = rows.group_by(VARIABLE).agg(pl.col("share").max()).sort("variable")
    if worst.height:
        shares = listing((f"{name} (by up to {share:.0%})" for name, share in worst.rows()), 12)
        warn(f"These aggregates exceed their parts, and the rest is not costed: {shares}. Add the missing parts.")


def rates_of(assets: pl.DataFrame, rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """The costs and lifetimes of each asset, with the `variable` that they are taken from."""
    rows = rows.filter(pl.col("kind").is_in(list(COSTS)) | ((pl.col("kind") == LIFETIME) & (pl.col("value") > 0)))
    groups = rows.group_by("pathway", "node", "kind").agg(pl.col("technology").unique())
    known = {(pathway, node, kind): set(names) for pathway, node, kind, names in groups.rows()}
    worlds = [node for node in set(rows["node"]) if is_world(node)]
    found = []
    for pathway, node, technology in assets.select(ASSET).unique(maintain_order=True).rows():
        for kind in (*COSTS, LIFETIME):
            for region in (node, *ancestors(node), *worlds):
                if name := _stand_in(technology, known.get((pathway, region, kind), ())):
                    found.append((pathway, region, name, kind, node, technology))
                    break
    table = pl.DataFrame(found, dict.fromkeys([*SERIES, "own_node", "own"], pl.String), orient="row")
    if (unused := rows.join(table, on=["kind", "technology"], how="anti")).height:
        notes.append(f"not used, as they fit no technology or are further variants: {named(unused)}")
    if (borrowed := table.filter(pl.col("node") != pl.col("own_node"))).height:
        notes.append(f"taken from {listing(sorted(set(borrowed['node'])))} where a region has none: {named(borrowed)}")
    if (shared := table.filter(pl.col("own").str.starts_with(pl.col("technology") + "|"))).height:
        notes.append(f"also used for the technologies below them: {named(shared)}")
    if (
        first := table.filter(pl.col("technology").str.starts_with(pl.col("own") + "|")).join(unused, "kind", "semi")
    ).height:
        warn(
            f"Of a technology's numbered variants, the first stands for all its capacity: {named(first)}. "
            "To use another, remove the first from the file."
        )
    rates = rows.join(table, on=SERIES, maintain_order="left").with_columns(VARIABLE, node="own_node", technology="own")
    return rates.select(*SERIES, "period", "value", "unit", "variable")


def _stand_in(technology: str, known: Collection[str]) -> str | None:
    """Its own rate, its first numbered variant, or one of a level above. A whole sector's rate is no technology's."""
    for name in (technology, *(above for above in ancestors(technology) if "|" in above)):
        if name in known:
            return name
        if variants := _variants(name, known):
            return min(variants, key=lambda variant: (len(variant), variant))
    return None


def _variants(name: str, known: Iterable[str]) -> list[str]:
    return [other for other in known if other.startswith(f"{name}|") and other[len(name) + 1 :].isdigit()]
