"""What assets earn at the study's prices, and how that compares with their costs."""

from __future__ import annotations

import polars as pl

from pathcost.kpi import ledger
from pathcost.kpi.costs import discounted_costs, system_costs, total_costs
from pathcost.kpi.flows import COSTED_OUTPUTS, FOR_SALES, FOR_TRADE, energy, sales, trade
from pathcost.kpi.indexes import ASSET_INDEX, PORT_INDEX, WHOLE_PATHWAY
from pathcost.kpi.registry import ANNUAL, kpi, ratio
from pathcost.kpi.years import present_value
from pathcost.study.study import Study

_VALUE = pl.col("value")


@kpi("currency/year", PORT_INDEX, measures=FOR_SALES, always=ANNUAL)
def revenue(study: Study) -> pl.DataFrame:
    """Production at prices."""
    return sales(study)


@kpi("currency/year", ASSET_INDEX, measures=FOR_TRADE, always=ANNUAL)
def net_revenue(study: Study) -> pl.DataFrame:
    """Outputs less inputs, at prices."""
    return ledger.at_nodes(study, trade(study).drop("technology", "node", "carrier"), ["value"])


@kpi(
    "currency/energy",
    PORT_INDEX,
    measures=(*FOR_SALES, *COSTED_OUTPUTS),
    always=ANNUAL,
    ratios={"value": ratio("_revenue", "_energy")},
)
def market_value(study: Study) -> pl.DataFrame:
    """Revenue per unit of production: the price that an asset captures."""
    parts = [sales(study).rename({"value": "_revenue"}), energy(study, COSTED_OUTPUTS).rename({"value": "_energy"})]
    return pl.concat(parts, how="diagonal")


@kpi("currency/year", ASSET_INDEX, measures=(*FOR_TRADE, ledger.running_costs), always=ANNUAL)
def surplus(study: Study) -> pl.DataFrame:
    """Net revenue less system costs: what is left to pay for capacity. `profit` is net revenue less total costs."""
    parts = [
        net_revenue.rows(study).with_columns(profit=_VALUE),
        system_costs.rows(study).select(*ASSET_INDEX, -_VALUE),
        total_costs.rows(study).select(*ASSET_INDEX, profit=-_VALUE),
    ]
    return pl.concat(parts, how="diagonal")


@kpi("share", WHOLE_PATHWAY, measures=(*FOR_TRADE, ledger.running_costs), ratios={"value": ratio("_earned", "_costs")})
def cost_recovery(study: Study) -> pl.DataFrame:
    """Discounted net revenue over discounted costs, for the whole pathway. At 1, an asset just pays its way."""
    earned = present_value(study, net_revenue.rows(study)).rename({"value": "_earned"})
    return pl.concat([earned, discounted_costs.rows(study).select(*WHOLE_PATHWAY, _costs=_VALUE)], how="diagonal")
