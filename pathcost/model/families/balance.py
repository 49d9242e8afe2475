"""Supply meets demand, for each node and carrier in each step."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.accounting.terms import port_flows
from pathcost.errors import InputError
from pathcost.model.algebra import Index, Linear
from pathcost.model.formulation import Formulation

KIND = "balance"
_PLACE = ("node", "carrier")


def add(model: Formulation) -> None:
    ports = model.ours(port_flows(model.study))
    places = pl.concat([rows.select(_PLACE).unique() for rows in (ports, model.rows("demand"))]).unique().sort(_PLACE)
    balances = model.in_each_step(model.runs.join(places, how="cross", maintain_order="left_right"), *_PLACE)
    (demand,) = balances.lookup(model.rows("demand"), *_PLACE, value=0.0)
    (surplus,) = balances.lookup(model.rows("balances"), *_PLACE, surplus=False)
    direct, later = (
        model.flows.joined(ports.filter(pl.col("to_step").is_null() == now), "asset", "basis") for now in (True, False)
    )

    supply = direct.times("ratio").sum_to(balances) + _delivered(model, later.times("ratio"), balances)
    balance = model.require(KIND, supply.between(demand, np.where(surplus, np.inf, demand)), priced=True)
    model.results["prices"].append(balance.linear * model.per_weight(balances, balances.of_step("hours")))

    # An asset that has ports runs only where one of them applies.
    ported = pl.col("asset").is_in(model.tables.rows("ports")["asset"].unique().implode())
    idle = model.flows.index[ported & pl.col("basis").is_in(["activity", "reverse"])]
    idle &= ~np.isin(model.flows.terms.indices, np.append(direct.terms.indices, later.terms.indices), kind="table")
    model.bound(model.flows, idle, lower=0.0, upper=0.0)


def _delivered(model: Formulation, flows: Linear, balances: Index) -> Linear:
    """Flows that count in another step's balance keep their energy, not their power."""
    index = flows.index
    arrival = index.spread(model.steps.slot(index.keys["run"], index.keys["to_step"]))
    hours = np.where(arrival >= 0, model.steps.slots["energy_hours"].to_numpy()[arrival], 0)
    if not hours.all():
        asset, step = index.spelled("asset", "to_step").row(int(np.argmin(hours)))[:2]
        raise InputError(
            f'ports: "{asset}" delivers to step {step} in a period in which that step has no '
            "hours. Give the step hours there, or narrow the port to other periods."
        )
    return (model.energy(flows) / hours).sum_to(balances, arrival)
