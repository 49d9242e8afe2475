"""The planned quantities of a study's results: what is built, what is in service, what is relaxed."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import totals
from pathcost.accounting.rules import VINTAGE
from pathcost.accounting.vintages import service, vintages
from pathcost.errors import MissingInputError
from pathcost.study.findings import Findings
from pathcost.study.schema import RETIRED, ROW
from pathcost.study.study import Study, contents, memo

_IN_SERVICE = (*VINTAGE, "period")
GONE_BEFORE = pl.col("stock").is_not_null() & (pl.col("age") >= pl.col("lifetime"))
"""In its first period: stock whose life ended before the horizon, and that therefore does not retire in it."""
RELAXATION_BASIS = pl.format("{}_{}", "basis", "direction").alias("basis")
"""A soft limit's relaxation is a quantity like any other, with a basis such as `activity_up`."""


def lacks_builds(study: Study) -> bool:
    """Whether the study could build something, but has no results that say what."""
    expandable = vintages(study).filter("expandable")
    if "builds" in study.tables or expandable.is_empty() or totals.are_given(study):
        return False
    return "capacity" not in study.tables or bool(expandable["priced"].any())


def builds(study: Study) -> pl.DataFrame:
    """The rows of the table `builds`: as given, or as total capacities imply them."""
    if "builds" in study.tables or not totals.are_given(study):
        return contents(study).rows("builds")
    new = totals.by_vintage(study).filter(pl.col("stock").is_null(), pl.col("vintage") == pl.col("period"))
    return new.select(ROW, *VINTAGE, capacity="built", site=pl.lit(None, pl.Float64))


def built(study: Study) -> pl.DataFrame:
    """`capacity` and `site` of each vintage as it was built, stock included."""
    return memo(study, "built", lambda: _built(study))


def in_service(study: Study) -> pl.DataFrame:
    """`capacity` and `site` of each vintage in each period: as given, or by the study's own convention."""
    return memo(study, "in_service", lambda: _in_service(study))


def as_built(study: Study) -> pl.DataFrame:
    """With `stock`. Results with `capacity` and no `builds` show what was built as the most that is ever in service."""
    rows = built(study)
    if "builds" not in study.tables and not totals.are_given(study):
        rows = pl.concat([rows, in_service(study).drop("period")]).group_by(VINTAGE).agg(pl.col("capacity").max())
    return rows.join(vintages(study).select(*VINTAGE, "stock"), on=VINTAGE)


def retired(study: Study) -> pl.DataFrame:
    """The `amount` of each vintage that has left service since the period before, whether by age or early."""
    opening = as_built(study).select(*VINTAGE, built="capacity")
    ages = service(study).select(*_IN_SERVICE, gone=GONE_BEFORE)
    rows = in_service(study).join(opening, on=VINTAGE).join(ages, on=_IN_SERVICE).sort("period")
    before = pl.col("capacity").shift().over(VINTAGE).fill_null(pl.when("gone").then("capacity").otherwise("built"))
    return rows.select(*_IN_SERVICE, amount=before - pl.col("capacity"))


def counts_retirements(study: Study) -> bool:
    return any(RETIRED in contents(study).rows(name)["basis"] for name in ("costs", "relation_terms"))


def quantities(study: Study) -> pl.DataFrame:
    """Every quantity that does not follow dispatch, as `basis` and `amount`; see `coefficients.booked`."""

    def make() -> pl.DataFrame:
        tables = contents(study)
        new = built(study).rename({"capacity": "new_capacity", "site": "new_site"})
        parts = [
            new.unpivot(index=VINTAGE, variable_name="basis", value_name="amount"),
            in_service(study).unpivot(index=_IN_SERVICE, variable_name="basis", value_name="amount"),
            tables.assets.select("pathway", "asset", basis=pl.lit("year"), amount=1.0),
            tables.rows("relaxations").select(
                "pathway", "test_case", "period", "asset", "step", RELAXATION_BASIS, amount="value"
            ),
        ]
        if counts_retirements(study):
            parts.append(retired(study).with_columns(basis=pl.lit(RETIRED)))
        return pl.concat(parts, how="diagonal")

    return memo(study, "quantities", make)


def table_of_builds(study: Study) -> str:
    """The table whose rows a message about what is built should point at."""
    return "capacity" if "builds" not in study.tables and totals.are_given(study) else "builds"


def _built(study: Study) -> pl.DataFrame:
    if lacks_builds(study):
        raise MissingInputError(
            "builds: the table is missing, and the study has assets that can be built. Solve the study, or add "
            "the table with the columns pathway, asset, vintage and capacity (with no rows if nothing is built)."
        )
    known, given, findings = vintages(study), builds(study), contents(study).findings()
    _check_builds(study, given.filter(pl.col("capacity") > 0), findings)
    if "dispatch" in study.tables and not given.is_empty():
        findings.warn(
            "builds",
            known.filter("expandable").select("pathway").unique().join(given, on="pathway", how="anti"),
            lambda row: f'there is no row for pathway "{row["pathway"]}", so it counts as building nothing.',
        )
    findings.settle()
    capacity = pl.coalesce("stock", "capacity", 0.0)
    rows = known.join(given, on=VINTAGE, how="left", maintain_order="left")
    return rows.select(*VINTAGE, capacity=capacity, site=pl.col("site").fill_null((capacity > 0).cast(pl.Float64)))


def _check_builds(study: Study, rows: pl.DataFrame, findings: Findings) -> None:
    known, table = vintages(study), table_of_builds(study)
    findings.refuse(
        table,
        rows.join(known, on=VINTAGE, how="anti"),
        lambda row: f'no row of assets applies to vintage {row["vintage"]} of "{row["asset"]}". Add one.',
    )
    unpriced = known.filter(~pl.col("priced") & pl.col("priced").any().over("pathway", "asset"))
    findings.warn(
        table,
        rows.join(unpriced, on=VINTAGE, how="semi"),
        lambda row: (
            f'"{row["asset"]}" has a new_capacity cost for other vintages but none for {row["vintage"]}, '
            "so this is built for free. Add its cost."
        ),
    )
    findings.warn(
        table,
        rows.join(
            service(study).select(*VINTAGE, "in_service").filter(pl.col("in_service") > 0), on=VINTAGE, how="anti"
        ).join(known, on=VINTAGE, how="semi"),
        lambda row: (
            f'the life of "{row["asset"]}" is rounded down to no period at all, so this is never in service. '
            'Set its life_rounding to "up".'
        ),
    )


def _in_service(study: Study) -> pl.DataFrame:
    tables = contents(study)
    shares = service(study).select(*_IN_SERVICE, "in_service", "stock")
    derived = shares.join(built(study), on=VINTAGE, maintain_order="left")
    derived = derived.with_columns(pl.col("capacity", "site") * pl.col("in_service"))
    if "capacity" not in study.tables:
        return derived.select(*_IN_SERVICE, "capacity", "site")
    if totals.are_given(study):
        rows = derived.drop("capacity").join(totals.by_vintage(study), _IN_SERVICE, "left", maintain_order="left")
        capacity = pl.col("capacity").fill_null(0.0)
        return rows.select(*_IN_SERVICE, capacity, site=pl.col("site") * (capacity > 0))
    given, findings = tables.rows("capacity"), tables.findings()
    findings.refuse(
        "capacity",
        given.filter(pl.col("capacity") != 0).join(shares, on=_IN_SERVICE, how="anti"),
        lambda row: (
            f'"{row["asset"]}" has no vintage {row["vintage"]} in pathway "{row["pathway"]}". '
            "Add it to assets or stock."
        ),
    )
    findings.warn(
        "capacity",
        derived.filter(pl.col("capacity") > 0).unique(VINTAGE, maintain_order=True).join(given, on=VINTAGE, how="anti"),
        lambda row: (
            f'vintage {row["vintage"]} of "{row["asset"]}" is in stock or builds, but has no row here in '
            f'pathway "{row["pathway"]}", so it counts as closed. Add its rows, at 0 if that is right.'
        ),
    )
    if "builds" in study.tables:
        _warn_of_stale_capacity(study, given, findings)
    findings.settle()
    rows = derived.join(given, on=_IN_SERVICE, how="left", suffix="_given", maintain_order="left")
    capacity = pl.col("capacity_given").fill_null(0.0)
    site = pl.col("site") if "builds" in study.tables else pl.col("in_service") * (capacity > 0)
    return rows.select(*_IN_SERVICE, capacity=capacity, site=pl.col("site_given").fill_null(site))


def _warn_of_stale_capacity(study: Study, given: pl.DataFrame, findings: Findings) -> None:
    """Under any convention, no more serves than was built, and all of it does in a first period that it outlives."""
    lives = service(study).select(*_IN_SERVICE, "lifetime", "duration")
    rows = given.join(built(study), on=VINTAGE, suffix="_built").join(lives, on=_IN_SERVICE)
    excess, allowed = pl.col("capacity") - pl.col("capacity_built"), 1e-5 * (1 + pl.col("capacity_built"))
    whole = (pl.col("period") == pl.col("vintage")) & (pl.col("lifetime") >= pl.col("duration"))
    findings.warn(
        "capacity",
        rows.filter((excess > allowed) | (whole & (excess < -allowed))),
        lambda row: (
            f'{row["capacity"]:g} of "{row["asset"]}" is in service, but {row["capacity_built"]:g} of vintage '
            f"{row['vintage']} is in builds or stock. Correct one, or remove this table to have it derived."
        ),
    )
