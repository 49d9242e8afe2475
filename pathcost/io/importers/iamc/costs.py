"""The table of costs: the file's rates, and those of a table given beside it."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import polars as pl

from pathcost.errors import InputError, listing, warn
from pathcost.io.importers.iamc.file import read_table
from pathcost.io.importers.iamc.variables import ASSET, COSTS, ancestors
from pathcost.study.cells import typed
from pathcost.study.findings import Findings
from pathcost.study.schema import ROW, Column
from pathcost.study.source import Source
from pathcost.study.tables import TABLES
from pathcost.study.units import currency_in

_COSTS = TABLES["costs"]
_GIVEN = replace(
    _COSTS,
    keys=(Column("technology", "text", required=True), Column("node", "text"), *_COSTS.keys[1:]),
    axes=("pathway", "period", "vintage"),
)
_COLUMNS = (*ASSET, "cost_type", "basis", "period", "vintage", "value", "unit", "source")
_COST = (*ASSET, "cost_type")


def of_file(rates: pl.DataFrame) -> pl.DataFrame:
    kinds = pl.DataFrame([(kind, *cost) for kind, cost in COSTS.items()], ["kind", "cost_type", "basis"], orient="row")
    built = pl.col("basis") == "new_capacity"
    rows = rates.join(kinds, on="kind", maintain_order="left").with_columns(
        period=pl.when(~built).then("period"),
        vintage=pl.when(built).then("period"),
        source=pl.format('{} in "{}"', "variable", "node"),
    )
    return rows.select(_COLUMNS)


def with_table(own: pl.DataFrame, path: Path, assets: pl.DataFrame, years: list[int], notes: list[str]) -> pl.DataFrame:
    """A row holds for its technology and those below it. The closest technology wins, and then a row with a node."""
    given = _given(path)
    year = pl.coalesce("period", "vintage")
    if (outside := given.filter(~year.is_in(years))).height:
        notes.append(f"years of {path.name} that are no periods: {listing(outside.select(year.unique().sort())[:, 0])}")
    names = [
        (*asset, name, distance)
        for asset in assets.select(ASSET).unique(maintain_order=True).rows()
        for distance, name in enumerate([asset[-1], *ancestors(asset[-1])])
    ]
    targets = pl.DataFrame(names, [*ASSET, "name", "distance"], orient="row")
    rows = targets.join(given, left_on="name", right_on="technology", suffix="_given", maintain_order="left")
    axes = ("node", "pathway")
    rows = rows.filter(*((pl.col(f"{axis}_given") == pl.col(axis)).fill_null(True) for axis in axes))
    if (unmatched := given.join(rows, on=ROW, how="anti")).height:
        warn(
            f"{unmatched['source'][0]}: this row fits no technology, region and scenario of the IAMC file. Not used: "
            f"{listing(unmatched['technology'].unique(maintain_order=True))}. "
            f"The technologies are {listing(sorted(set(assets['technology'])), 12)}."
        )
    rank = 4 * pl.col("distance") + 2 * pl.col("node_given").is_null() + pl.col("pathway_given").is_null()
    rows = rows.filter(year.is_null() | year.is_in(years)).filter(
        rank == rank.min().over(*_COST, year),
        year.is_null() | (rank <= rank.filter(year.is_null()).min().over(_COST)).fill_null(True),
    )
    # What is built and what is in service have one cost each, whatever it is called.
    same = pl.when(pl.col("basis") == "new_capacity").then("basis").otherwise(pl.col("cost_type").str.to_lowercase())
    taken = own.select(*ASSET, same=same).unique().with_columns(taken=True)
    rows = rows.with_columns(same=same).join(taken, on=[*ASSET, "same"], how="left", maintain_order="left")
    if (overruled := rows.filter("taken")).height:
        pairs = overruled.select(pl.format("{} of {}", "cost_type", "technology").unique().sort()).to_series()
        notes.append(f"not taken from {path.name}, as the IAMC file has them: {listing(pairs, 12)}")
    return pl.concat([own, rows.filter(pl.col("taken").is_null()).select(_COLUMNS)])


def _given(path: Path) -> pl.DataFrame:
    source = read_table(_GIVEN, path)
    cells = source.collect(source.data.lazy())
    if "technology" not in cells.columns and "asset" in cells.columns:
        cells = cells.rename({"asset": "technology"})
    findings = Findings({"costs": source})
    rows = typed(_GIVEN, cells, pl.String(), findings)
    findings.raise_problems()
    assert rows is not None
    if "unit" not in rows.columns or rows["unit"].has_nulls():
        raise InputError(f'{source.label}: each cost needs a unit, such as US$2010/kW. Give it in a column "unit".')
    absent = {
        name: pl.lit(None, c.dtype(pl.String())) for name, c in _GIVEN.columns.items() if name not in rows.columns
    }
    return rows.with_columns(**absent, source=pl.Series(source.all_places(), dtype=pl.String))


def currency_of(costs: pl.DataFrame) -> str:
    """The one currency of all the rates. No exchange rate is known, so there cannot be two."""
    found: dict[str, str] = {}
    for unit, source in costs.select("unit", "source").unique("unit", keep="first", maintain_order=True).rows():
        if (currency := currency_in(unit)) is None:
            raise InputError(f'{source}: the unit "{unit}" names no currency. Write one such as US$2010/kW.')
        found.setdefault(currency, source)
    if len(found) > 1:
        places = listing(f"{currency} ({source})" for currency, source in found.items())
        raise InputError(f"The costs are in several currencies or price years: {places}. Convert them to one.")
    return next(iter(found))


def as_source(costs: pl.DataFrame) -> Source:
    """So that an error points at the variable or the cell that a rate came from."""
    return Source(costs, "costs", places=costs.lazy().select("source"))
