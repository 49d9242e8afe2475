"""Statistics of prices, and what demand pays at them."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import timeline
from pathcost.errors import MissingInputError
from pathcost.kpi.flows import require_prices
from pathcost.kpi.indexes import PLACE, RUN
from pathcost.kpi.needs import needed, require_rows
from pathcost.kpi.registry import ANNUAL, kpi, ratio
from pathcost.kpi.years import annual_demand
from pathcost.study.findings import cells
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents, memo

_INDEX = (*RUN, *PLACE)
_PRICE, _HOURS = pl.col("price"), pl.col("hours")
_MEAN = ratio("_prices", "_hours")


def _sums(study: Study) -> pl.DataFrame:
    """Hours-weighted sums at each place that has prices. A step of no hours has no price worth the name."""

    def of_piece(prices: pl.DataFrame) -> pl.DataFrame:
        rows = timeline.with_hours(study, prices.select(*_INDEX, "step", price="value")).filter(_HOURS > 0)
        demand = contents(study).rows("demand").select(*_INDEX, "step", "value")
        energy = pl.col("value") * _HOURS
        paid = overlap(rows, demand, PLACE).group_by(_INDEX).agg(_paid=(energy * _PRICE).sum(), _demand=energy.sum())
        sums = rows.group_by(_INDEX).agg(
            _hours=_HOURS.sum(),
            _prices=(_PRICE * _HOURS).sum(),
            _squares=(_PRICE**2 * _HOURS).sum(),
            min=_PRICE.min(),
            max=_PRICE.max(),
        )
        return sums.join(paid, on=_INDEX, how="left")

    require_rows(study, "prices")
    return memo(study, "price_sums", lambda: contents(study).in_pieces("prices", of_piece))


@kpi(
    "currency/energy",
    _INDEX,
    always=(*ANNUAL, "carrier"),
    extremes={"min": pl.col("min").min(), "max": pl.col("max").max()},
    ratios={
        "value": _MEAN,
        "deviation": (ratio("_squares", "_hours") - _MEAN**2).clip(0).sqrt(),
        "demand_weighted": ratio("_paid", "_demand"),
    },
)
def price_statistics(study: Study) -> pl.DataFrame:
    """The mean price over the hours, with its `min`, `max`, standard `deviation` and `demand_weighted` mean."""
    return _sums(study)


@kpi("currency/year", _INDEX, always=ANNUAL)
def consumer_payments(study: Study) -> pl.DataFrame:
    """Demand at prices."""
    needed(study, "demand")
    paid = _sums(study).drop_nulls("_paid")
    demand = annual_demand(study, "hours").filter(pl.col("value") != 0)
    require_prices(study, demand)
    gap = (pl.col("value") - pl.col("_demand").fill_null(0.0)).abs() > 1e-9 * pl.col("value").abs()
    if not (gaps := demand.join(paid, on=_INDEX, how="left").filter(gap)).is_empty():
        place = cells(gaps.sort(_INDEX).row(0, named=True), _INDEX)
        raise MissingInputError(f"prices: a step with demand has no price for {place}. Add its rows.")
    return paid.select(*_INDEX, value="_paid")
