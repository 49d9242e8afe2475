"""Checks that span several cells, rows or tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

import polars as pl

from pathcost.study.findings import Findings, cells
from pathcost.study.schema import BUILT_BASES, PLAN_BASES, ROW, SERVICE_BASES, SOUND_STATUSES
from pathcost.study.specific import overlap
from pathcost.study.tables import TABLES

if TYPE_CHECKING:
    from pathcost.study.contents import Contents

YEAR_TOLERANCE = 1e-9
_BASIS = pl.col("basis")
_CAPACITY_BASIS = _BASIS.is_in([*BUILT_BASES, *SERVICE_BASES])


def check_table(contents: Contents, name: str, findings: Findings) -> None:
    """What can be said of one table, given the assets."""
    table, rows = TABLES[name], contents.full(name)
    if rows.is_empty():
        if name in ("periods", "steps", "pathways", "test_cases", "assets"):
            findings.problems.append(f"{findings.label(name)}: the table has no rows. Add at least one.")
        return
    top = "value" if name == "availability" else "max"
    if "min" in rows.columns:
        least = pl.col("min").fill_null(0.0) if name == "availability" else pl.col("min")
        findings.refuse(
            name,
            rows.filter((least > pl.col(top)) | (least == float("inf")) | (pl.col(top) == float("-inf"))),
            lambda row: f"{top} = {row[top]} is below min = {row['min'] or 0}. Correct one of them.",
        )
    if name in ("costs", "relation_terms", "limits"):
        _check_axes_fit_basis(name, rows, findings)
    if (
        "asset" in table.key_names
        and name not in ("assets", "dispatch")
        and contents.full("assets")["lifetime"].has_nulls()
    ):
        _check_capacity_is_there(contents, name, rows, findings)
    if "step" in table.axes and not table.result and name != "steps":
        _doubt_absent_steps(contents, name, rows, findings)
    if name == "inflow":
        findings.refuse(
            name,
            rows.unique("asset", keep="first").join(contents.full("storage"), on="asset", how="anti"),
            lambda row: f'asset "{row["asset"]}" is not a storage, so it cannot take inflow. Add it to storage.',
        )


def check_inputs(contents: Contents, findings: Findings) -> None:
    _check_periods(contents, findings)
    if contents.full("test_cases")["weight"].sum() == 0:
        findings.problems.append(f"{findings.label('test_cases')}: the weights sum to 0. Give one a weight above 0.")
    _check_assets(contents, findings)
    _check_pathways_have_assets(contents, findings)
    _check_two_way(contents, findings)
    _check_storage(contents, findings)
    _check_construction(contents, findings)
    _check_relations(contents, findings)
    findings.refuse(
        "growth_limits",
        contents.full("growth_limits").filter(_CAPACITY_BASIS & pl.col("step").is_not_null()),
        lambda row: "a limit on new_capacity cannot name a step. Leave step empty.",
    )
    stepped = overlap(contents.runs, contents.rows("steps").select("pathway", "test_case", "period").unique())
    findings.refuse(
        "steps",
        contents.runs.join(stepped, on=contents.runs.columns, how="anti"),
        lambda row: f"there is no step for {cells(row, contents.runs.columns)}. Add its steps.",
    )


def check_results(contents: Contents, findings: Findings) -> None:
    for name in ("builds", "capacity", "relaxations"):
        if contents.loaded(name) is not None:
            rows = contents.rows(name).join(contents.assets, on="asset", how="semi")
            rows = rows.join(contents.axis("pathway"), on="pathway", how="semi")
            findings.refuse(
                name,
                rows.join(contents.assets, on=["pathway", "asset"], how="anti"),
                lambda row: f'asset "{row["asset"]}" does not exist in pathway "{row["pathway"]}". Add it to assets.',
            )
    findings.refuse(
        "capacity",
        contents.full("capacity").filter((pl.col("vintage") > pl.col("period")) & (pl.col("capacity") != 0)),
        lambda row: f"vintage {row['vintage']} cannot be in service in period {row['period']}. Correct one of them.",
    )
    findings.doubt(
        "outcomes",
        contents.full("outcomes").filter(~pl.col("status").is_in(SOUND_STATUSES)),
        lambda row: f'these results are not an optimum: the solve ended with status "{row["status"]}".',
    )


def spans(contents: Contents, *, label_is_last_year: bool) -> pl.DataFrame:
    """History and periods in order, with `first_year` and the `gap` in years since the one before ended."""
    names = [ROW, "period", "duration", "first_year", "discount_rate"]
    parts = [contents.full(name).select(*names, table=pl.lit(name)) for name in ("history", "periods")]
    first = pl.col("first_year").fill_null(pl.col("period") - (pl.col("duration") - 1) * label_is_last_year)
    ordered = pl.concat(parts).sort("table", "period").with_columns(first)
    return ordered.with_columns(
        gap=pl.col("first_year") - (pl.col("first_year") + pl.col("duration")).shift(), before=pl.col("period").shift()
    )


def refuse_overlaps(periods: pl.DataFrame, findings: Findings) -> None:
    for name in ("history", "periods"):
        findings.refuse(
            name,
            periods.filter((pl.col("gap") < -YEAR_TOLERANCE) & (pl.col("table") == name)),
            lambda row: (
                f"period {row['period']} starts in {row['first_year']:g} and overlaps period {row['before']}, "
                f"which runs to the end of {row['first_year'] - row['gap'] - 1:g}. Correct duration or first_year."
            ),
        )


def _check_periods(contents: Contents, findings: Findings) -> None:
    """Only the convention knows which end a label stands for, so refuse here what fits neither."""
    forward, backward = (spans(contents, label_is_last_year=last) for last in (False, True))
    if (backward["gap"].abs() > YEAR_TOLERANCE).any():
        refuse_overlaps(forward.unique(["table", "period"], keep="first"), findings)
    first: int = contents.full("periods").select(pl.col("period").min()).item()
    findings.refuse(
        "stock",
        contents.full("stock").filter(pl.col("vintage") >= pl.lit(first, pl.Int64)),
        lambda row: (
            f"vintage {row['vintage']} is not before the first period, {first}. "
            "For a plant that is already decided, set min and max of its new_capacity in limits."
        ),
    )


def _doubt_absent_steps(contents: Contents, name: str, rows: pl.DataFrame, findings: Findings) -> None:
    steps = contents.full("steps").select("pathway", "test_case", "period", "step")
    if all(steps[axis].null_count() == steps.height for axis in steps.columns[:-1]):
        return
    named = rows.drop_nulls("step").select(ROW, *steps.columns).unique(steps.columns, keep="first")
    findings.doubt(
        name,
        named.join(steps, on="step", how="semi").join(overlap(steps, named), on=ROW, how="anti"),
        lambda row: f"this row wins nowhere: steps has no {cells(row, steps.columns)}. Add that step, or remove it.",
    )


def _check_axes_fit_basis(name: str, rows: pl.DataFrame, findings: Findings) -> None:
    planned = rows.filter(_BASIS.is_in(PLAN_BASES))
    unfit = {"mode": planned, "vintage": planned.filter(_BASIS == "year")}
    if name == "limits":
        unfit["vintage"] = rows.filter(~_BASIS.is_in(BUILT_BASES))
    else:
        unfit["step"] = planned
    for axis, candidates in unfit.items():
        findings.refuse(
            name,
            candidates.drop_nulls(axis).with_columns(axis=pl.lit(axis)),
            lambda row: f"with basis {row['basis']}, this cannot differ by {row['axis']}. Leave {row['axis']} empty.",
        )


def _check_capacity_is_there(contents: Contents, name: str, rows: pl.DataFrame, findings: Findings) -> None:
    lives = contents.full("assets").group_by("asset").agg(pl.col("lifetime").max())
    unlimited = lives.filter(pl.col("lifetime").is_null())["asset"]
    rows = rows.filter(pl.col("asset").is_in(unlimited.implode()))
    if name == "availability":
        findings.doubt(
            name,
            rows.unique("asset", keep="first"),
            lambda row: (
                f'asset "{row["asset"]}" has no lifetime, and so no capacity for its availability to limit. '
                "Give it a lifetime, or bound it in step_limits."
            ),
        )
        return
    needs = pl.lit(name in ("stock", "construction"))
    if name in ("builds", "capacity"):
        needs = pl.col("capacity") != 0
    elif "vintage" in rows.columns:
        needs |= pl.col("vintage").is_not_null()
    if "basis" in rows.columns:
        needs |= _CAPACITY_BASIS
    findings.refuse(
        name,
        rows.filter(needs),
        lambda row: (
            f'asset "{row["asset"]}" has no capacity and no vintages, because it has no lifetime in '
            f"{findings.label('assets')}. Give it one; inf is allowed."
        ),
    )


def _check_assets(contents: Contents, findings: Findings) -> None:
    assets = contents.full("assets")
    lifeless = pl.col("lifetime").is_null()
    sized = pl.col("expandable") | pl.any_horizontal(pl.col("economic_lifetime", "^.*_size$").is_not_null())
    findings.refuse(
        "assets",
        assets.filter(lifeless & ((~lifeless).any().over("asset") | sized)),
        lambda row: f'asset "{row["asset"]}" is given capacity elsewhere, but no lifetime in this row. Fill it in.',
    )
    findings.refuse(
        "assets",
        assets.filter(pl.col("min_size") > pl.col("max_size")),
        lambda row: f"max_size = {row['max_size']} is below min_size = {row['min_size']}. Correct one of them.",
    )
    nodes = contents.full("ports").select("node")
    if not nodes.is_empty():
        placed = assets.drop_nulls("node").join(contents.full("ports"), on="asset", how="semi")
        findings.doubt(
            "assets",
            placed.join(nodes, on="node", how="anti") if _looks_misspelt(placed, nodes) else placed.clear(),
            lambda row: f'no port is at node "{row["node"]}", to which the costs of "{row["asset"]}" go. Check it.',
        )


def _looks_misspelt(placed: pl.DataFrame, nodes: pl.DataFrame) -> bool:
    """Nodes for costs may be a set of their own, such as countries; a few strays among port nodes are suspect."""
    return placed.join(nodes, on="node", how="anti").height * 2 < placed.height


def _check_pathways_have_assets(contents: Contents, findings: Findings) -> None:
    if contents.full("assets")["pathway"].null_count() == contents.full("assets").height:
        return
    for name, table in TABLES.items():
        if not table.result and "asset" in table.key_names and contents.loaded(name) is not None:
            rows = contents.full(name).drop_nulls("pathway")
            findings.doubt(
                name,
                rows.join(contents.assets, on=["pathway", "asset"], how="anti"),
                lambda row: f'this row wins nowhere: "{row["asset"]}" does not exist in pathway "{row["pathway"]}".',
            )


def _port_counts(contents: Contents, assets: pl.DataFrame) -> pl.DataFrame:
    """The number of ports of these assets in each pathway."""
    ports = overlap(contents.axis("pathway"), contents.full("ports").join(assets, on="asset", how="semi"))
    counts = ports.group_by("pathway", "asset").agg(count=pl.struct("node", "carrier").n_unique())
    return assets.select(ROW, "asset").join(counts, on="asset")


def _check_storage(contents: Contents, findings: Findings) -> None:
    if (stores := contents.full("storage")).is_empty():
        return
    findings.refuse(
        "storage",
        _port_counts(contents, stores.unique("asset", keep="first")).filter(pl.col("count") > 1),
        lambda row: (
            f'storage "{row["asset"]}" has {row["count"]} ports, and charging would run them all backwards. '
            "Give it one, and convert with an asset of its own."
        ),
    )


def _check_two_way(contents: Contents, findings: Findings) -> None:
    lines = contents.full("assets").filter("two_way").select(ROW, "asset")
    if lines.is_empty():
        return
    findings.refuse(
        "assets",
        _port_counts(contents, lines).filter(pl.col("count") != 2),
        lambda row: f'two_way asset "{row["asset"]}" has {row["count"]} ports. Give it exactly two.',
    )
    findings.refuse(
        "assets",
        lines.join(contents.full("storage"), on="asset", how="semi"),
        lambda row: f'asset "{row["asset"]}" is both two_way and a storage. Storage runs both ways: clear two_way.',
    )
    costs = contents.full("costs").join(lines, on="asset", how="semi")
    forward = costs.filter((_BASIS == "activity") & (pl.col("value") != 0)).unique("asset", keep="first")
    findings.doubt(
        "costs",
        forward.join(costs.filter(_BASIS == "reverse"), on="asset", how="anti"),
        lambda row: (
            f'two_way asset "{row["asset"]}" pays this on its forward flow only. '
            "Add a row with basis reverse, at 0 if the other direction is free."
        ),
    )


def _check_construction(contents: Contents, findings: Findings) -> None:
    shares = contents.rows("construction")
    if shares.is_empty():
        return
    vintages = contents.axis("vintage").join(contents.axis("period"), left_on="vintage", right_on="period")
    shares = overlap(vintages.join(contents.axis("pathway"), how="cross"), shares, ["asset"])
    keys = ["asset", "relation", "pathway", "vintage"]
    totals = shares.group_by(keys).agg(pl.col(ROW).min(), pl.col("share").sum()).sort(keys)
    findings.refuse(
        "construction",
        totals.filter((pl.col("share") - 1).abs() > 1e-9),
        lambda row: f"the shares of {cells(row, keys)} sum to {row['share']:.10g}. Make them sum to 1.",
    )
    terms = contents.full("relation_terms").filter(_BASIS.is_in(BUILT_BASES))
    findings.refuse(
        "construction",
        shares.drop_nulls("relation").join(terms, on=["asset", "relation"], how="anti"),
        lambda row: f'relation "{row["relation"]}" has no term on the new_capacity of "{row["asset"]}". Add one.',
    )


def _check_relations(contents: Contents, findings: Findings) -> None:
    relations, terms = contents.rows("relations"), contents.full("relation_terms")
    if relations.is_empty():
        return
    active = relations.filter(pl.any_horizontal(pl.col("min", "max", "price").is_not_null()))
    findings.doubt(
        "relations",
        active.unique("relation", keep="first").join(terms, on="relation", how="anti"),
        lambda row: f'relation "{row["relation"]}" has no terms, so its sum is 0. Add them to relation_terms.',
    )
    stepwise = relations.filter(pl.col("step").is_not_null() & pl.col("price").is_not_null())
    findings.refuse(
        "relations",
        stepwise.join(terms.filter(_BASIS.is_in(PLAN_BASES)), on="relation", how="semi").unique("relation"),
        lambda row: (
            f'relation "{row["relation"]}" has a price by step, and a term that does not follow dispatch. '
            "Put that term in a relation of its own."
        ),
    )
    summed = overlap(contents.runs, relations.filter(pl.col("scope") != "step").drop("step").unique())
    horizon = (pl.col("scope") == "horizon").any().over("relation", "pathway", "test_case")
    summed = summed.with_columns(period=pl.when(~horizon).then("period"))
    versions = pl.struct("scope", "min", "max").n_unique().over("relation", "pathway", "test_case", "period")
    findings.refuse(
        "relations",
        summed.filter(versions > 1),
        lambda row: (
            f'the rows of relation "{row["relation"]}" give one sum different scopes or bounds. '
            "Repeat the same scope, min and max in each, or use a second relation."
        ),
    )
