"""Inputs, outputs and demand, as ports and balances."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.message_ix import resources
from pathcost.io.importers.message_ix.scenario import VALUE, joined
from pathcost.io.importers.message_ix.structure import UNIT, YEAR, Structure, descendants
from pathcost.io.importers.rounding import TOLERANCE

CARRIER = joined("commodity", "level").alias("carrier")

_PORT = ("asset", "node", "carrier", "to_step")
_NO_CARRIER = "none"


def tables(structure: Structure) -> dict[str, pl.DataFrame]:
    scenario = structure.scenario
    ports = _ports(structure)
    exact = scenario["balance_equality"].join(scenario["level_resource"], on="level", how="anti").select(CARRIER)
    open_ended = ports.select("node", "carrier").unique().join(exact, on="carrier", how="anti")
    demand = _demand(structure, ports, exact).join(structure.steps, on="step", maintain_order="left")
    return {
        "ports": ports,
        "demand": demand.select("node", "carrier", "period", structure.step, value=VALUE / pl.col("hours")),
        "balances": open_ended.sort("node", "carrier").with_columns(surplus=True),
    }


def _demand(structure: Structure, ports: pl.DataFrame, exact: pl.DataFrame) -> pl.DataFrame:
    """The demand at places that have ports. Elsewhere its balance holds or fails, whatever the solution."""
    name = _demand_sheet(structure)
    rows = _balanced(structure, name).filter(VALUE != 0).with_columns(CARRIER)
    unserved = rows.join(ports, on=["node", "carrier"], how="anti", maintain_order="left")
    unserved = unserved.filter(VALUE.abs() > TOLERANCE)
    unmet = (VALUE > 0) | pl.col("carrier").is_in(exact["carrier"].implode())
    structure.findings.warn(
        name,
        unserved.unique(["node", "carrier"], keep="first"),
        lambda row: (
            f'no technology takes or gives "{row["carrier"]}" at "{row["node"]}", so its demand of '
            f"{row['value']:g} in {row['period']} is left out. Add one, or remove the rows."
        ),
    )
    structure.scenario.leave_unmodelled(
        name,
        unserved.filter(unmet),
        lambda row: f'no technology can meet that for "{row["carrier"]}" at "{row["node"]}" in {row["period"]}',
    )
    return rows.join(ports, on=["node", "carrier"], how="semi", maintain_order="left")


def _demand_sheet(structure: Structure) -> str:
    """MACRO, which alone gives a GDP, changes the demand that the solution meets."""
    scenario = structure.scenario
    if not ((scenario["GDP"]["value"] != 0).any() and {"DEMAND", "ACT"} <= scenario.filled):
        return "demand"
    structure.findings.warnings.append(
        f"{structure.findings.label('DEMAND')}: the scenario was solved with MACRO, so the study takes the demand of "
        "this sheet, which the solution meets. It no longer follows prices."
    )
    return "DEMAND"


def _balanced(structure: Structure, name: str) -> pl.DataFrame:
    """A sheet's rows but those on a level of resources or renewables, which has no balance of its own."""
    rows = structure.scenario.numbered(name).filter(structure.in_horizon)
    levels = pl.concat(
        structure.scenario[sheet].with_columns(kind=pl.lit(kind))
        for sheet, kind in (("level_resource", "resources"), ("level_renewable", "renewables"))
    )
    if name != "input":
        structure.findings.warn(
            name,
            rows.join(levels, on="level", maintain_order="left").filter(VALUE != 0),
            lambda row: f'"{row["level"]}" is a level of {row["kind"]}. As in MESSAGEix, this row has no effect.',
        )
    return rows.join(levels, on="level", how="anti", maintain_order="left")


def _ports(structure: Structure) -> pl.DataFrame:
    taken = _balanced(structure, "input").with_columns(-VALUE)
    flows = relative(structure, pl.concat([taken, _balanced(structure, "output")], how="diagonal"))
    extracted = resources.inputs(structure).with_columns(-VALUE, to_step=pl.lit(YEAR))
    flows = pl.concat([flows, extracted], how="diagonal").with_columns(
        CARRIER, node="port_node", to_step=pl.when(pl.col("to_step") != pl.col("step")).then("to_step")
    )
    # A variable ACT exists even where it has no flows, and an asset runs only where it has a port.
    bare = structure.units.select(UNIT).join(flows, on=UNIT, how="anti").join(structure.assets, on="asset")
    usual = flows.sort("node", "carrier").unique("asset", keep="first").select("asset", "carrier", port_node="node")
    bare = bare.join(usual, on="asset", how="left").with_columns(
        node=pl.coalesce("port_node", "node"), carrier=pl.col("carrier").fill_null(_NO_CARRIER), value=0.0
    )
    ports = structure.on_units(pl.concat([flows, bare], how="diagonal"), _PORT, "ratio")
    return structure.shortened(ports, _PORT, "ratio", modes=False)


def relative(structure: Structure, flows: pl.DataFrame) -> pl.DataFrame:
    """In the balance of a slice in `time_relative`, a flow from within it counts by its share of the duration."""
    scenario, hours = structure.scenario, structure.steps.select("step", hours="share")
    links = pl.concat([scenario["map_time"], scenario["map_temporal_hierarchy"]])
    shares = descendants(links, hours["step"]).rename({"parent": "to_step", "child": "step"}).join(hours, on="step")
    shares = shares.join(hours, left_on="to_step", right_on="step")
    shares = shares.select("step", "to_step", share=(pl.col("hours") / pl.col("hours_right")).fill_nan(1.0))
    is_relative = pl.col("to_step").is_in(scenario["time_relative"]["step"].implode())
    flows = flows.join(shares, on=["step", "to_step"], how="left")
    structure.findings.refuse(
        "duration_time",
        flows.filter(is_relative, pl.col("share").is_infinite()).select("to_step").unique(),
        lambda row: f'the time slice "{row["to_step"]}" is in time_relative, but has no duration. Give it one.',
    )
    return flows.with_columns(VALUE * pl.when(is_relative).then(pl.col("share").fill_null(0.0)).otherwise(1.0)).drop(
        "share"
    )
