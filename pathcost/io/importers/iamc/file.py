"""Reads an IAMC file, wide or long, into one row for each figure that can be costed."""

from __future__ import annotations

from pathlib import Path

import polars as pl

from pathcost.errors import InputError, listing
from pathcost.io import workbook
from pathcost.io.importers.iamc.variables import KINDS, QUANTITIES, SERIES
from pathcost.io.reading.declared import Declared
from pathcost.io.reading.study import read_file
from pathcost.study.cells import convert
from pathcost.study.findings import Findings
from pathcost.study.layouts import folded, matching
from pathcost.study.schema import ROW, Column, Table
from pathcost.study.source import Source

_NAMES = ("model", "scenario", "region", "variable")
_TABLE = Table(
    "IAMC",
    "The columns that are looked for in the header.",
    tuple(Column(name, "text") for name in _NAMES),
    (Column("value", "number", required=True),),
    ("period",),
)
_NO_FIGURE = ("na", "n/a", "nan", "null", "none", "-", "undf")
_WHOLE_YEAR = ("year", "annual")
_VARIABLE = "(?i)^(" + "|".join(KINDS).replace("OM Cost|", r"OM Cost\|") + r")\|(.+)$"


def figures(path: Path, notes: list[str]) -> pl.DataFrame:
    """`SERIES`, `model`, `period`, `value` and `unit`. The `technology` is the rest of the variable's name."""
    sources = _sources(path, notes)
    rows = pl.concat([_rows(source) for source in sources])
    others = pl.concat([_other_variables(source) for source in sources]).unique().sort()
    families = others.str.split("|").list.first().unique(maintain_order=True)
    if not rows["kind"].is_in(QUANTITIES).any():
        raise InputError(
            f"{path.name}: there is nothing to cost. That needs variables such as Capacity|Electricity|Wind, or of "
            f"Capacity Additions or Secondary Energy. Those here start with: {listing(families, 12) or 'none'}."
        )
    if len(others):
        notes.append(f"not used: {len(others):,} other variable{'s' * (len(others) > 1)} ({listing(families, 12)})")
    several = rows["model"].n_unique() > 1
    rows = rows.with_columns(pathway=pl.format("{}|{}", "model", "scenario") if several else "scenario")
    rows = rows.unique([*SERIES, "period", "value", "unit"], keep="first", maintain_order=True)
    for row in rows.filter(pl.struct(*SERIES, "period").is_duplicated()).head(1).to_dicts():
        raise InputError(
            f"{path.name}: {row['kind']}|{row['technology']} has several figures for {row['period']} in "
            f'"{row["node"]}" and "{row["pathway"]}". Keep one row, or give each its own scenario.'
        )
    return rows.drop("scenario")


def read_table(table: Table, path: Path) -> Source:
    """A table on its own: a CSV or Parquet file, the sheet that bears its name, or the only sheet."""
    if not _is_workbook(path):
        return read_file(table, path, Declared())
    from pathcost.io.reading.sheets import Workbook

    book = Workbook(path)
    sheets = [sheet for sheet in book.sheets if matching(sheet, [table.name])] or book.sheets
    if len(sheets) > 1:
        raise InputError(f'{path.name}: it has several sheets. Name the one to be read "{table.name}".')
    return book.table(table, sheets[0], Declared())


def _is_workbook(path: Path) -> bool:
    if not path.is_file():
        raise InputError(
            f"{path}: {'this is a folder' if path.is_dir() else 'no such file'}. Give a CSV or Excel file."
        )
    return path.suffix.lower() in (*workbook.SUFFIXES, ".xls")


def _sources(path: Path, notes: list[str]) -> list[Source]:
    if not _is_workbook(path):
        return [read_file(_TABLE, path, Declared())]
    from pathcost.io.reading.sheets import Workbook

    book = Workbook(path)
    sheets = [sheet for sheet in book.sheets if folded(sheet).startswith("data")]
    sheets = sheets or [sheet for sheet in book.sheets if book.has_columns(sheet, _NAMES[1:])] or book.sheets[:1]
    if others := [sheet for sheet in book.sheets if sheet not in sheets]:
        notes.append(f"sheets not read: {listing(others, 12)}")
    return [book.table(_TABLE, sheet, Declared()) for sheet in sheets]


def _columns(source: Source) -> dict[str, str]:
    """The file's name of each column that is used."""
    found = {folded(name): name for name in source.columns}
    found["period"] = found.get("period") or found.get("year", "")
    for name in (*_NAMES[1:], "unit", "period", "value"):
        if not found.get(name):
            raise InputError(
                f'{source.label}: column "{name.replace("period", "year").title()}" is missing. An IAMC file has '
                "Model, Scenario, Region, Variable and Unit, and then a column for each year, or Year and Value."
            )
    return {name: found[name] for name in (*_NAMES, "unit", "period", "value", "subannual") if name in found}


def _variable() -> pl.Expr:
    """Without spaces around its bars, or the levels "+" and "++" by which some models mark parts of a sum."""
    return pl.col("variable").cast(pl.String).str.strip_chars().str.replace_all(r"\s*\|(\s*\++\s*\|)?\s*", "|")


def _other_variables(source: Source) -> pl.Series:
    names = source.data.lazy().select(pl.col("variable").unique()).select(_variable())
    return source.collect(names.filter(~pl.col("variable").str.contains(_VARIABLE))).to_series()


def _rows(source: Source) -> pl.DataFrame:
    columns = _columns(source)
    cells = source.data.lazy().select(pl.col(given).alias(name) for name, given in columns.items()).with_row_index(ROW)
    filled = ~pl.col("value").cast(pl.String).str.strip_chars().str.to_lowercase().is_in(["", *_NO_FIGURE])
    given = source.collect(cells.with_columns(_variable()).filter(pl.col("variable").str.contains(_VARIABLE), filled))
    texts = [name for name in columns if name not in ("period", "value")]
    rows = given.with_columns(
        *(convert(given[name], pl.String()) for name in texts),
        year=convert(given["period"], pl.Int64()),
        number=convert(given["value"], pl.Float64()),
    )
    findings = Findings({_TABLE.name: source})
    if "subannual" in columns:
        parts = pl.col("subannual").str.to_lowercase().is_in(_WHOLE_YEAR).not_().fill_null(False)
        findings.refuse(
            _TABLE.name,
            rows.filter(parts, parts.all().over("scenario", "region", "variable")).unique("variable", keep="first"),
            lambda row: f"{row['variable']} is given only for parts of the year. Add a row with the subannual Year.",
        )
        rows = rows.filter(~parts)
    for fault, describe in (
        (pl.col("year").is_null(), lambda row: f'"{row["period"] or ""}" is no year. Write one such as 2030.'),
        (~pl.col("number").is_finite().fill_null(False), lambda row: f'"{row["value"]}" is no number. Correct it.'),
        (pl.any_horizontal(pl.col("scenario", "region").is_null()), lambda _: "Scenario or Region is empty. Fill it."),
    ):
        findings.refuse(_TABLE.name, rows.filter(fault), describe)
    findings.raise_problems()
    kind, technology = (pl.col("variable").str.extract(_VARIABLE, group) for group in (1, 2))
    return rows.select(
        "scenario",
        model=pl.col("model").fill_null("") if "model" in columns else pl.lit(""),
        node="region",
        technology=technology,
        kind=kind.str.to_lowercase().replace({name.lower(): name for name in KINDS}),
        period="year",
        value="number",
        unit=pl.col("unit").fill_null(""),
    )
