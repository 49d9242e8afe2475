"""Names that suggest a slip: twins in another case, subtotals, and cost types on the wrong basis."""

from __future__ import annotations

import polars as pl

from pathcost.accounting.conventions import own
from pathcost.study.findings import Describe, Findings
from pathcost.study.schema import BUILT_BASES, PLAN_BASES, ROW
from pathcost.study.study import Study, contents, memo

_DEFINED_IN = {
    "asset": ("assets",),
    "technology": ("assets",),
    "node": ("assets", "ports"),
    "carrier": ("ports",),
    "mode": ("ports",),
    "cost_type": ("costs", "relations"),
    "relation": ("relations",),
    "pathway": ("pathways",),
    "test_case": ("test_cases",),
    "step": ("steps",),
}
_TOTAL = r"(sub-?|grand )?totals?|totaal|totale|sum|summe|zwischensumme|gesamt|insgesamt"
FIXED = pl.col("cost_type").str.contains(r"(?i)fix|fom|o&m|opex|maintenance")
"""Whether a cost type is one of those that are paid for keeping plant, not for building it."""


def _every_name(study: Study) -> pl.DataFrame:
    """Each `name` of each `column`, with the `table` and row that has it first."""

    def make() -> pl.DataFrame:
        parts = []
        for column, table in ((column, table) for column, tables in _DEFINED_IN.items() for table in tables):
            rows = contents(study).loaded(table)
            if rows is not None and rows.schema.get(column) == pl.String:
                row = pl.col(ROW) if table in study.tables else pl.lit(None, pl.UInt32).alias(ROW)
                names = rows.lazy().select(row, name=column, table=pl.lit(table), column=pl.lit(column))
                parts.append(names.filter(pl.col("name").is_first_distinct()).drop_nulls("name"))
        return pl.concat(parts).unique(["column", "name"], keep="first", maintain_order=True).collect()

    return memo(study, "names", make)


def _warn_by_table(findings: Findings, rows: pl.DataFrame, describe: Describe) -> None:
    for (table,), part in rows.group_by("table", maintain_order=True):
        findings.warn(str(table), part.drop(ROW) if part[ROW].has_nulls() else part, describe)


def case_twins(study: Study, findings: Findings) -> None:
    if own(study).sparse_inputs:
        return
    folded = pl.col("name").str.to_lowercase()
    rows = _every_name(study).with_columns(twin=pl.col("name").first().over("column", folded))
    _warn_by_table(
        findings,
        rows.filter(pl.col("name") != pl.col("twin")),
        lambda row: (
            f'{row["column"]} "{row["name"]}" differs only in case from "{row["twin"]}", and counts as another one. '
            "Spell them alike, or give them names that differ more."
        ),
    )


def subtotals(study: Study, findings: Findings) -> None:
    """A row is suspect by its name alone, or because its amounts are the sum of the others'."""
    if own(study).sparse_inputs:
        return
    rows = _every_name(study).filter(~pl.col("column").is_in(["relation", "mode"]), pl.len().over("column") > 1)
    named = rows.filter(pl.col("name").str.contains(rf"(?i)^({_TOTAL}):?$|^({_TOTAL})[ :_-]+(\d|costs?$)|[ _]total$"))
    _warn_by_table(
        findings,
        named,
        lambda row: (
            f'{row["column"]} "{row["name"]}" looks like a total of other rows, and is counted on top of them. '
            "Remove its rows or, if it is no total, rename it."
        ),
    )
    amounts = contents(study).full("costs").filter(basis="year")
    for column in ("asset", "cost_type") if amounts.height > 2 else ():
        others = [key for key in ("asset", "cost_type", "pathway", "test_case", "period") if key != column]
        findings.warn(
            "costs",
            _sums_of_others(amounts.rename({column: "name"}), others).join(named, on="name", how="anti"),
            lambda row: (
                f'the amounts of "{row["name"]}" are the sums of other rows, and are counted on top of them. '
                "If they are subtotals, remove them."
            ),
        )


def _sums_of_others(amounts: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """One chance match proves nothing, unless the name speaks of a total too."""
    value = pl.col("value")
    # A total by asset may have a cost type of its own, and the other way round.
    pools = [keys, [key for key in keys if key not in ("asset", "cost_type")]]
    matches = [
        ((value.sum().over(pool) - 2 * value).abs() <= 2e-3 * value.abs()) & ((value != 0).sum().over(pool) > 2)
        for pool in pools
    ]
    rows = amounts.with_columns(matches=pl.any_horizontal(matches)).filter(value != 0)
    hinted = pl.col("name").first().str.contains(rf"(?i)\b({_TOTAL}|all|overall)\b")
    sure = pl.col("matches").all() & (hinted | (value.n_unique() > 2))
    return rows.group_by("name").agg(pl.col(ROW).min(), sure=sure).filter("sure")


def misplaced_costs(study: Study, findings: Findings) -> None:
    costs, basis = contents(study).full("costs"), pl.col("basis")
    costs = costs.filter(basis.is_in(PLAN_BASES), basis != "year", pl.col("value") != 0)
    invested = pl.col("cost_type").str.contains("(?i)invest|capex|capital")
    findings.warn(
        "costs",
        costs.filter(basis.is_in(BUILT_BASES), FIXED, ~invested).unique("cost_type", keep="first"),
        lambda row: (
            f'the "{row["cost_type"]}" cost of "{row["asset"]}" is on {row["basis"]}, so it is paid once, like an '
            f"investment. For a cost in each year, write the basis {row['basis'].removeprefix('new_')}."
        ),
    )
    findings.warn(
        "costs",
        costs.filter(pl.col("cost_type").str.contains("(?i)^(variable|vom|fuel)$")).unique("cost_type", keep="first"),
        lambda row: (
            f'the "{row["cost_type"]}" cost of "{row["asset"]}" is on {row["basis"]}, so it does not follow dispatch. '
            "For a cost per unit of energy, write the basis activity."
        ),
    )
