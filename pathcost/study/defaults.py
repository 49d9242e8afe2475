"""What an absent table, column or cell means."""

from __future__ import annotations

from typing import TYPE_CHECKING

import polars as pl

from pathcost.study.cells import convert
from pathcost.study.findings import Findings, cells
from pathcost.study.schema import BUILT_BASES, ROW, Table
from pathcost.study.tables import TABLES

if TYPE_CHECKING:
    from pathcost.study.contents import Contents

DEFAULT_NAME = "default"
HOURS_PER_YEAR = 8760.0

_DERIVED = {
    "steps": {"length": "hours", "energy_hours": "hours"},
    "assets": {"technology": "asset"},
    "relations": {"cost_type": "relation"},
}


def named(contents: Contents, axis: str) -> list[str]:
    """The values of an axis that any table names, in order of appearance."""
    holders = [name for name, table in TABLES.items() if name in contents.sources and axis in table.axes]
    return list(dict.fromkeys(value for name in holders for value in contents.distinct(name, axis)))


def implied_tables(contents: Contents, findings: Findings) -> dict[str, pl.DataFrame]:
    """Stand-ins for the defining tables that were not given."""
    implied = {}
    if "pathways" not in contents.sources:
        implied["pathways"] = pl.DataFrame({"pathway": named(contents, "pathway") or [DEFAULT_NAME]})
    if "test_cases" not in contents.sources:
        names = named(contents, "test_case") or [DEFAULT_NAME]
        implied["test_cases"] = pl.DataFrame({"test_case": names}).with_columns(weight=1.0)
    if "assets" not in contents.sources:
        implied["assets"] = pl.DataFrame({"asset": contents.distinct("costs", "asset")}, {"asset": pl.String})
    if "steps" not in contents.sources:
        steps = named(contents, "step") or ["0"]
        if len(steps) > 1:
            findings.problems.append(
                f"steps: the table is missing, but other tables name {len(steps)} steps. "
                "Add it, with the columns step and hours. Only files whose timestamps fill a year can do without, "
                f'and here the steps are like "{steps[0]}".'
            )
        labels = convert(pl.Series("step", steps), contents.step_dtype)
        implied["steps"] = labels.to_frame().with_columns(hours=HOURS_PER_YEAR)
    return {name: rows.with_row_index(ROW) for name, rows in implied.items()}


def completed(table: Table, given: pl.DataFrame | None, step: pl.DataType) -> pl.DataFrame:
    """Every column of the schema, and the defaults of the keys."""
    if given is None:
        return pl.DataFrame(schema={ROW: pl.UInt32} | {n: c.dtype(step) for n, c in table.columns.items()})
    absent = {name: pl.lit(None, c.dtype(step)) for name, c in table.columns.items() if name not in given.columns}
    rows = given.select(ROW, *(absent[name].alias(name) if name in absent else name for name in table.columns))
    defaulted = [pl.col(key.name).fill_null(key.default) for key in table.keys if key.default is not None]
    return rows.with_columns(defaulted) if defaulted else rows


def before_overriding(contents: Contents, table: Table, findings: Findings) -> pl.DataFrame:
    """Bring rows that mean the same into the same form, so that they can be compared."""
    rows = contents.full(table.name)
    if table.result:
        return _with_sole_values(contents, table, rows, findings)
    for name in (column.name for column in table.values if column.shared):
        rows = _shared(table, rows, name, findings)
    if table.name in ("costs", "relation_terms", "limits"):
        rows = _with_one_building_axis(table, rows, findings)
    if table.name == "relations":
        bounded_step = pl.col("step").is_not_null() & pl.any_horizontal(pl.col("min", "max").is_not_null())
        rows = rows.with_columns(pl.col("scope").fill_null(pl.when(bounded_step).then(pl.lit("step"))))
    return rows


def after_overriding(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    fixed = [pl.col(c.name).fill_null(c.default) for c in table.values if c.default is not None]
    derived = [pl.col(name).fill_null(pl.col(other)) for name, other in _DERIVED.get(table.name, {}).items()]
    return rows.with_columns(*fixed, *derived)


def _with_sole_values(contents: Contents, table: Table, rows: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """A result may leave out a key that has only one value."""
    optional = ("vintage", "mode", *(["test_case"] if table.name == "relaxations" else []))
    for name in table.axes:
        if name in optional or not rows[name].has_nulls():
            continue
        values = contents.axis(name)[name]
        if len(values) == 1:
            rows = rows.with_columns(pl.col(name).fill_null(values[0]))
        else:
            findings.refuse(
                table.name,
                rows.filter(pl.col(name).is_null()).head(1).with_columns(axis=pl.lit(name)),
                lambda row: (
                    f"{row['axis']} is not given, and the study has several. A result must name it in each row."
                ),
            )
    return rows


def _shared(table: Table, rows: pl.DataFrame, name: str, findings: Findings) -> pl.DataFrame:
    rows = rows.with_columns(_first=pl.col(name).drop_nulls().first().over(table.key_names))
    findings.refuse(
        table.name,
        rows.filter(pl.col(name) != pl.col("_first")),
        lambda row: (
            f'{cells(row, table.key_names)} has {name} "{row[name]}" here and "{row["_first"]}" in an '
            f"earlier row. It can have only one; use a second {table.key_names[0]} for the other."
        ),
    )
    return rows.with_columns(pl.col("_first").alias(name)).drop("_first")


def _with_one_building_axis(table: Table, rows: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """For an amount built, `period` and `vintage` are the same thing. Limits keep the former, the rest the latter."""
    keep, drop = ("period", "vintage") if table.name == "limits" else ("vintage", "period")
    if rows[drop].null_count() == rows.height:
        return rows
    built = pl.col("basis").is_in(BUILT_BASES)
    findings.refuse(
        table.name,
        rows.filter(built & (pl.col("period") != pl.col("vintage"))),
        lambda row: (
            f"{row['basis']} is counted once, when it is built, but {cells(row, ['vintage', 'period'])} "
            "differ. Keep only the vintage."
        ),
    )
    return rows.with_columns(
        pl.when(built).then(pl.coalesce(keep, drop)).otherwise(keep).alias(keep),
        pl.when(~built).then(drop).alias(drop),
    )
