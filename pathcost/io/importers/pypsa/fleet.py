"""Assets, their capacity and their costs."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

import polars as pl

from pathcost.accounting.formulas import capital_recovery_factor
from pathcost.errors import InputError, listing, warn
from pathcost.io.importers.pypsa.attributes import PASSIVE, STORING
from pathcost.io.importers.pypsa.bounds import apart, meeting, roomy
from pathcost.io.importers.pypsa.component import EVERY, LIVES, Component
from pathcost.io.importers.pypsa.parts import EXTENDABLE, SCALE, UNLIMITED, Parts
from pathcost.io.importers.pypsa.timeline import Timeline
from pathcost.study.defaults import HOURS_PER_YEAR

_OVERNIGHT, _RATE, _LIFETIME = pl.col("overnight_cost"), pl.col("discount_rate"), pl.col("lifetime")
_FREE = _LIFETIME.is_infinite() & (_RATE <= 0)
_FINANCED = _OVERNIGHT.is_not_null() & ~_FREE & (_RATE.abs() < 1) & (_RATE.n_unique().over("position") == 1)
"""Overnight costs that an asset's one interest rate can annualise. The others are handed over as annual costs."""

_LEAST = pl.max_horizontal("nom_min", "nom_set").max().over("position")
_MOST = pl.min_horizontal("nom_max", "nom_set", pl.when("crossed").then(0.0)).min().over("position")
_INEXACT = 1e-2
"""How far below 0 an interior-point solver may leave a capacity of 0."""

_RUNNING_COSTS = (
    ("marginal_cost", "variable", "activity"),
    ("marginal_cost_quadratic", "quadratic", "activity_squared"),
    ("marginal_cost_storage", "storage", "level"),
    ("spill_cost", "spill", "spill"),
    ("stand_by_cost", "stand_by", "status"),
    ("start_up_cost", "start_up", "start_up"),
    ("shut_down_cost", "shut_down", "shut_down"),
)


def tables(parts: Parts) -> dict[str, pl.DataFrame]:
    """`assets`, `stock`, `builds`, and the `limits` on capacity."""
    for component in parts.assets:
        _check_sizes(parts, component)
    rows = pl.concat([_fleet(component, parts.timeline) for component in parts.assets])
    new = rows.filter("expandable")
    limits = new.select("asset", "min", "max", basis=pl.lit("new_capacity"), period="vintage")
    return {
        "assets": rows.select(
            "asset",
            "technology",
            "node",
            "economic_lifetime",
            "interest_rate",
            "two_way",
            "expandable",
            "unit_size",
            vintage=pl.when("expandable").then("vintage"),
            lifetime=pl.when("expandable").then("service").otherwise("economic_lifetime"),
        ),
        "stock": rows.filter("existing").select("asset", "vintage", "capacity", lifetime="service"),
        "limits": limits.drop_nulls("period").filter(pl.any_horizontal(pl.col("min", "max").is_not_null())),
        "builds": new.select("asset", "vintage", "capacity"),
    }


def annual_capital_cost(timeline: Timeline) -> pl.Expr:
    years_modelled = float(timeline.steps["hours"].sum()) / len(timeline.labels) / HOURS_PER_YEAR
    return (_OVERNIGHT * capital_recovery_factor(_RATE, _LIFETIME) * years_modelled).fill_null(pl.col("capital_cost"))


def cost_of_given_sizes(parts: Parts) -> float:
    """PyPSA's `objective_constant`: what the `p_nom` of the extendable assets would cost."""
    timeline = parts.timeline
    probability = pl.col("test_case").replace_strict(timeline.cases, return_dtype=pl.Float64)
    value = (
        (annual_capital_cost(timeline) + pl.col("fom_cost")) * pl.col("nom") * weight_of_life(timeline) * probability
    )
    return sum(float(c.static.filter(EXTENDABLE & LIVES).select(value.sum()).item()) for c in parts.assets)


def weight_of_life(timeline: Timeline) -> pl.Expr:
    weights = enumerate(timeline.periods["weight"])
    return pl.sum_horizontal(pl.lit(at).is_between("first", "last") * weight for at, weight in weights)


def costs(parts: Parts) -> Iterator[pl.DataFrame]:
    for component in parts.assets:
        _check_capital(component)
        _drop_endless_costs(component)
        share = pl.col("share")
        annual = pl.when(_FINANCED).then(0.0).otherwise(annual_capital_cost(parts.timeline))
        component.static = component.static.with_columns(annual=annual, lump=pl.when(_FINANCED).then(_OVERNIGHT))
        rates = [
            ("investment", "new_capacity", pl.col("lump") * share, ~UNLIMITED),
            ("investment", "capacity", pl.col("annual") * share, ~UNLIMITED),
            ("fixed", "capacity", pl.col("fom_cost") * share, ~UNLIMITED),
        ]
        for attribute, cost_type, basis in _RUNNING_COSTS:
            if attribute in component.inputs:
                paid = pl.col("committable") if basis in ("status", "start_up", "shut_down") else EVERY
                rate = pl.col(attribute) / SCALE ** (2 if basis == "activity_squared" else 1)
                rates.append((cost_type, basis, rate, paid & LIVES))
        if component.name == "stores":
            rates.append(("variable", "reverse", -pl.col("marginal_cost"), LIVES))
            rates.append(("quadratic", "reverse_squared", pl.col("marginal_cost_quadratic"), LIVES))
        for cost_type, basis, value, where in rates:
            named = type_of_marginal_cost(component) if cost_type == "variable" else pl.lit(cost_type)
            columns = {"asset": pl.col("asset"), "cost_type": named, "basis": pl.lit(basis), "value": value}
            yield from (piece.filter(pl.col("value") != 0) for piece in component.spelled(columns, where))


def type_of_marginal_cost(component: Component) -> pl.Expr:
    """PyPSA-Eur prices carbon as a negative marginal cost of the store that stands for the atmosphere."""
    atmosphere = (pl.col("carrier").str.to_lowercase() == "co2") & (component.name == "stores")
    return (
        pl.when("sheds")
        .then(pl.lit("loss_of_load"))
        .when(atmosphere)
        .then(pl.lit("emission"))
        .otherwise(pl.lit("variable"))
    )


def _check_capital(component: Component) -> None:
    if names := component.named(_OVERNIGHT.is_not_null() & _RATE.is_null()):
        raise InputError(f"{component.place}: {listing(names)} has an overnight_cost but no discount_rate. Set it.")
    if names := component.named(_OVERNIGHT.is_not_null() & (_LIFETIME <= 0)):
        raise InputError(f"{component.place}: {listing(names)} has an overnight_cost but no lifetime above 0. Set it.")
    if names := component.named((_OVERNIGHT != 0) & _FREE & LIVES):
        warn(
            f"{component.place}: the overnight_cost of {listing(names)} counts as 0, as in PyPSA, because it is "
            "spread over an endless life at a rate of 0 or less. Give it a lifetime."
        )


def _drop_endless_costs(component: Component) -> None:
    """PyPSA accepts these, as its objective holds no cost of a fixed capacity."""
    rate = _OVERNIGHT.fill_null(pl.col("capital_cost")).abs() + pl.col("fom_cost").abs()
    nominal = component.kind.nominal
    if names := component.named(LIVES & EXTENDABLE & rate.is_infinite()):
        raise InputError(
            f"{component.place}: capital_cost, overnight_cost or fom_cost of {listing(names)} is infinite. "
            f"Write a finite number; to forbid building, set {nominal}_max to 0."
        )
    if names := component.named(LIVES & (rate * pl.col("size")).is_infinite() & ~EXTENDABLE):
        warn(
            f"{component.place}: the capital and fixed costs of {listing(names)} are left out, as in PyPSA's "
            f"objective, because an infinite {nominal} or cost makes them infinite. Make both finite to count them."
        )
    kept = pl.when(rate.is_finite())
    component.static = component.static.with_columns(
        kept.then(pl.col("capital_cost", "fom_cost")).otherwise(0.0), kept.then(_OVERNIGHT)
    )


def _check_sizes(parts: Parts, component: Component) -> None:
    nominal, chosen, found = component.kind.nominal, LIVES & EXTENDABLE, pl.col("nom_opt")
    if names := component.named(chosen & ((inf == _LEAST) | found.is_infinite() | (pl.col("nom_mod") == inf))):
        raise InputError(
            f"{component.place}: {nominal}_min, {nominal}_set, {nominal}_mod or {nominal}_opt of {listing(names)} is "
            "infinite. Write a finite number."
        )
    impossible = pl.when(EXTENDABLE).then(apart(_LEAST, _MOST)).otherwise("crossed")
    parts.lacks("a lower bound above the upper", component.described(LIVES & impossible))
    below = chosen & apart(pl.lit(0.0), _LEAST)
    negative = below & (~roomy(component, below) | pl.col("crossed")) | chosen & apart(pl.lit(0.0), _MOST)
    parts.lacks("capacity below 0", component.described(negative))
    if not parts.network.solved:
        return
    absent = pl.lit(component.typed("nom_opt", None).is_null()) & (f"{nominal}_opt" in component.saved.columns)
    if names := component.named(chosen & (absent | (found < -_INEXACT))):
        warn(
            f"{component.place}: {nominal}_opt of {listing(names)} is NaN or below 0, and counts as 0. "
            "If the network was changed after the solve, solve it again."
        )


def _fleet(component: Component, timeline: Timeline) -> pl.DataFrame:
    periods = timeline.periods
    opening, built = timeline.labels[0], pl.col("build_year")
    starts, ends = periods["first_year"], periods["first_year"] + periods["duration"]

    def at(values: pl.Series, position: pl.Expr) -> pl.Expr:
        return position.replace_strict(range(len(values)), values, default=None, return_dtype=values.dtype)

    sized = LIVES & ~UNLIMITED
    existing = sized & ~EXTENDABLE & ((built < opening) | (not timeline.multi))
    if component.name in STORING:
        # Stock of no size has no dispatch, and this may still release or spill energy.
        filled = (pl.col("initial") != 0) | (component.sets("inflow") if "inflow" in component.inputs else False)
        existing &= (pl.col("size") > 0) | ~filled.any().over("position")
    if "committable" in component.inputs:
        # It may also still pay to stand by or to stop.
        existing &= (pl.col("size") > 0) | ~pl.col("committable")
    dated = (built < opening) & (timeline.multi | ((built > 0) & (built + _LIFETIME > opening)))
    year = pl.when(dated).then(built).otherwise(opening - 1).cast(pl.Int64)
    vintage = pl.when(existing).then(year).otherwise(at(periods["period"], pl.col("first")))
    born = pl.when(existing).then(year).otherwise(at(starts, pl.col("first")))
    end = built + _LIFETIME if timeline.multi else born + _LIFETIME
    # The life must end after the last active period has begun, and no later than the next begins.
    fits = (end > at(starts, pl.col("last"))) & (end <= at(starts, pl.col("last") + 1)).fill_null(True)
    lower, upper = meeting(_LEAST.clip(0), _MOST.clip(0))
    joins = (pl.col("bus0") != pl.col("bus1")) & (pl.col("bus0") != "") & (pl.col("bus1") != "")
    return component.static.select(
        "case",
        "asset",
        "node",
        technology=pl.lit("transformer") if component.name == "transformers" else pl.col("carrier").replace("", None),
        economic_lifetime=pl.when(~(UNLIMITED & LIVES)).then(pl.when(_LIFETIME > 0).then(_LIFETIME).otherwise(1.0)),
        interest_rate=pl.when(_FINANCED).then(_RATE).max().over("position"),
        two_way=joins if component.name in PASSIVE else False,
        existing=existing,
        expandable=sized & ~existing,
        unit_size=pl.when(sized & EXTENDABLE & (pl.col("nom_mod") > 0)).then("nom_mod"),
        vintage=vintage,
        service=pl.when(fits).then(end).otherwise(at(ends, pl.col("last"))) - born,
        capacity=pl.when(EXTENDABLE).then(pl.col("nom_opt").clip(0)).otherwise("size"),
        min=pl.when(~EXTENDABLE).then("size").when(lower != 0).then(lower),
        max=pl.when(~EXTENDABLE).then("size").when(upper.is_finite()).then(upper),
    ).filter(case=0)
