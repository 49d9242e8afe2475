"""What the `unit` cells say. MESSAGEix never reads them, so only those that leave no doubt are taken."""

from __future__ import annotations

import re
from typing import Any

import polars as pl

from pathcost.accounting.unit_labels import common
from pathcost.io.importers.message_ix.balances import CARRIER
from pathcost.io.importers.message_ix.scenario import Scenario
from pathcost.io.importers.tables import unit_labels

_POWER = r"[kMGT]?W"
_MILLIONS = r"^([^/\d][^/]*)/kWa?(?:/(?:a|y|yr|year))?$"
"""Beside GWa, an amount per kW or kWa gives millions of that amount."""


def entries(scenario: Scenario, tables: dict[str, pl.DataFrame]) -> dict[str, Any]:
    """The study's `power_unit`, `currency` and `unit_labels`."""
    flows = pl.concat(
        scenario.units(sheet, "commodity", "level").select(CARRIER, "unit", sheet=pl.lit(sheet))
        for sheet in ("demand", "input", "output")
    )
    in_demand, unit = pl.col("sheet") == "demand", pl.col("unit")
    is_power = unit.str.contains(f"^{_POWER}a?(/(a|y|yr|year))?$")
    yearly = unit.str.replace("/(a|y|yr|year)$", "") + "/yr"
    # The unit of an input or output may be that of the commodity, or that of the ratio.
    flows = flows.filter(in_demand | ~(unit.is_null() | unit.str.contains(f"^{_POWER}a?/{_POWER}a?$")))
    flows = flows.with_columns(
        unit=pl.when(is_power).then(unit.str.extract(f"({_POWER})")).when(in_demand).then(yearly)
    )
    flows = flows.filter(in_demand | ~in_demand.any().over("carrier"))
    by_carrier = dict(flows.group_by("carrier").agg(pl.when(unit.n_unique() == 1).then(unit.first())).rows())
    power = common(by_carrier.values()) or ""
    if not re.fullmatch(_POWER, power):
        used = set(tables["ports"]["carrier"]) if "ports" in tables else set()
        return {"unit_labels": unit_labels(carrier={c: u for c, u in sorted(by_carrier.items()) if u and c in used})}
    if power != "GW":
        return {"power_unit": power}
    costs = pl.concat(scenario.units(sheet) for sheet in ("inv_cost", "fix_cost", "var_cost"))
    relations = set(tables["relations"]["relation"]) if "relations" in tables else set()
    factors = scenario.units("emission_factor", "emission").sort("emission").partition_by("emission", as_dict=True)
    emitted = {
        str(name): label for (name,), rows in factors.items() if name in relations and (label := _millions(rows))
    }
    return {"power_unit": power, "currency": _millions(costs), "unit_labels": unit_labels(relation=emitted)}


def _millions(rows: pl.DataFrame) -> str | None:
    amount = common(rows["unit"].str.extract(_MILLIONS))
    return amount and f"1e6 {amount}"
