"""What bounds dispatch in each step: capacity, availability, minimum load and step limits."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.model.context import RUN, Context
from pathcost.model.flows import with_column_of
from pathcost.model.program import Floats
from pathcost.study.schema import STORAGE_SIZES
from pathcost.study.specific import overlap

_HOLDER = (*RUN, "asset", "vintage")


def limit_to_capacity(context: Context, flows: pl.DataFrame) -> None:
    """The modes of a unit share its capacity, and so do the two directions of a two-way asset."""
    flows = flows.filter(pl.col("capacity").is_not_null(), pl.col("basis") != "spill")
    most, least = _shares(context, flows)
    context.program.columns.lower[np.flatnonzero(least < 0)] = -np.inf
    uneven = context.rows("availability").filter(basis="reverse")["asset"].unique().implode()
    apart = flows.filter(~pl.col("two_way") | pl.col("asset").is_in(uneven))
    _bound(context, apart, most, upper=True)
    both_ways = with_column_of(flows.filter("two_way"), flows, "reverse")
    pairs = context.by_step(both_ways.filter(basis="activity"), ["column", "reverse"])
    forward, backward = pairs["column"].to_numpy(), pairs["reverse"].to_numpy()
    most[forward] = np.maximum(most[forward], most[backward])
    _bound(context, both_ways.with_columns(basis=pl.lit("activity")), most, upper=True)
    loaded = context.rows("availability").filter(pl.col("min") != 0).select("asset", "basis").unique()
    _bound(context, flows.join(loaded, on=["asset", "basis"], how="semi"), least, upper=False)


def limit_steps(context: Context, flows: pl.DataFrame) -> None:
    program = context.program
    limits = context.rows("step_limits").rename({"mode": "only_mode"})
    if limits.is_empty():
        return
    keys = ["asset", "basis", "only_mode"]
    spans = limits.select(*keys, "test_case", "period").unique(maintain_order=True)
    named = overlap(context.runs, spans.join(context.assets, on="asset", how="semi")).unique().sort("run", *keys)
    lines = program.lines.add("step_limits", named, -np.inf, np.inf)
    context.bound_by_step(overlap(lines, limits, keys))
    terms = flows.join(lines.select("run", *keys, "line"), on=["run", "asset", "basis"])
    terms = context.by_step(in_mode(terms), ["line", "column"], "capacity", "basis")
    program.put(terms, 1.0)
    # An empty min keeps the floor of 0; -inf, like any negative number, lifts it.
    floors = context.by_step(overlap(lines, limits.filter(pl.col("min") < 0), keys), ["line"])
    signed = terms.filter(pl.col("capacity").is_null(), pl.col("line").is_in(floors["line"].implode()))
    program.columns.lower[signed["column"].to_numpy()] = -np.inf


def in_mode(terms: pl.DataFrame) -> pl.DataFrame:
    """The flows that a limit on `only_mode` counts; an empty one sums over the modes."""
    return terms.filter(pl.col("only_mode").is_null() | (pl.col("only_mode") == pl.col("mode")))


def _shares(context: Context, flows: pl.DataFrame) -> tuple[Floats, Floats]:
    """For each column, the most and the least that it may be per unit of capacity."""
    count = len(context.program.columns)
    most, least = np.ones(count), np.zeros(count)
    availability = context.rows("availability")
    for basis in STORAGE_SIZES:
        ours = flows.filter(basis=basis)
        if basis == "reverse":
            pairs = context.by_step(with_column_of(ours, flows, "activity"), ["column", "activity"])
            most[pairs["column"].to_numpy()] = np.maximum(most[pairs["activity"].to_numpy()], 0)
        keys = ours.select("run", "test_case", "period", "asset", "vintage", "column")
        given = overlap(keys, availability.filter(basis=basis).drop("basis"), ["asset"])
        given = context.by_step(given, ["column"], "value", "min")
        most[given["column"].to_numpy()] = given["value"].to_numpy()
        least[given["column"].to_numpy()] = given["min"].to_numpy()
    size = pl.coalesce(pl.when(pl.col("basis") == basis).then(name) for basis, name in STORAGE_SIZES.items())
    stored = overlap(flows, context.rows("storage"), ["asset"]).with_columns(size=size)
    sizes = context.by_step(stored, ["column"], "size")
    at = sizes["column"].to_numpy()
    for shares in (most, least):
        shares[at] *= np.where(shares[at] == 0, 0, sizes["size"].to_numpy())
    return most, least


def _bound(context: Context, flows: pl.DataFrame, shares: Floats, *, upper: bool) -> None:
    """Sum the flows of each holder of capacity and basis, and bound that by the first one's share of it."""
    if flows.is_empty():
        return
    program, keys = context.program, [*_HOLDER, "basis"]
    holders = flows.group_by(keys, maintain_order=True).agg(pl.col("column", "capacity", "scale").first())
    lines = program.lines.add("capacity" if upper else "availability: min", holders, -np.inf, np.inf)
    terms = flows.join(lines.select(*keys, "line"), on=keys, nulls_equal=True)
    program.put(context.by_step(terms, ["line", "column"]), 1.0)
    steps = context.by_step(lines, ["line", "column"], "capacity", "scale")
    share = shares[steps["column"].to_numpy()]
    finite = np.isfinite(share)
    program.put(steps, -np.where(finite, share, 0) * steps["scale"].to_numpy(), "capacity")
    if upper:
        program.lines.upper[steps["line"].to_numpy()[finite]] = 0
    else:
        program.lines.lower[steps["line"].to_numpy()[finite & (share != 0)]] = 0
