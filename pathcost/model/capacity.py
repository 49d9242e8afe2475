"""The plan: what is built, what stays in service, and yes/no decisions.

Each function returns quantities: `asset`, `vintage`, `period`, `basis`, and the `column` which, times `scale`,
is that quantity. A given amount is a column with equal bounds.
"""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.accounting import fleet
from pathcost.accounting.vintages import service, vintages
from pathcost.model.context import Context
from pathcost.study.schema import BUILT_BASES, ROW, SERVICE_BASES
from pathcost.study.specific import overlap

_VINTAGE = ("asset", "vintage")
_QUANTITY = (*_VINTAGE, "period", "basis", "column", "scale")
_LARGEST_BOUND = 1e14
_ANY_PERIOD = pl.lit(None, pl.Int64)


def decided(context: Context) -> pl.DataFrame:
    """The quantities of a plan that the model chooses."""
    columns = context.program.columns
    possible = vintages(context.study).filter(pl.col("expandable") | (pl.col("stock") > 0), pathway=context.pathway)
    built = columns.add("new_capacity", possible.drop("pathway"), pl.col("stock").fill_null(0), pl.col("stock"))
    shares = context.ours(service(context.study)).filter(pl.col("in_service") > 0)
    shares = shares.select(*_VINTAGE, "period", "position", scale="in_service")
    serving = built.select(*_VINTAGE, "column", "early_retirement").join(
        shares, on=_VINTAGE, maintain_order="left_right"
    )
    new = built.filter("expandable")
    _limit_sizes(context, new)
    stock = built.filter(~pl.col("expandable")).select(_VINTAGE)
    sites = pl.concat([_sites(context, new, shares), columns.add("new_site", stock, 1.0, 1.0)])
    parts = [
        built.with_columns(period=_ANY_PERIOD, basis=pl.lit("new_capacity"), scale=1.0),
        sites.with_columns(period=_ANY_PERIOD, basis=pl.lit("new_site"), scale=1.0),
        serving.filter(~pl.col("early_retirement")).with_columns(basis=pl.lit("capacity")),
        _retiring(context, serving.filter("early_retirement")).with_columns(basis=pl.lit("capacity"), scale=1.0),
        sites.join(shares, on=_VINTAGE, maintain_order="left_right").with_columns(basis=pl.lit("site")),
    ]
    return pl.concat([part.select(_QUANTITY) for part in parts])


def given(context: Context) -> pl.DataFrame:
    """The quantities of the plan in the study's own results."""
    rows = context.ours(fleet.quantities(context.study))
    rows = rows.filter(pl.col("basis").is_in([*BUILT_BASES, *SERVICE_BASES]), pl.col("amount") > 0)
    rows = context.program.columns.add("given capacity", rows, pl.col("amount"), pl.col("amount"))
    return rows.with_columns(scale=1.0).select(_QUANTITY)


def totals(context: Context, plan: pl.DataFrame) -> pl.DataFrame:
    """One `column` for each asset's capacity in each period, so that a step's line has one term for it."""
    program = context.program
    serving = plan.filter(basis="capacity")
    at = serving["column"].to_numpy()
    bounded = serving.with_columns(
        lower=pl.Series(program.columns.lower[at]) * pl.col("scale"),
        upper=pl.Series(program.columns.upper[at]) * pl.col("scale"),
    )
    sums = bounded.group_by("asset", "period", maintain_order=True).agg(pl.col("lower", "upper").sum())
    sums = program.columns.add("capacity", sums, pl.col("lower"), pl.col("upper")).drop("lower", "upper")
    lines = program.lines.add("sum of vintages", sums, 0.0, 0.0)
    program.put(lines, -1.0)
    program.put(serving.join(lines.drop("column"), on=["asset", "period"]), pl.col("scale"))
    return sums


def _retiring(context: Context, serving: pl.DataFrame) -> pl.DataFrame:
    """Capacity that may close early is a column of its own in each period, and can only fall."""
    program = context.program
    rows = program.columns.add("capacity", serving.rename({"column": "built"}), 0.0, np.inf)
    earlier = pl.col("column").shift().over(_VINTAGE).fill_null(pl.col("built"))
    rows = rows.with_columns(earlier=earlier)
    lines = program.lines.add("retirement", rows, pl.when(pl.col("period") == pl.col("vintage")).then(0.0), 0.0)
    program.put(lines, 1.0)
    # Only a life's last period has a share below 1, so the share applies to the period before as it stands.
    program.put(lines, -pl.col("scale"), "earlier")
    return rows


def _limit_sizes(context: Context, new: pl.DataFrame) -> None:
    program = context.program
    capped = new.filter(pl.col("max_size").is_finite()).select(*_VINTAGE, "column", "max_size")
    program.put(program.lines.add("assets: max_size", capped, -np.inf, pl.col("max_size")), 1.0)
    modular = new.drop_nulls("unit_size").select(*_VINTAGE, "unit_size", built="column")
    units = program.columns.add("units", modular, 0.0, np.inf, special=True)
    lines = program.lines.add("assets: unit_size", units, 0.0, 0.0)
    program.put(lines, 1.0, "built")
    program.put(lines, -pl.col("unit_size"))


def _sites(context: Context, new: pl.DataFrame, shares: pl.DataFrame) -> pl.DataFrame:
    """A yes/no column for each vintage on which something depends that way; capacity needs a yes."""
    program = context.program
    counted = [context.rows(name).select("asset", "basis") for name in ("costs", "relation_terms", "limits")]
    assets = pl.concat(counted).filter(pl.col("basis").is_in(["new_site", "site"]))["asset"]
    rows = new.filter(pl.col("asset").is_in(assets.implode()) | (pl.col("min_size") > 0))
    if rows.is_empty():
        return rows.select(*_VINTAGE, "column")
    rows = _with_largest(
        context, rows.select(ROW, *_VINTAGE, "min_size", "max_size", "early_retirement", built="column"), shares
    )
    sites = program.columns.add("new_site", rows, 0.0, 1.0, special=True)
    lines = program.lines.add("site", sites, -np.inf, 0.0)
    program.put(lines, 1.0, "built")
    program.put(lines, -pl.col("largest"))
    lines = program.lines.add("assets: min_size", sites.filter(pl.col("min_size") > 0), 0.0, np.inf)
    program.put(lines, 1.0, "built")
    program.put(lines, -pl.col("min_size"))
    return sites.select(*_VINTAGE, "column")


def _with_largest(context: Context, rows: pl.DataFrame, shares: pl.DataFrame) -> pl.DataFrame:
    """The big-M: the least of `max_size` and of what the limits allow this vintage in any period that it must serve."""
    own = pl.col("period") == pl.col("vintage")
    periods = rows.select(*_VINTAGE, period="vintage").join(shares, on=[*_VINTAGE, "period"], how="full", coalesce=True)
    periods = periods.join(rows.select(*_VINTAGE, "early_retirement"), on=_VINTAGE)
    periods = periods.filter(own | (pl.col("scale").is_not_null() & ~pl.col("early_retirement")))
    limits = overlap(periods, context.rows("limits").drop("vintage", "mode"), ["asset"])
    basis, in_service = pl.col("basis"), pl.col("max") / pl.col("scale").fill_null(1.0)
    allowed = pl.when(own & (basis == "new_capacity")).then("max").when(basis == "capacity").then(in_service)
    allowed_by_limits = limits.group_by(_VINTAGE).agg(allowed=allowed.min())
    rows = rows.join(allowed_by_limits, on=_VINTAGE, how="left", maintain_order="left")
    rows = rows.with_columns(largest=pl.min_horizontal("max_size", "allowed").fill_null(np.inf))
    findings = context.tables.findings()
    findings.refuse(
        "assets",
        rows.filter(pl.col("largest").is_infinite()),
        lambda row: (
            f'"{row["asset"]}" has a yes/no build decision, which needs a bound on its size (a big-M), and '
            f"none can be derived for vintage {row['vintage']}. Give it a max on capacity or new_capacity in limits, "
            "or a max_size here."
        ),
    )
    findings.refuse(
        "assets",
        rows.filter(pl.col("largest").is_between(_LARGEST_BOUND, np.inf, closed="left")),
        lambda row: (
            f'"{row["asset"]}" has a yes/no build decision, and its size is bounded only by {row["largest"]:g}, '
            "which is beyond a solver's precision. Give it a max_size near the largest real size."
        ),
    )
    findings.raise_problems()
    return rows.drop(ROW)
