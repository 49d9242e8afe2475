"""The variables of dispatch.

A flow is one quantity (`basis`) of one unit. A unit is an asset, split by `mode` if it has modes, and by `vintage` only
if something in its operation differs by vintage.
"""

from __future__ import annotations

import polars as pl

from pathcost.accounting.terms import follows_dispatch
from pathcost.errors import InputError, listing
from pathcost.model.formulation import Formulation
from pathcost.study.findings import cells
from pathcost.study.schema import AXES, SWITCHING_BASES
from pathcost.study.specific import overlap

UNIT = ("run", "asset", "vintage", "mode")


def add(model: Formulation) -> None:
    units = units_in(model, model.steps.runs)
    stored = model.rows("storage").select("asset", "test_case", "period", "vintage").unique()
    stores = units.join(overlap(units, stored, ["asset"]), on=UNIT, how="semi", nulls_equal=True)
    spilling = stores.join(model.rows("inflow").select(pl.col("asset").unique()), on="asset", how="semi")
    _check_stores(model, units, stores, spilling)
    switched = _switched(model, units)
    bases = [
        ("activity", units),
        ("reverse", units.filter("two_way")),
        ("reverse", stores),
        ("level", stores),
        ("spill", spilling),
        *((basis, switched) for basis in SWITCHING_BASES),
    ]
    ordered = (rows.sort("order").with_columns(basis=pl.lit(basis)) for basis, rows in bases)
    flows = pl.concat(ordered).drop("order")
    model.flows = model.variable("dispatch", model.in_each_step(flows, *UNIT[1:], "basis"))


def units_in(model: Formulation, runs: pl.DataFrame) -> pl.DataFrame:
    operating = [model.rows(name) for name in ("ports", "availability", "storage")]
    operating += [follows_dispatch(model.rows(name)) for name in ("costs", "relation_terms")]
    by_vintage = pl.concat([rows.select("asset", "vintage").drop_nulls()["asset"].unique() for rows in operating])
    split = pl.col("asset").is_in(by_vintage.implode())
    rated = model.capacity.index.keys.filter(split == pl.col("vintage").is_not_null())
    unlimited = model.assets.filter(~pl.col("has_capacity")).join(model.horizon, how="cross")
    holders = [rated.select("asset", "period", "vintage"), unlimited.select("asset", "period")]
    modes = model.rows("ports").select("asset", "mode").drop_nulls().unique()
    units = pl.concat(holders, how="diagonal").join(modes, on="asset", how="left").join(runs, on="period")
    assets = model.assets.select("asset", "two_way", "has_capacity").with_row_index("order")
    return (
        units.join(assets, on="asset")
        .sort("run", "order", "vintage", "mode")
        .with_columns(order=pl.int_range(pl.len()))
    )


def _switched(model: Formulation, units: pl.DataFrame) -> pl.DataFrame:
    """An asset has one status, which is kept with its first mode."""
    rows = model.rows("commitment").select("asset", "test_case", "period").unique()
    named = overlap(units, rows, ["asset"])
    if not (split := named.drop_nulls("vintage")).is_empty():
        raise InputError(
            f"commitment: {listing(split['asset'].unique())} operates differently by vintage, so it cannot be "
            "switched as one. Use one asset for each."
        )
    switched = units.join(named, on=["run", "asset"], how="semi", maintain_order="left")
    return switched.unique(["run", "asset"], keep="first", maintain_order=True)


def _check_stores(model: Formulation, units: pl.DataFrame, stores: pl.DataFrame, spilling: pl.DataFrame) -> None:
    if (storage := model.tables.rows("storage")).is_empty():
        return
    bare = units.join(storage, on="asset", how="semi").join(stores, on=UNIT, how="anti", nulls_equal=True)
    if not bare.is_empty():
        where = cells(bare.row(0, named=True) | {"pathway": model.pathway}, ["asset", *AXES])
        raise InputError(
            f"storage: no row applies to {where}, where it would deliver energy that it never stored. "
            "Add a row in which these cells are empty."
        )
    filled = stores.join(model.rows("storage").filter(pl.col("initial_level") > 0), on="asset", how="semi")
    if not (moded := stores.drop_nulls("mode")).is_empty():
        raise InputError(f"storage: {listing(moded['asset'].unique())} has modes. Use one asset for each.")
    if not (split := pl.concat([spilling, filled]).drop_nulls("vintage")).is_empty():
        raise InputError(
            f"storage: {listing(split['asset'].unique())} operates differently by vintage, so its inflow or "
            "initial_level belongs to no one vintage. Use one asset for each."
        )
