"""Production, consumption and the energy balance. Their `node` is the port's."""

from __future__ import annotations

import polars as pl

from pathcost.kpi.flows import INPUTS, OUTPUTS, energy
from pathcost.kpi.indexes import PLACE, PORT_INDEX, RUN
from pathcost.kpi.registry import ANNUAL, kpi
from pathcost.kpi.years import annual_demand
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents

_VALUE = pl.col("value")
_ROUNDING = 1e-6
"""A balance counts as closed to within this share of what passes through it."""


@kpi("energy/year", PORT_INDEX, measures=OUTPUTS, always=ANNUAL)
def production(study: Study) -> pl.DataFrame:
    """What assets give at their ports, storage discharge and deliveries by lines included."""
    return energy(study, OUTPUTS)


@kpi("energy/year", PORT_INDEX, measures=INPUTS, always=ANNUAL)
def consumption(study: Study) -> pl.DataFrame:
    """What assets take at their ports, as a positive figure. Demand is in `energy_balance`."""
    return energy(study, INPUTS).with_columns(_VALUE.abs())


@kpi("energy/year", (*PORT_INDEX, "flow"), measures=(*OUTPUTS, *INPUTS), always=ANNUAL)
def energy_balance(study: Study) -> pl.DataFrame:
    """Production (positive), consumption, demand and surplus (negative), which sum to 0 at each node and carrier.

    What an elastic demand gives up has the `flow` "demand_reduction", and is positive.
    Where results do not balance and `balances` allows no surplus, the rest has the `flow` "imbalance".
    """
    parts = {
        "production": energy(study, OUTPUTS),
        "consumption": energy(study, INPUTS),
        "demand_reduction": energy(study, OUTPUTS, saved=True),
        "demand": annual_demand(study).with_columns(-_VALUE),
    }
    rows = pl.concat([part.with_columns(flow=pl.lit(flow)) for flow, part in parts.items()], how="diagonal")
    rest = rows.group_by(*RUN, *PLACE).agg(-_VALUE.sum(), gross=_VALUE.abs().sum())
    rest = rest.filter(_VALUE.abs() > _ROUNDING * pl.col("gross").clip(_ROUNDING))
    balances = contents(study).rows("balances").select("pathway", "period", *PLACE, "surplus")
    rest = rest.join(overlap(rest.select(*RUN, *PLACE), balances, PLACE), on=[*RUN, *PLACE], how="left")
    flow = pl.when(pl.col("surplus") & (_VALUE < 0)).then(pl.lit("surplus")).otherwise(pl.lit("imbalance"))
    return pl.concat([rows, rest.select(*RUN, *PLACE, "value", flow=flow)], how="diagonal")
