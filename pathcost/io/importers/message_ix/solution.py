"""The solution sheets, as result tables."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import growth
from pathcost.errors import listing
from pathcost.io.importers.message_ix import resources
from pathcost.io.importers.message_ix.balances import CARRIER
from pathcost.io.importers.message_ix.constraints import helper_levels
from pathcost.io.importers.message_ix.constraints.equations import Equations
from pathcost.io.importers.message_ix.growth import DIRECTIONS
from pathcost.io.importers.message_ix.scenario import VALUE, Scenario
from pathcost.io.importers.message_ix.structure import LIFE, UNIT, YEAR, Structure
from pathcost.io.importers.rounding import TOLERANCE
from pathcost.study.findings import cells
from pathcost.study.study import Study, contents

_RELAXED = {
    f"{variable}_{side.upper()}": (basis, direction)
    for variable, basis in (("ACT", "activity"), ("CAP_NEW", "new_capacity"))
    for side, direction in DIRECTIONS.items()
}


def objective(scenario: Scenario) -> float | None:
    return None if scenario["OBJ"].is_empty() else float(scenario["OBJ"].item())


def tables(study: Study, structure: Structure, equations: Equations) -> dict[str, pl.DataFrame]:
    scenario = structure.scenario
    if not _is_solved(scenario):
        return {}
    lives = structure.lives.filter("has_capacity").select(*LIFE, "lifetime")
    activity = _levels(structure, "ACT", structure.units)
    if missing := _missing(study, structure, activity.filter(VALUE.abs() > TOLERANCE)):
        scenario.findings.warnings.append(
            f"The workbook has a solution without {listing(missing)}, which cannot be costed, so it is left out. "
            "Write the whole solution, or solve the study."
        )
        return {}
    capacity = _amounts(structure, "CAP", lives)
    built = _built(structure, capacity)
    extraction = _levels(structure, "EXT", resources.grades(structure))
    extraction = extraction.select("asset", "period", "value", step=pl.lit(YEAR))
    helpers = helper_levels.fitted(equations, activity, capacity, structure.horizon.periods)
    results = {
        "builds": built.select("asset", "vintage", capacity=VALUE * pl.col("duration")),
        "dispatch": _dispatch(structure, pl.concat([activity, extraction, helpers], how="diagonal")),
    }
    had = pl.concat([results["builds"], contents(study).rows("stock").select(results["builds"].columns)])
    if "CAP" in scenario.filled:
        results["capacity"] = capacity.select(*LIFE, capacity="value")
        _note_capacity_from_nothing(structure, capacity.join(had, on=["asset", "vintage"]))
    elif (had["capacity"] > 0).any():
        scenario.findings.warnings.append(
            "The workbook's solution has no CAP, so no plant closes early and fixed costs may be too high."
        )
    if (contents(study).rows("growth_limits")["soft_rate"] != 0).any():
        results["relaxations"] = _relaxations(study, structure, activity, built)
    if "PRICE_COMMODITY" in scenario.filled:
        results["prices"] = _prices(study, structure)
    return results


def _is_solved(scenario: Scenario) -> bool:
    if objective(scenario) is not None or (scenario["ACT"]["value"] != 0).any():
        return True
    if left_over := [name for name in ("CAP", "CAP_NEW", "EXT") if (scenario[name]["value"] != 0).any()]:
        scenario.findings.warnings.append(
            f"The workbook has {listing(left_over)} without ACT or OBJ, which is no solution, so it is left out. "
            "Write the whole solution, or solve the study."
        )
    return False


def _missing(study: Study, structure: Structure, running: pl.DataFrame) -> list[str]:
    """A variable that is 0 throughout has no sheet. These have none, although the rest shows that they are not 0."""
    scenario = structure.scenario
    demanded = (contents(study).rows("demand")["value"] > 0).any()
    on_new_capacity = running.filter(pl.col("as_vintage") >= structure.horizon.first)
    drawing = running.join(resources.inputs(structure).filter(VALUE > 0), on=UNIT, how="semi")
    land = pl.concat(
        scenario[name].filter(structure.in_horizon).select("value") for name in ("land_cost", "land_emission")
    )
    lacks = {
        "ACT": running.is_empty() and (demanded or (not scenario.filled & {"ACT", "CAP"} and objective(scenario) != 0)),
        "CAP_NEW": not on_new_capacity.is_empty() and not scenario.filled & {"CAP", "CAP_NEW"},
        "EXT": not drawing.is_empty() and "EXT" not in scenario.filled,
        "LAND": (land["value"] != 0).any() and "LAND" not in scenario.filled,
    }
    return [name for name, lacking in lacks.items() if lacking]


def _dispatch(structure: Structure, levels: pl.DataFrame) -> pl.DataFrame:
    """A step in which nothing runs gets a row of 0, which tells it from one that was not solved."""
    flows = levels.filter(VALUE != 0)
    zeros = levels.unique("period", keep="first").drop("step").join(structure.steps.select("step"), how="cross")
    zeros = zeros.join(flows, on=["period", "step"], how="anti").with_columns(value=0.0)
    rows = pl.concat([flows, zeros], how="diagonal").join(structure.steps, on="step")
    rows_by_key = rows.group_by("period", "asset", "step", vintage="as_vintage", mode="as_mode")
    return rows_by_key.agg(activity=(VALUE / pl.col("hours")).sum()).sort(pl.all())


def _built(structure: Structure, capacity: pl.DataFrame) -> pl.DataFrame:
    """`CAP_NEW` with its period's `duration`. Without its sheet, it follows from `CAP` in the period of building."""
    new = capacity.filter(pl.col("vintage") == pl.col("period"))
    new = new.join(structure.horizon.periods.select("period", "duration"), on="period", maintain_order="left")
    if "CAP_NEW" in structure.scenario.filled:
        return _amounts(structure, "CAP_NEW", new.drop("value"))
    if not new.is_empty() and "CAP" not in structure.scenario.filled and objective(structure.scenario) is None:
        structure.findings.warnings.append(
            "The workbook's solution has no CAP_NEW, CAP or OBJ, so it counts as building nothing. "
            "If it builds something, write the whole solution."
        )
    return new.with_columns(VALUE / pl.min_horizontal("lifetime", "duration"))


def _amounts(structure: Structure, name: str, variables: pl.DataFrame) -> pl.DataFrame:
    """The levels of a variable that cannot be negative, but for the solver's tolerance."""
    rows = _levels(structure, name, variables)
    structure.findings.warn(
        name,
        rows.filter(VALUE.lt(-TOLERANCE * VALUE.max().clip(100))),
        lambda row: f"the level of {row['value']:g} for {cells(row, LIFE)} is taken as 0. Check the solver's log.",
    )
    return rows.with_columns(VALUE.clip(0))


def _note_capacity_from_nothing(structure: Structure, capacity: pl.DataFrame) -> None:
    excess = capacity.filter(VALUE - pl.col("capacity") > TOLERANCE * VALUE.clip(1))
    structure.scenario.leave_unmodelled(
        "CAP",
        structure.after_gaps().join(excess, on=LIFE, how="semi", maintain_order="left"),
        lambda row: (
            f'more of vintage {row["vintage"]} of "{row["asset"]}" serves in {row["period"]} than was built, which '
            "MESSAGEix allows after a period without rows"
        ),
    )


def _prices(study: Study, structure: Structure) -> pl.DataFrame:
    """GAMS keeps no row for a price of 0."""
    places = contents(study).rows("ports").select("node", "carrier").unique()
    grid = places.join(structure.horizon.periods.select("period"), how="cross")
    grid = grid.join(structure.steps.select("step"), how="cross")
    given = structure.scenario["PRICE_COMMODITY"].filter(structure.in_horizon)
    given = given.join(structure.steps, on="step", how="semi").select("node", CARRIER, "period", "step", "value")
    rows = grid.join(given, on=grid.columns, how="full", coalesce=True)
    return rows.select("period", "node", "carrier", "step", VALUE.fill_null(0.0)).sort(pl.all())


def _levels(structure: Structure, name: str, variables: pl.DataFrame) -> pl.DataFrame:
    """Add the `value` of each variable that exists. An absent row is 0."""
    given = structure.scenario.numbered(name)
    keys = structure.scenario[name].drop("value").columns
    inside = pl.col("period" if "period" in keys else "vintage").is_between(
        structure.horizon.first, structure.horizon.last
    )
    structure.findings.warn(
        name,
        given.filter(inside, VALUE.abs() > TOLERANCE).join(variables, on=keys, how="anti"),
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
