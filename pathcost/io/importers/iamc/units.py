"""Brings capacity and energy to one unit, so that they can be compared and added up."""

from __future__ import annotations

import polars as pl

from pathcost.errors import listing, warn
from pathcost.io.importers.iamc.variables import ADDITIONS, CAPACITY, COSTS, ENERGY, LIFETIME, VARIABLE
from pathcost.study.defaults import HOURS_PER_YEAR
from pathcost.study.units import factor

POWER_UNIT = "GW"
_TARGETS = {
    CAPACITY: {"GW": 1.0},
    ADDITIONS: {"GW/yr": 1.0, "GW": 1.0},
    ENERGY: {"GW": 1.0, "GWh": 1 / HOURS_PER_YEAR},
    LIFETIME: {"yr": 1.0},
}
"""Additions and energy are per year, whether their unit says so or not. Energy becomes the year's mean power."""


def in_gigawatts(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Costs keep their units, which the study converts."""
    pairs = rows.select("kind", "unit").unique()
    factors = pl.Series([_factor(kind, unit) for kind, unit in pairs.rows()], dtype=pl.Float64)
    rows = rows.join(pairs.with_columns(factor=factors), on=["kind", "unit"], maintain_order="left")
    if (foreign := rows.filter(pl.col("factor").is_null())).height:
        names = foreign.select(pl.format("{} ({})", VARIABLE, "unit").unique().sort()).to_series()
        notes.append(f"left out, as their unit is not one of power, energy or years, as needed: {listing(names, 30)}")
        costs = rows.filter(pl.col("kind").is_in(list(COSTS)))
        if (priced := foreign.join(costs, on=["pathway", "technology"], how="semi")).height:
            kind, technology, unit = priced.select("kind", "technology", "unit").row(0)
            warn(
                f'{kind}|{technology} has costs, but is left out: its unit "{unit}" cannot be converted to '
                f"{next(iter(_TARGETS[kind]))}. Correct the unit if it should count."
            )
    return rows.drop_nulls("factor").with_columns(value=pl.col("value") * pl.col("factor")).drop("factor")


def _factor(kind: str, unit: str) -> float | None:
    if kind in COSTS or (kind == LIFETIME and not unit):
        return 1.0
    return next((scale * f for target, scale in _TARGETS[kind].items() if (f := factor(unit, target))), None)
