"""The land-use emulator. Each land scenario is a technology without capacity, whose activity is its share."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.message_ix.horizon import Horizon
from pathcost.io.importers.message_ix.scenario import Scenario, joined
from pathcost.io.importers.message_ix.structure import YEAR

_SHEETS = {
    "land_cost": "var_cost",
    "land_input": "input",
    "land_output": "output",
    "land_emission": "emission_factor",
    "LAND": "ACT",
}
IS_LAND = pl.col("technology").str.starts_with("land|")
_CHOSEN_FROM = ("land_cost", "land_input", "land_output")


def add_as_technologies(scenario: Scenario, horizon: Horizon) -> None:
    if not scenario.filled & {*_CHOSEN_FROM, "land_emission"}:
        return
    given = {name: _as_technology(scenario[name].filter(horizon.holds)) for name in _SHEETS}
    for name, rows in given.items():
        scenario.extend(_SHEETS[name], rows)
    flows = pl.concat([given["land_input"], given["land_output"]]).filter(pl.col("to_step") != YEAR)
    scenario.leave_unmodelled(
        "land_input or land_output",
        flows.join(scenario["time_relative"], left_on="to_step", right_on="step", how="semi"),
        lambda row: f'"{row["asset"]}" has a flow in "{row["to_step"]}", a slice of time_relative',
    )
    shares = pl.concat(given[name].select("asset", "technology", "node", "period", "mode") for name in _CHOSEN_FROM)
    shares = shares.with_columns(relation=pl.lit("LAND"), node_rel="node", year_rel="period", value=1.0)
    for name in ("relation_activity", "relation_lower", "relation_upper"):
        scenario.extend(name, shares)
    scenario.extend("cat_tec", scenario["type_tec_land"].join(shares.select("technology").unique(), how="cross"))


def _as_technology(rows: pl.DataFrame) -> pl.DataFrame:
    technology = joined(pl.lit("land"), "land_scenario")
    return rows.rename({"step": "to_step"}, strict=False).with_columns(
        technology=technology,
        asset=joined("node", technology),
        port_node="node",
        vintage="period",
        mode=pl.lit("land"),
        step=pl.lit(YEAR),
    )
