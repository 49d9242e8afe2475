"""Says what is not costed, and why."""

from __future__ import annotations

from pathlib import Path

import polars as pl

from pathcost.errors import InputError, listing, warn
from pathcost.io.importers.iamc.variables import ASSET, COSTS, ENERGY

_KEY = (*ASSET, "on_energy")
_ON_ENERGY = {"on_energy": pl.col("basis") == "activity"}


def _measures(quantities: pl.DataFrame) -> pl.DataFrame:
    return quantities.select(*ASSET, on_energy=pl.col("kind") == ENERGY).unique()


def with_a_quantity(priced: pl.DataFrame, quantities: pl.DataFrame, path: Path) -> pl.DataFrame:
    rows, measures = priced.with_columns(**_ON_ENERGY), _measures(quantities)
    idle = rows.filter(pl.col("basis") != "year").join(measures, on=_KEY, how="anti")
    if (lost := idle.filter(pl.col("value") != 0)).height:
        warn(f"The file lacks the capacity or energy on which these are paid, so they count as 0: {_costs(lost)}.")
    rows = rows.join(idle, on=[*ASSET, "basis"], how="anti", maintain_order="left").drop("on_energy")
    free = quantities.join(rows, on="pathway", how="anti")
    remedy = f"Add variables of {', '.join(COSTS)}, or give a table of costs with --costs FILE."
    if rows.is_empty():
        names = listing(sorted(set(quantities["technology"])), 12)
        raise InputError(f"{path.name}: it has no costs for its technologies ({names}). {remedy}")
    if free.height:
        warn(f"These scenarios have no costs, and are left out: {listing(sorted(set(free['pathway'])))}. {remedy}")
    return rows


def not_costed(priced: pl.DataFrame, quantities: pl.DataFrame) -> list[str]:
    """A cost that is missing everywhere gets a note. One that only some pathways lack skews their ranking."""
    assets = quantities.select(ASSET).unique().join(priced, on="pathway", how="semi")
    notes = []
    if (free := assets.join(priced, on=ASSET, how="anti")).height:
        notes.append(f"not costed, for lack of any cost: {listing(sorted(set(free['technology'])), 30)}")
    given = priced.select(*ASSET, "cost_type").unique()
    uneven = assets.join(given.select("technology", "cost_type").unique(), on="technology")
    if (uneven := uneven.join(given, on=[*ASSET, "cost_type"], how="anti").sort(ASSET)).height:
        warn(
            f"Some scenarios or regions lack costs that others have, and look cheaper for it: {_costs(uneven)}; "
            f'the first is "{uneven["node"][0]}" in "{uneven["pathway"][0]}". Add them with --costs FILE.'
        )
    for kind, (cost_type, basis) in COSTS.items():
        counted = _measures(quantities).filter(on_energy=basis == "activity").join(given, on=ASSET, how="semi")
        if (lacking := counted.join(priced.filter(basis=basis), on=ASSET, how="anti")).height:
            notes.append(f"no {cost_type} cost ({kind}): {listing(sorted(set(lacking['technology'])), 30)}")
    fuel = "" if given["cost_type"].str.contains("(?i)fuel").any() else "fuel, "
    return [
        *notes,
        f"not costed, unless --costs gives them: {fuel}emissions, grids and all else that is not listed as used",
    ]


def _costs(rows: pl.DataFrame) -> str:
    return listing(rows.select(pl.format("{} of {}", "cost_type", "technology").unique().sort()).to_series(), 12)
