"""Dispatch lies between the least and the most that capacity and availability allow."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.model.algebra import Index, Linear
from pathcost.model.formulation import Formulation
from pathcost.solver.matrix import Floats
from pathcost.study.schema import STORAGE_SIZES

_HOLDER = ("run", "asset", "vintage")


def add(model: Formulation) -> None:
    availability = model.rows("availability")
    uneven = pl.col("asset").is_in(availability.filter(basis="reverse")["asset"].unique().implode())
    rated = model.flows.index.keys.filter("has_capacity")
    for basis in (basis for basis in STORAGE_SIZES if basis in rated["basis"]):
        flows = model.flows.pick(rated.filter(basis=basis))
        use, capacity = _use(model, flows)
        least, most = _shares(model, use.index, basis)
        model.require("capacity", (use <= most * capacity).where(use.index[~pl.col("two_way") | uneven]))
        if least.any():
            model.require("availability: min", (use >= least * capacity).where(least != 0))
            model.bound(flows, least[use.index.find(flows.index, required=True)] < 0, lower=-np.inf)
    if rated["two_way"].any():
        both_ways, capacity = _use(model, model.flows.pick(rated.filter("two_way")))
        forward, backward = (_shares(model, both_ways.index, basis)[1] for basis in ("activity", "reverse"))
        model.require("capacity", both_ways <= np.maximum(forward, backward) * capacity)


def _use(model: Formulation, flows: Linear) -> tuple[Linear, Linear]:
    """The sum of the flows that share a capacity, and that capacity."""
    holders = Index(flows.index.distinct(*_HOLDER).keys.drop("mode"), _HOLDER, model.steps)
    return flows.sum_to(holders), model.capacity.at(holders)


def _shares(model: Formulation, holders: Index, basis: str, *, sized: bool = True) -> tuple[Floats, Floats]:
    """The least and the most of a flow per unit of capacity."""
    usual = np.maximum(_shares(model, holders, "activity", sized=False)[1], 0) if basis == "reverse" else 1.0
    shares = holders.lookup(model.rows("availability").filter(basis=basis), "asset", min=0.0, value=usual)
    if sized:
        (size,) = holders.lookup(model.rows("storage"), "asset", **{STORAGE_SIZES[basis]: 1.0})
        shares = [share * np.where(share == 0, 0, size) for share in shares]
    return shares[0], shares[1]
