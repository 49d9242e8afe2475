"""What stands at the start, what is built and how long it lives."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import fleet, totals
from pathcost.errors import InputError, listing, warn
from pathcost.io.importers.iamc.variables import ADDITIONS, CAPACITY, ENERGY, LIFETIME, TOLERANCE
from pathcost.study.study import Study

_ASSET = ("pathway", "asset")


def assets(
    quantities: pl.DataFrame, rates: pl.DataFrame, costs: pl.DataFrame, lifetime: float | None, notes: list[str]
) -> pl.DataFrame:
    """A row for each asset, and one for each vintage whose lifetime differs from the first's."""
    rows = quantities.group_by(*_ASSET, "technology", "node", maintain_order=True).agg(
        has_capacity=(pl.col("kind") != ENERGY).any()
    )
    lives = rates.filter(kind=LIFETIME).select(*_ASSET, vintage="period", lifetime="value").sort("vintage")
    first = pl.col("vintage") == pl.col("vintage").min()
    lives = lives.filter(first | (pl.col("lifetime") != pl.col("lifetime").first().over(_ASSET)))
    lives = lives.with_columns(vintage=pl.when(~first).then("vintage")).join(
        rows.filter("has_capacity"), _ASSET, "semi"
    )
    rows = rows.join(lives, on=_ASSET, how="left", maintain_order="left")
    lacks = pl.col("has_capacity") & pl.col("lifetime").is_null()
    if (unknown := rows.filter(lacks)).height:
        paid = unknown.join(costs.filter(basis="new_capacity"), on=_ASSET, how="semi")
        if lifetime is None and paid.height:
            raise InputError(
                f"The file has no Lifetime for {_technologies(paid)}, so the investment cannot be spread over the "
                "years. Add these variables, or give one lifetime for all of them, such as --lifetime 30."
            )
        taken = f"{lifetime:g} years" if lifetime else "endless"
        notes.append(f"no Lifetime, so taken as {taken}: {_technologies(unknown)}")
    life = pl.when(lacks).then(lifetime or float("inf")).otherwise("lifetime")
    return rows.with_columns(lifetime=life).drop("has_capacity")


def with_plan(study: Study, quantities: pl.DataFrame) -> Study:
    """Additions are what is built. Without them, and where they fall short, it follows from the capacity."""
    periods = study.table("periods")
    start = periods["period"][0]
    capacity = quantities.filter(kind=CAPACITY).select(*_ASSET, "period", capacity="value")
    added = quantities.filter(kind=ADDITIONS).join(periods, on="period", maintain_order="left")
    added = added.select(*_ASSET, vintage="period", capacity=pl.col("value") * pl.col("duration"))
    lives = study.table("assets").filter(pl.col("vintage").is_null()).select(*_ASSET, "lifetime")
    stock = capacity.filter(period=start).join(added.filter(vintage=start), on=_ASSET, how="left", suffix="_added")
    # Stock must be older than the first period. A year older and a year longer-lived, it closes as if built in it.
    stock = stock.join(lives, on=_ASSET).select(
        *_ASSET,
        vintage=start - 1,
        capacity=pl.col("capacity") - pl.col("capacity_added").fill_null(0),
        lifetime=pl.col("lifetime") + 1,
    )
    study = study.replace(stock=stock.filter(pl.col("capacity") > 0).sort(_ASSET))
    if added.is_empty():
        return study.replace(capacity=capacity) if capacity.height else study
    study = study.replace(builds=added)
    if capacity.is_empty():
        return study
    if (untold := added.join(capacity, on=_ASSET, how="anti")).height:
        derived = fleet.in_service(study).join(untold, on=_ASSET, how="semi")
        capacity = pl.concat([capacity, derived.group_by(*_ASSET, "period").agg(pl.col("capacity").sum())])
    study = study.replace(capacity=capacity.sort(*_ASSET, "period"))
    builds = totals.topped_up(study)
    _warn_of_short_additions(study, added, builds)
    return study.replace(builds=builds)


def _warn_of_short_additions(study: Study, added: pl.DataFrame, builds: pl.DataFrame) -> None:
    rows = added.join(builds, on=[*_ASSET, "vintage"], suffix="_needed")
    rows = rows.group_by(_ASSET).agg(pl.col("capacity", "capacity_needed").sum())
    short = rows.filter(pl.col("capacity_needed") > pl.col("capacity") * (1 + TOLERANCE))
    if short.height:
        warn(
            f"The Capacity Additions of {_technologies(short.join(study.table('assets'), on=_ASSET))} do not reach "
            f"the Capacity within the Lifetime, so {short['capacity_needed'].sum():,.4g} GW is built and paid for, "
            f"in place of their {short['capacity'].sum():,.4g} GW. Check the lifetimes."
        )


def _technologies(rows: pl.DataFrame) -> str:
    return listing(sorted(set(rows["technology"])), 12)
