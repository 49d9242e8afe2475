"""Capacity from before the horizon, whose life depends on the release of message-ix."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.message_ix.horizon import Horizon
from pathcost.io.importers.message_ix.scenario import VALUE, Scenario
from pathcost.io.importers.rounding import TOLERANCE

_BUILT = ["asset", "vintage"]
_OWN, _FIRST, _WHOLE = pl.col("own"), pl.col("first"), pl.col("whole")


def lifetimes(scenario: Scenario, horizon: Horizon, assets: pl.DataFrame, present: pl.DataFrame) -> pl.DataFrame:
    """The `lifetime` of each historical vintage.

    Release 3.11 takes the vintage's own. Earlier ones take that of the first period, and serve whole periods.
    A workbook does not state its release, so its solution decides. If it has none, the earlier rule is taken only
    where the later one gives capacity no life at all.
    """
    given = scenario["technical_lifetime"].filter(VALUE > 0)
    rows = scenario.numbered("historical_new_capacity").filter(VALUE != 0, pl.col("vintage") < horizon.first)
    rows = rows.join(assets.select("asset", "has_capacity"), on="asset")
    rows = rows.join(given.rename({"value": "own"}), on=_BUILT, how="left")
    rows = rows.join(given.filter(vintage=horizon.first).select("asset", first="value"), on="asset", how="left")
    rows = rows.join(present.select("asset", vintage="period", ran=True), on=_BUILT, how="left")
    rows = rows.join(horizon.years.select(vintage="period", born="start"), on="vintage")
    ages = rows.join(horizon.periods, how="cross").with_columns(age=pl.col("start") - pl.col("born"))
    begun = ages.filter(pl.col("age") < _FIRST)
    ends = begun.group_by(_BUILT).agg(whole=(pl.col("age") + pl.col("duration")).max(), last=pl.col("age").max())
    rows = rows.join(ends, on=_BUILT, how="left").with_columns(_WHOLE.fill_null(_FIRST))
    ends_alike = _OWN.is_between("last", _WHOLE, closed="right")
    earlier = pl.when(ends_alike | pl.col("ran") & (_OWN > _WHOLE)).then(_OWN).otherwise(_WHOLE)

    levels = pl.concat(scenario[name].select(*_BUILT, "period", "value") for name in ("CAP", "ACT"))
    unlived = pl.col("has_capacity") & _OWN.is_null()
    outliving = begun.filter(~unlived, pl.col("age") >= _OWN.fill_null(0.0))
    outliving = outliving.join(levels.filter(VALUE > TOLERANCE), on=[*_BUILT, "period"])
    scenario.findings.warn(
        "historical_new_capacity",
        outliving.sort(*_BUILT, "period").head(1),
        lambda row: (
            f'the solution has vintage {row["vintage"]} of "{row["asset"]}" in {row["period"]}, after its '
            "technical_lifetime. So it is from message-ix 3.10 or earlier, and as there, all stock takes the "
            f"lifetime of {horizon.first}."
        ),
    )
    lifeless = rows.filter(unlived & (_FIRST.is_null() | pl.col("last").is_not_null()))
    listed = lifeless.join(levels, on=_BUILT, how="semi")
    lent = unlived & (levels.is_empty() or not listed.is_empty()) | (not outliving.is_empty())
    scenario.findings.warn(
        "historical_new_capacity",
        lifeless.with_columns(lent=lent & _FIRST.is_not_null()),
        lambda row: (
            f'vintage {row["vintage"]} of "{row["asset"]}" has no technical_lifetime. '
            + (
                f"It takes that of the first period, {row['first']:g} years, as in message-ix up to 3.10; 3.11 drops "
                "such stock."
                if row["lent"]
                else "As in message-ix 3.11, it is never in service."
            )
            + " Add its lifetime."
        ),
    )
    return rows.select(*_BUILT, lifetime=pl.coalesce(pl.when(lent).then(earlier), _OWN))
