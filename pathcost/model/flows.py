"""The columns of dispatch.

A flow is one quantity (`basis`) of one unit in one run, with its first `column`. A unit is an asset, split by
`mode` if it has modes, and by `vintage` only if something in its operation differs by vintage.
"""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.accounting.terms import follows_dispatch
from pathcost.errors import InputError, listing
from pathcost.model.context import Context
from pathcost.study.findings import cells
from pathcost.study.schema import AXES
from pathcost.study.specific import overlap

UNIT = ("run", "asset", "vintage", "mode")


def add_flows(context: Context, plan: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    """Flows, each with the column of its `capacity` (empty if it has none) and that column's `scale`."""
    units = _units(context, plan, totals)
    stored = context.rows("storage").select("asset", "test_case", "period", "vintage").unique()
    stores = units.join(overlap(units, stored, ["asset"]), on=UNIT, how="semi", nulls_equal=True)
    spilling = stores.join(context.rows("inflow").select(pl.col("asset").unique()), on="asset", how="semi")
    _check_stores(context, units, stores, spilling)
    bases = [
        ("activity", units),
        ("reverse", units.filter("two_way")),
        ("reverse", stores),
        ("level", stores),
        ("spill", spilling),
    ]
    flows = pl.concat([rows.with_columns(basis=pl.lit(basis)) for basis, rows in bases])
    return context.program.columns.add("dispatch", flows, 0.0, np.inf)


def with_column_of(flows: pl.DataFrame, every_flow: pl.DataFrame, basis: str) -> pl.DataFrame:
    """Add the first column of the same unit's flow of another basis, under that basis's name."""
    other = every_flow.filter(basis=basis).select(*UNIT, pl.col("column").alias(basis))
    return flows.join(other, on=UNIT, how="left", nulls_equal=True, maintain_order="left")


def _units(context: Context, plan: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    operating = [context.rows(name) for name in ("ports", "availability", "storage")]
    operating += [follows_dispatch(context.rows(name)) for name in ("costs", "relation_terms")]
    by_vintage = pl.concat([rows.select("asset", "vintage").drop_nulls()["asset"].unique() for rows in operating])
    split = pl.col("asset").is_in(by_vintage.implode())
    unlimited = context.assets.filter(~pl.col("has_capacity")).select("asset")
    holders = [
        totals.filter(~split).select("asset", "period", capacity="column", scale=1.0),
        plan.filter(split, basis="capacity").select("asset", "period", "vintage", "scale", capacity="column"),
        unlimited.join(context.horizon.select("period"), how="cross"),
    ]
    modes = context.rows("ports").select("asset", "mode").drop_nulls().unique()
    units = pl.concat(holders, how="diagonal").join(modes, on="asset", how="left").join(context.runs, on="period")
    assets = context.assets.select("asset", "two_way").with_row_index("order")
    return units.join(assets, on="asset").sort("run", "order", "vintage", "mode").drop("order")


def _check_stores(context: Context, units: pl.DataFrame, stores: pl.DataFrame, spilling: pl.DataFrame) -> None:
    if (storage := context.tables.rows("storage")).is_empty():
        return
    bare = units.join(storage, on="asset", how="semi").join(stores, on=UNIT, how="anti", nulls_equal=True)
    if not bare.is_empty():
        where = cells(bare.row(0, named=True) | {"pathway": context.pathway}, ["asset", *AXES])
        raise InputError(
            f"storage: no row applies to {where}, where it would deliver energy that it never stored. "
            "Add a row in which these cells are empty."
        )
    filled = stores.join(context.rows("storage").filter(pl.col("initial_level") > 0), on="asset", how="semi")
    if not (moded := stores.drop_nulls("mode")).is_empty():
        raise InputError(f"storage: {listing(moded['asset'].unique())} has modes. Use one asset for each.")
    if not (split := pl.concat([spilling, filled]).drop_nulls("vintage")).is_empty():
        raise InputError(
            f"storage: {listing(split['asset'].unique())} operates differently by vintage, so its inflow or "
            "initial_level belongs to no one vintage. Use one asset for each."
        )
