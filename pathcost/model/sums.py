"""The quantities that `Model.sum` offers, chosen and grouped as the KPIs of the same names are."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import polars as pl

from pathcost.accounting import grouping
from pathcost.accounting.emissions import emission_terms
from pathcost.accounting.grouping import By, Where
from pathcost.accounting.terms import node_shares, port_flows
from pathcost.accounting.unit_labels import capacity_units
from pathcost.errors import InputError, listing, suggestion, warn
from pathcost.model.algebra import Index, Linear, stack
from pathcost.model.families import costs, quadratic, relations
from pathcost.model.formulation import Formulation
from pathcost.study.schema import FLOW_BASES, SWITCHING_BASES

_ASSET = ("pathway", "period", "asset", "technology", "node")
_RUN = (*_ASSET, "test_case")


@dataclass(frozen=True)
class _Quantity:
    keys: tuple[str, ...]
    parts: Callable[[Formulation], list[Linear]]
    annual: bool = True
    """Figures for one year are never added over periods."""


def _with_origin(model: Formulation, basis: str) -> Linear:
    amounts = model.quantity(basis)
    stock = model.rows("stock").select("asset", "vintage", origin=pl.lit("stock"))
    rows = amounts.index.keys.join(stock, ["asset", "vintage"], "left")
    return amounts.pick(rows.with_columns(pl.col("origin").fill_null("new")))


def _builds(model: Formulation) -> list[Linear]:
    return [_at_nodes(model, _with_origin(model, "new_capacity").where(origin="new").with_keys(period="vintage"))]


def _capacity(model: Formulation) -> list[Linear]:
    return [_at_nodes(model, _with_origin(model, "capacity"))]


def _production(model: Formulation) -> list[Linear]:
    outputs = model.ours(port_flows(model.study)).filter(pl.col("ratio") > 0, ~pl.col("saved"))
    flows = model.energy(model.flows.joined(outputs, "asset", "basis").times("ratio"))
    return [flows.joined(model.assets.select("asset", "technology"), "asset")]


def _emissions(model: Formulation) -> list[Linear]:
    running, planned = relations.terms(model, emission_terms(model.study)["relation"])
    return [_at_nodes(model, part) for part in (model.energy(running), planned)]


def _cost(model: Formulation) -> list[Linear]:
    if quadratic.squared(model).index.size:
        raise InputError('sum: the study has quadratic costs, so its "cost" is not linear. Sum another quantity.')
    return [_at_nodes(model, part.times("discounted")) for part in (costs.planned(model), costs.running(model))]


def _dispatch(basis: str, model: Formulation) -> list[Linear]:
    return [_at_nodes(model, model.energy(model.flows.where(basis=basis)))]


def _at_nodes(model: Formulation, amounts: Linear) -> Linear:
    return amounts.joined(model.ours(node_shares(model.study)), "asset").times("share")


_QUANTITIES = {
    "builds": _Quantity(_ASSET, _builds, annual=False),
    "capacity": _Quantity((*_ASSET, "origin"), _capacity),
    "production": _Quantity((*_RUN, "carrier", "step"), _production),
    "emissions": _Quantity((*_RUN, "relation"), _emissions),
    "cost": _Quantity((*_RUN, "cost_type"), _cost, annual=False),
    **{
        basis: _Quantity((*_RUN, "vintage", "mode", "step"), partial(_dispatch, basis))
        for basis in (*FLOW_BASES, *SWITCHING_BASES)
    },
}


def grouped(model: Formulation, name: str, by: By, where: Where) -> tuple[Linear, pl.DataFrame]:
    """The sums, each with the one `period` that it lies in, if there is one; and the keys that tell them apart."""
    if name not in _QUANTITIES:
        raise InputError(f'sum: there is no quantity "{name}". {suggestion(name, _QUANTITIES)}')
    quantity, study = _QUANTITIES[name], model.study
    grouped_by = grouping.groups_in(study, quantity.keys, by, where)
    keys = grouping.kept_keys(() if by is None else by, quantity.keys, ["period"] * quantity.annual, grouped_by)
    named = grouping.named_in(where)
    parts = [part.by_step() if "step" in (*keys, *named) else part.over_steps() for part in quantity.parts(model)]
    amounts = stack(parts).with_keys(pathway=pl.lit(model.pathway))
    rows = grouping.with_groups(amounts.index.keys, grouped_by)
    chosen = grouping.condition(study, rows, where, [*quantity.keys, *grouped_by])
    amounts = amounts.pick(rows.filter(chosen))
    _check_choice(model, name, where, amounts, keys)
    if "test_case" in quantity.keys and "test_case" not in keys:
        amounts = amounts.joined(grouping.weights_of_test_cases(study, rows, chosen)).times("_weight")

    # Every period and test case gets an entry, so that two sums line up, and a bound holds where nothing can run.
    axes = [axis for axis in ("period", "test_case") if axis in keys and "step" not in keys]
    others = [key for key in keys if key not in axes]
    groups = amounts.index.keys.select(others).unique() if others else pl.select(_all=0)
    for axis in axes:
        groups = groups.join(grouping.admitted(model.tables.axis(axis), rows, chosen), how="cross")
    groups = grouping.in_order(study, groups, keys)
    if "period" not in keys:
        periods = grouping.admitted(model.tables.axis("period"), rows, chosen)["period"]
        groups = groups.with_columns(period=pl.lit(periods[0] if len(periods) == 1 else None, pl.Int64))
    total = amounts.with_keys(_all=0).sum_to(Index(groups.with_columns(_all=0), [*keys, "_all"]))
    return total, groups.select(keys or "period")


def _check_choice(model: Formulation, name: str, where: Where, amounts: Linear, keys: list[str]) -> None:
    if not amounts.index.size:
        if isinstance(where, pl.Expr):
            raise InputError(f'sum: where matches no "{name}" in pathway "{model.pathway}". Check the names in it.')
        shown = f" with {dict(where)}" if isinstance(where, Mapping) else ""
        warn(f'sum: pathway "{model.pathway}" has no "{name}"{shown}, so the sum is 0.')
    if name in ("builds", "capacity"):
        rows = amounts.index.keys.join(capacity_units(model.study), "asset")
        if not (mixed := rows.filter(pl.col("unit").n_unique().over(keys or pl.lit(0)) > 1)).is_empty():
            units = listing(mixed["unit"].unique().sort())
            raise InputError(f'sum: this would add up "{name}" in different units ({units}). Narrow it with where.')
    if name == "production" and (model.variables.lower[amounts.terms.indices] < 0).any():
        warn('sum: some of these assets can run backwards, and "production" is then net of that, unlike the KPI.')
