"""Discounted costs per unit of discounted energy, over the whole pathway. Both are weighted by `hours`."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import table
from pathcost.kpi import ledger
from pathcost.kpi.flows import COSTED_OUTPUTS, FOR_SALES, FOR_TRADE, energy, sales, trade
from pathcost.kpi.indexes import RUN, WHOLE_PATHWAY
from pathcost.kpi.needs import needed
from pathcost.kpi.registry import kpi, ratio
from pathcost.kpi.scan import MeasureOf
from pathcost.kpi.years import annual_demand, present_value
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents

_INDEX = (*WHOLE_PATHWAY, "carrier")
_ASSET = ("pathway", "test_case", "asset")
_PER_CARRIER = ("pathway", "carrier")
_PER_UNIT = {"value": ratio("_costs", "_energy")}
_MEASURES: tuple[MeasureOf, ...] = (*COSTED_OUTPUTS, ledger.running_costs)


@kpi("currency/energy", _INDEX, measures=_MEASURES, always=_PER_CARRIER, ratios=_PER_UNIT)
def levelised_cost(study: Study) -> pl.DataFrame:
    """An asset's own discounted costs per unit of discounted output. Inputs that other assets supply are not in it."""
    return _per_output(study, _own_costs(study))


@kpi(
    "currency/energy",
    _INDEX,
    measures=(*_MEASURES, *FOR_TRADE, *FOR_SALES),
    always=_PER_CARRIER,
    ratios=_PER_UNIT,
)
def levelised_cost_with_inputs(study: Study) -> pl.DataFrame:
    """The same with inputs bought, and other outputs sold, at prices: the price at which the output pays for it all."""
    net_purchases = _discounted(study, trade(study)).select(*_ASSET, _costs=-pl.col("value"))
    own_sales = _discounted(study, sales(study)).rename({"value": "_costs"})
    return _per_output(study, pl.concat([_own_costs(study), net_purchases]), own_sales)


@kpi(
    "currency/energy",
    ("pathway", "test_case", "carrier"),
    measures=[ledger.running_costs],
    combine={"_costs": pl.col("_costs").first(), "_energy": pl.col("_energy").sum()},
    ratios=_PER_UNIT,
)
def system_levelised_cost(study: Study) -> pl.DataFrame:
    """All discounted costs per unit of discounted demand: for one carrier, or for those that are grouped."""
    needed(study, "demand")
    cases = contents(study).runs.select("pathway", "test_case").unique()
    demand = present_value(study, annual_demand(study, "hours")).select(*cases.columns, "carrier", _energy="value")
    rows = pl.concat([demand, cases.join(demand.select("carrier").unique(), how="cross")], how="diagonal")
    costs = ledger.costs(study).group_by(cases.columns).agg(_costs=pl.col("discounted").sum())
    return rows.join(costs, on=cases.columns, how="left")


def _own_costs(study: Study) -> pl.DataFrame:
    return ledger.costs(study).select(*_ASSET, _costs="discounted")


def _discounted(study: Study, annual: pl.DataFrame) -> pl.DataFrame:
    """`value` by asset and carrier, at the weights of that asset's costs."""
    rows = table.of(study).discount(annual.select(*RUN, "asset", "carrier", annual="value", basis=pl.lit("activity")))
    return rows.select(*_ASSET, "carrier", value="discounted")


def _per_output(study: Study, costs: pl.DataFrame, *by_carrier: pl.DataFrame) -> pl.DataFrame:
    """Costs are never split between carriers, so each output of an asset bears them all, even one that is idle."""
    output = _discounted(study, energy(study, COSTED_OUTPUTS)).rename({"value": "_energy"})
    ports = contents(study).rows("ports").filter(pl.col("ratio") > 0).select(*_ASSET, "carrier").unique()
    could_give = overlap(contents(study).runs.select("pathway", "test_case").unique(), ports)
    gives = output.filter(pl.col("_energy") > 0).select("pathway", "asset", "carrier")
    carriers = pl.concat([gives, could_give.select(gives.columns)]).unique()
    rows = pl.concat([output, *by_carrier], how="diagonal").join(carriers, on=carriers.columns)
    rows = pl.concat([rows, costs.join(carriers, on=["pathway", "asset"])], how="diagonal")
    return ledger.at_nodes(study, rows, ["_costs", "_energy"])
