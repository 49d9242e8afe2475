"""Costs the capacity and energy of an IAMC file, as integrated assessment models publish them."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from pathcost.arguments import checked
from pathcost.errors import InputError
from pathcost.io.importers.iamc import costs as cost_table
from pathcost.io.importers.iamc import coverage, file, horizon, plan, technologies
from pathcost.io.importers.iamc.regions import in_regions
from pathcost.io.importers.iamc.units import POWER_UNIT, in_gigawatts
from pathcost.io.importers.iamc.variables import ASSET, ENERGY
from pathcost.io.importers.imported import Imported
from pathcost.io.importers.years import periods_of
from pathcost.study.study import Study


@checked
def read_iamc(
    path: str | os.PathLike[str],
    *,
    discount_rate: float | str,
    weights: str | None = None,
    costs: str | os.PathLike[str] | None = None,
    lifetime: float | None = None,
    regions: Sequence[str] | None = None,
) -> Study:
    """A study with results from an IAMC file. Which variables are used, and which not, goes to standard error.

    `costs` is a file with the rates that it lacks, and `lifetime` holds for the technologies that have none.
    """
    imported = convert(path, discount_rate, weights, costs, lifetime, regions)
    print(*imported.notes, sep="\n", file=sys.stderr)
    return imported.recorded()


def convert(
    path: str | os.PathLike[str],
    discount_rate: float | str | None = None,
    weights: str | None = None,
    costs: str | os.PathLike[str] | None = None,
    lifetime: float | None = None,
    regions: str | Sequence[str] | None = None,
) -> Imported:
    path, notes = Path(path).expanduser(), list[str]()
    if lifetime is not None and not lifetime > 0:
        raise InputError(f"lifetime = {lifetime:g} is out of range. It must be above 0.")
    figures = in_gigawatts(file.figures(path, notes), notes)
    quantities = technologies.by_technology(in_regions(figures, regions, notes), notes)
    variables = quantities.select(*ASSET, variable="variables").explode("variable").unique()
    years = horizon.common_years(quantities)
    quantities = horizon.in_years(quantities.drop("variables"), years, notes, hold=False)
    quantities = quantities.filter((pl.col("value") != 0).any().over(ASSET))
    rates = horizon.in_years(technologies.rates_of(quantities, figures, notes), years, notes, hold=True)
    priced = cost_table.of_file(rates)
    if costs is not None:
        priced = cost_table.with_table(priced, Path(costs).expanduser(), quantities, years, notes)
    priced = coverage.with_a_quantity(priced, quantities, path)
    notes += coverage.not_costed(priced, quantities)
    quantities = quantities.join(priced, on=ASSET, how="semi")
    used = pl.concat([variables, rates.select(*ASSET, "variable")]).join(priced, on=ASSET, how="semi")
    notes.insert(0, "\n  ".join(["used:", *sorted(set(used["variable"]))]))

    asset = pl.format("{}|{}", "node", "technology") if quantities["node"].n_unique() > 1 else pl.col("technology")
    quantities, rates, priced = (rows.with_columns(asset=asset) for rows in (quantities, rates, priced))
    energy = quantities.filter(kind=ENERGY)
    carrier = pl.col("technology").str.split("|").list.first()
    study = Study(
        name=path.stem,
        currency=cost_table.currency_of(priced),
        power_unit=POWER_UNIT,
        **periods_of(years, discount_rate, weights),
        pathways=quantities.select("pathway").unique(maintain_order=True),
        assets=plan.assets(quantities, rates, priced, lifetime, notes),
        costs=cost_table.as_source(priced.drop("node", "technology")),
        unmodelled={"feature": ["demand and constraints"], "detail": ["an IAMC file holds only results"]},
        ports=quantities.select("asset", "pathway", "node", carrier=carrier, ratio=1.0).unique(maintain_order=True),
    )
    study = plan.with_plan(study, quantities)
    return Imported(study.replace(dispatch=energy.select("pathway", "period", "asset", activity="value")), notes=notes)
