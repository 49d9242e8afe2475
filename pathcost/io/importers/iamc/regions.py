"""Chooses the regions to cost, so that no plant counts twice."""

from __future__ import annotations

import re
from collections.abc import Sequence

import polars as pl

from pathcost.errors import InputError, listing, suggestion, warn
from pathcost.io.importers.iamc.variables import QUANTITIES, TOLERANCE, leaves

_GROUPING = re.compile(r"^R(5|6|9|10|11|12)(?!\d)|\(R(\d+)\)$")
_EUROPE = re.compile(r"EU ?-?(\d\d)?\b.*|Europe(an Union.*)?")
_IN_EUROPE = {"DE", "DEU", "Germany", "FR", "FRA", "France"}
_FIGURE = ("kind", "technology", "period")
_SAME = 0.002
"""Within this share, a region is taken for the sum of others. A wider one would let chance decide."""
_REMEDY = "Choose the regions with --regions."


def is_world(region: str) -> bool:
    return region.casefold() in ("world", "global", "glo")


def in_regions(rows: pl.DataFrame, wanted: str | Sequence[str] | None, notes: list[str]) -> pl.DataFrame:
    """The quantities of regions that do not overlap."""
    rows = rows.filter(pl.col("kind").is_in(QUANTITIES))
    known = rows["node"].unique(maintain_order=True).to_list()
    if isinstance(wanted, str):
        wanted = [wanted] if wanted in known else [name.strip() for name in wanted.split(",")]
    for name in wanted or ():
        if name not in known:
            raise InputError(f'--regions: the file has no capacity or energy for "{name}". {suggestion(name, known)}')
    kept, left_out = [], set()
    for (pathway,), own in rows.group_by("pathway", maintain_order=True):
        chosen = wanted or _chosen(own, pathway)
        kept.append(own.filter(pl.col("node").is_in(chosen)))
        left_out |= set(own["node"]) - set(chosen)
        if kept[-1].is_empty():
            warn(f'"{pathway}" has none of the regions {listing(chosen)}, so it is left out.')
    if left_out:
        notes.append(
            f"regions left out{'' if wanted else ', as they overlap the others'}: {listing(sorted(left_out), 30)}"
        )
    return pl.concat(kept)


def _chosen(rows: pl.DataFrame, pathway: str) -> list[str]:
    names = sorted(set(rows["node"]))
    world, families = [name for name in names if is_world(name)][:1], dict[str, list[str]]()
    for name in sorted(leaves([name for name in names if not is_world(name)])):
        families.setdefault(_family(name, rows["model"][0]), []).append(name)
    if not families:
        return world
    # Regions are compared by one kind of figure, so that the units agree.
    regional = set(rows.filter(~pl.col("node").is_in(world))["kind"])
    rows = rows.filter(kind=next(kind for kind in QUANTITIES if kind in regional))
    table = rows.with_columns(pl.col("value").abs()).pivot("node", index=_FIGURE, values="value").drop(_FIGURE)
    table = table.with_columns(pl.lit(None, pl.Float64).alias(name) for name in names if name not in table.columns)
    whole = table[world[0]] if world and table[world[0]].sum() else None
    table = (table if whole is None else table.filter(whole.is_not_null())).fill_null(0)
    size = {name: float(table[name].sum()) for name in names}
    sets = [_without_sums(table, family, None if whole is None else size[world[0]]) for family in families.values()]
    totals = [sum(size[name] for name in regions) for regions in sets]
    target = max(totals) if whole is None else size[world[0]]
    misses = [abs(total - target) / (target or 1) for total in totals]
    best = min(range(len(sets)), key=lambda at: (max(misses[at], TOLERANCE), -len(sets[at])))
    chosen = sets[best]
    if misses[best] > TOLERANCE:
        warn(
            f'In "{pathway}", the regions {listing(chosen)} add up to {totals[best] / target:.0%} of {world[0]}, '
            f"so they {'overlap' if totals[best] > target else 'leave part of it out'}. {_REMEDY}"
        )
    elif whole is None and _IN_EUROPE & set(chosen) and (union := next(filter(_EUROPE.fullmatch, chosen), None)):
        warn(f'In "{pathway}", "{union}" may include other regions, which would then count twice. {_REMEDY}')
    return chosen


def _family(region: str, model: str) -> str:
    """Databases hold several divisions of the world: R5, R10, the model's own regions, and countries."""
    if match := _GROUPING.search(region):
        return f"R{match[1] or match[2]}"
    return model if region.startswith(f"{model}|") else ""


def _without_sums(table: pl.DataFrame, regions: list[str], world: float | None) -> list[str]:
    """Less a region that is the sum of all the others, or by which they exceed the world."""
    if len(regions) < 3:
        return regions
    together = table.select(regions).sum_horizontal()
    total = float(together.sum())
    if world is not None and total <= world * (1 + TOLERANCE):
        return regions
    for name in regions:
        if (together - 2 * table[name]).abs().sum() < _SAME * float(table[name].sum()):
            return [other for other in regions if other != name]
    if world is None:
        return regions
    fitting = [name for name in regions if abs(total - float(table[name].sum()) - world) < _SAME * world]
    return [name for name in regions if [name] != fitting]
