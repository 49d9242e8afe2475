"""How the pathways' costs depend on the discount rate."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from pathcost.arguments import checked
from pathcost.errors import InputError
from pathcost.kpi.comparison import curves
from pathcost.kpi.comparison.alternatives import Alternatives, Studies, alternatives
from pathcost.study.settings import as_rate

HIGHEST = 0.3
_NEAR_ZERO = 1e-6


@checked
def rate_sweep(studies: Studies, *, rates: Iterable[float | str] | None = None) -> pl.DataFrame:
    """Each pathway's expected present `value` and `rank` at each `rate`; by default 0, 1%, ... 30%.

    The rate replaces whatever discounts, as in `pathcost.reprice`. Where no cost exists, `value` is empty.
    """
    compared = alternatives(studies)
    compared.totals()  # Bad input is an error, not a rate without a cost.
    wanted = [step / 100 for step in range(round(100 * HIGHEST) + 1)] if rates is None else _checked(rates)
    parts = []
    for rate in wanted:
        totals = _totals_or_none(compared, rate)
        if totals is None:
            totals = compared.totals().with_columns(value=pl.lit(None, pl.Float64), rank=pl.lit(None, pl.Int64))
        parts.append(totals.select("pathway", pl.lit(rate).alias("rate"), "value", "rank"))
    return compared.in_order(pl.concat(parts), ["pathway", "rate"]).with_columns(base_year=compared.base_year())


@checked
def break_even_rates(studies: Studies, baseline: str | None = None) -> pl.DataFrame:
    """Each `rate` from 0 to 30% at which a pathway and the baseline cost the same, and that cost as `value`.

    A pair may have no row or several. One that costs the same at every rate has none, and gets a warning.
    """
    compared = alternatives(studies)
    baseline = compared.baseline(baseline)
    names = np.array(compared.pathways)
    rows = []
    if len(names) > 1:
        pieces, sample = _fitted(compared)
    for place, pathway in enumerate(compared.pathways):
        if pathway == baseline:
            continue
        rates = curves.zeros(pieces, sample, (names == pathway) * 1.0 - (names == baseline))
        if rates is None:
            compared.say(f'"{pathway}" and "{baseline}" cost the same at every rate, so no break-even rate is listed.')
        rows += [(pathway, baseline, rate, _totals(compared, rate)["value"][place]) for rate in rates or []]
    schema = {"pathway": pl.String, "baseline": pl.String, "rate": pl.Float64, "value": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row").with_columns(base_year=compared.base_year())


def cost_curves(compared: Alternatives, rates: curves.Values) -> pl.DataFrame:
    """`rate_sweep` for drawing: interpolated to about 11 digits, so that any number of rates costs the same."""
    pieces, _ = _fitted(compared)
    rates = rates[rates >= pieces[0].low]
    values = curves.evaluate(pieces, rates) / (rates[:, None] if pieces[0].low else 1.0)
    pathways = np.tile(compared.pathways, len(rates))
    return pl.DataFrame({"pathway": pathways, "rate": rates.repeat(values.shape[1]), "value": values.ravel()})


def _checked(rates: Iterable[float | str]) -> list[float]:
    if not (given := list(rates)):
        raise InputError("rates: give a list of at least one rate, such as [0.02, 0.04].")
    return sorted({as_rate(rate, "rates", "rate") for rate in given})


def _totals(compared: Alternatives, rate: float) -> pl.DataFrame:
    return compared.totals([replace(convention, rate=rate) for convention in compared.own])


def _totals_or_none(compared: Alternatives, rate: float) -> pl.DataFrame | None:
    try:
        return _totals(compared, rate)
    except InputError:
        if rate > 0:
            raise
        compared.say("A perpetuity or an endless life has no cost at a rate of 0 or less, so those rates are left out.")
        return None


def _fitted(compared: Alternatives) -> tuple[list[curves.Piece], curves.Sampler]:
    compared.totals()
    endless = _totals_or_none(compared, 0.0) is None
    sample = partial(_sample, compared, endless)
    return curves.fit(sample, _NEAR_ZERO if endless else 0.0, HIGHEST), sample


def _sample(compared: Alternatives, endless: bool, rate: float) -> tuple[curves.Values, curves.Values]:
    """A perpetuity grows like 1/rate towards 0. Times the rate it is smooth, and has the same break-even rates."""
    totals, factor = _totals(compared, rate), rate if endless else 1.0
    return totals["value"].to_numpy() * factor, totals["gross"].to_numpy() * factor
