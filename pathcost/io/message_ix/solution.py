"""The solution sheets, as result tables."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import growth
from pathcost.errors import listing
from pathcost.io.message_ix import resources
from pathcost.io.message_ix.balances import CARRIER
from pathcost.io.message_ix.bounds import DIRECTIONS
from pathcost.io.message_ix.scenario import VALUE, Scenario
from pathcost.io.message_ix.structure import LIFE, YEAR, Structure
from pathcost.study.findings import cells
from pathcost.study.study import Study, contents

_RELAXED = {
    f"{variable}_{side.upper()}": (basis, direction)
    for variable, basis in (("ACT", "activity"), ("CAP_NEW", "new_capacity"))
    for side, direction in DIRECTIONS.items()
}


def objective(scenario: Scenario) -> float | None:
    return None if scenario["OBJ"].is_empty() else float(scenario["OBJ"].item())


def tables(study: Study, structure: Structure) -> dict[str, pl.DataFrame]:
    scenario = structure.scenario
    if not scenario.filled & {"ACT", "CAP", "CAP_NEW", "EXT"}:
        return {}
    lives, grades = structure.lives.filter("has_capacity").select(LIFE), resources.grades(structure)
    needed = {"ACT": structure.units, "CAP_NEW": lives, "EXT": grades}
    if missing := [name for name, rows in needed.items() if not rows.is_empty() and name not in scenario.filled]:
        scenario.findings.warnings.append(
            f"The workbook has a solution without {listing(missing)}, which cannot be costed, so it is left out. "
            "Write the whole solution, or solve the study."
        )
        return {}
    new = lives.filter(pl.col("vintage") == pl.col("period"))
    built = _levels(structure, "CAP_NEW", new).join(structure.horizon.periods, on="period", maintain_order="left")
    activity = _levels(structure, "ACT", structure.units)
    extraction = _levels(structure, "EXT", grades).select("asset", "period", "value", step=pl.lit(YEAR))
    flows = pl.concat([activity, extraction], how="diagonal").filter(VALUE != 0).join(structure.steps, on="step")
    dispatch = flows.group_by("period", "asset", "step", vintage="as_vintage", mode="as_mode")
    results = {
        "builds": built.select("asset", "vintage", capacity=VALUE * pl.col("duration")),
        "dispatch": dispatch.agg(activity=(VALUE / pl.col("hours")).sum()).sort(pl.all()),
    }
    if "CAP" in scenario.filled:
        results["capacity"] = _levels(structure, "CAP", lives).rename({"value": "capacity"})
    elif not lives.is_empty():
        scenario.findings.warnings.append(
            "The workbook's solution has no CAP, so no plant closes early and fixed costs may be too high."
        )
    if (contents(study).rows("growth_limits")["soft_rate"] != 0).any():
        results["relaxations"] = _relaxations(study, structure, activity, built)
    if "PRICE_COMMODITY" in scenario.filled:
        prices = scenario["PRICE_COMMODITY"].filter(structure.in_horizon).join(structure.steps, on="step", how="semi")
        results["prices"] = prices.select("period", "node", CARRIER, "step", "value")
    return results


def _levels(structure: Structure, name: str, variables: pl.DataFrame) -> pl.DataFrame:
    """Add the `value` of each variable that exists. An absent row is 0."""
    given = structure.scenario.numbered(name)
    keys = structure.scenario[name].drop("value").columns
    inside = pl.col("period" if "period" in keys else "vintage") >= structure.horizon.first
    structure.findings.doubt(
        name,
        given.filter(inside, VALUE != 0).join(variables, on=keys, how="anti"),
        lambda row: (
            f"the inputs give no variable for {cells(row, keys)}, so its level of {row['value']:g} is left out. "
            "They may have been changed after the solve."
        ),
    )
    rows = variables.join(given.select(*keys, "value"), on=keys, how="left", maintain_order="left")
    return rows.with_columns(VALUE.fill_null(0.0))


def _relaxations(study: Study, structure: Structure, activity: pl.DataFrame, built: pl.DataFrame) -> pl.DataFrame:
    """As the sheets give them. Without its sheet, a relaxation is the least that the solution needs."""
    scenario = structure.scenario
    keys = ["asset", "basis", "step", "period"]
    running = activity.select("asset", "period", structure.step, "value", basis=pl.lit("activity"))
    quantities = pl.concat(
        [running, built.select("asset", "period", "value", basis=pl.lit("new_capacity"))], how="diagonal"
    )
    quantities = quantities.group_by(keys).agg(VALUE.sum())
    sheets = [
        scenario[name].with_columns(
            structure.step if basis == "activity" else pl.lit(None, pl.String).alias("step"),
            basis=pl.lit(basis),
            direction=pl.lit(direction),
        )
        for name, (basis, direction) in _RELAXED.items()
    ]
    given = pl.concat(sheets, how="diagonal")
    limits = growth.limits(study).filter(pl.col("soft_rate") != 0).with_columns(pl.col("step").cast(pl.String))
    rows = growth.least_relaxations(limits, quantities)
    rows = rows.join(given, on=[*keys, "direction"], how="left", nulls_equal=True, suffix="_given")
    stated = pl.struct("basis", "direction").is_in(given.select(pl.struct("basis", "direction")).to_series().implode())
    rows = rows.with_columns(value=pl.when(stated).then(pl.col("value_given").fill_null(0.0)).otherwise(VALUE))
    return rows.select("period", *growth.LIMIT, "value").sort(pl.all())
