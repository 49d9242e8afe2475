"""A scenario workbook's sheets, checked, and with pathcost's names for their columns."""

from __future__ import annotations

import functools
import re
from pathlib import Path

import polars as pl

from pathcost.errors import InputError, listing, require, suggestion
from pathcost.io.importers.message_ix import sheets
from pathcost.io.importers.rounding import without_tiny_negatives
from pathcost.io.importers.tables import Unmodelled
from pathcost.io.workbook import open_workbook
from pathcost.study.findings import Describe, Findings, cells
from pathcost.study.schema import ROW
from pathcost.study.source import Source

VALUE = pl.col("value")

_READ = sheets.SETS | sheets.PARAMETERS | sheets.VARIABLES
_KNOWN = {*_READ, *sheets.WITHOUT_EQUATION, *sheets.CONSTRAINING, *sheets.WITHOUT_EFFECT}
_DTYPES = {column: "string" for columns in _READ.values() for column in columns.split()}
_DTYPES |= {"value": "float", "lvl": "float"}
_RENAMED = {
    "node_loc": "node",
    "node_origin": "port_node",
    "node_dest": "port_node",
    "year_vtg": "vintage",
    "year_act": "period",
    "year": "period",
    "time": "step",
    "time_origin": "to_step",
    "time_dest": "to_step",
    "lvl": "value",
}
_ALIASES = {"node_loc": "node", "year_act": "year", "year_vtg": "year"}
_OTHER_NAMES = {"addon": "technology_addon", "node_loc": "node_share"}
_UNBOUNDED = (
    "bound_",
    "growth_",
    "initial_",
    "relation_lower",
    "relation_upper",
    "renewable_potential",
    "resource_volume",
    "technical_lifetime",
)
_NEVER_NEGATIVE = ("capacity_factor", "construction_time", "historical_new_capacity", "resource_remaining")
_FOREIGN = "this is no sheet of MESSAGEix 3.11, and is not imported."
_USUAL_COLUMNS = {"unit", "mrg", "lvl_spatial", "lvl_temporal"}


def joined(*columns: str | pl.Expr) -> pl.Expr:
    """One name for several of MESSAGEix's labels."""
    return pl.concat_str(columns, separator="|")


class Scenario:
    def __init__(self, path: Path) -> None:
        self._sources: dict[str, Source] = {}
        self.findings = Findings(self._sources)
        self.unmodelled = Unmodelled()
        self._path = path
        given = self._given = self._load()
        if "year" not in given or not {"input", "output"} & set(given):
            raise InputError(
                f"{path}: this is not a MESSAGEix scenario, which has the sheets year and output. "
                "Write one with Scenario.to_excel."
            )
        self.filled = set(given)
        self._sheets: dict[str, pl.DataFrame] = {}
        self._labels: list[pl.DataFrame] = []
        for name in _READ:
            self._sheets[name] = self._checked(name, given.get(name))
        self.labels = pl.concat(self._labels).unique()
        """The `technology` and `node` of each `asset`."""
        index = given.get("ix_type_mapping", pl.DataFrame())
        self.kinds = dict(index.select("item", "ix_type").rows()) if {"item", "ix_type"} <= set(index.columns) else {}
        """The items that the workbook lists, each as `set`, `par`, `var` or `equ`."""
        self._classify(given)
        self.findings.raise_problems()

    def __getitem__(self, name: str) -> pl.DataFrame:
        """A sheet's keys and `value`. `asset` stands for node and technology, in the sheets that have both."""
        return self._sheets[name].drop(ROW)

    def numbered(self, name: str) -> pl.DataFrame:
        """The same with `ROW`, for findings that point at a row."""
        return self._sheets[name]

    def units(self, name: str, *keys: str) -> pl.DataFrame:
        """The distinct `unit` cells of a sheet, by these columns. One that says nothing is empty."""
        rows = self._given.get(name, pl.DataFrame(schema=dict.fromkeys([*keys, "unit"], pl.String)))
        text = pl.col("unit").cast(pl.String) if "unit" in rows.columns else pl.lit(None, pl.String)
        unit = text.str.strip_chars().replace(["", "-", "%", "???"], None)
        return rows.with_columns(unit=unit).select(*keys, "unit").unique()

    def extend(self, name: str, rows: pl.DataFrame) -> None:
        """Add rows that stand for those of another sheet. Where they have an `asset`, they have its labels too."""
        self._sheets[name] = pl.concat(
            [self._sheets[name], rows.select(self[name].columns).unique(maintain_order=True)], how="diagonal"
        )
        if "asset" in rows.columns and name in sheets.PARAMETERS:
            self.labels = pl.concat([self.labels, rows.select(self.labels.columns)]).unique()

    def side_by_side(self, columns: dict[str, str]) -> pl.DataFrame:
        """Sheets that have the same keys, with the values of each in a column."""
        parts = [self[name].rename({"value": column}) for name, column in columns.items()]
        keys = [name for name in parts[0].columns if name not in columns.values()]
        return functools.reduce(lambda left, right: left.join(right, on=keys, how="full", coalesce=True), parts)

    def leave_unmodelled(self, name: str, rows: pl.DataFrame, describe: Describe) -> None:
        """If there are any `rows`, the sheet goes to `unmodelled`, with the first as its example."""
        if not rows.is_empty():
            self.unmodelled.details[name] = [describe(rows.row(0, named=True))]

    def _load(self) -> dict[str, pl.DataFrame]:
        """The filled sheets, each joined with its continuations NAME(2), NAME(3) and so on."""
        workbook = open_workbook(self._path)
        parts: dict[str, dict[int, pl.DataFrame]] = {}
        for title in workbook.sheet_names:
            continued = re.fullmatch(r"(.+)\((\d+)\)", title)
            name, number = (continued[1], int(continued[2])) if continued else (title, 1)
            if name == "DEMAND1":  # Excel's titles ignore case, so the variable is renamed beside `demand`.
                name = "DEMAND"
            try:
                rows = workbook.load_sheet(title, dtypes=_DTYPES).to_polars()  # type: ignore[arg-type]
            except require("fastexcel", "excel").FastExcelError:
                if name in _KNOWN:
                    raise InputError(f"{self._path}, sheet {title}: it cannot be read. Save the file again.") from None
                self.findings.warnings.append(f"{self._path.name}, sheet {title}: {_FOREIGN}")
                continue
            parts.setdefault(name, {})[number] = rows
        given = {}
        for name, numbered in parts.items():
            rows = pl.concat([numbered[number] for number in sorted(numbered)], how="diagonal_relaxed")
            if rows.is_empty():
                continue
            self._sources[name] = Source(rows, f"{self._path.name}, sheet {name}", range(2, rows.height + 2))
            rows = rows.with_row_index(ROW).filter(pl.any_horizontal(pl.exclude(ROW).is_not_null()))
            if name in sheets.SIDELINES and not {"lvl", "type_tec"} & set(rows.columns):
                self.findings.warnings.append(f"{self.findings.label(name)}: {_FOREIGN}")
            elif not rows.is_empty():
                given[name] = rows
        return given

    def _checked(self, name: str, rows: pl.DataFrame | None) -> pl.DataFrame:
        keys = _READ[name].split()
        values = ["value"] if name in sheets.PARAMETERS else ["lvl"] if name in sheets.VARIABLES else []
        if rows is not None and len(keys) == 1 and not values and keys[0] not in rows.columns:
            rows = rows.rename({name if name in rows.columns else rows.columns[1]: keys[0]}).cast({keys[0]: pl.String})
        if rows is not None and name in sheets.VARIABLES and "node" in keys:
            rows = rows.rename({old: new for old, new in _ALIASES.items() if new not in rows.columns}, strict=False)
        if rows is not None:
            renamed = {old: new for old, new in _OTHER_NAMES.items() if old not in keys and new in keys}
            rows = rows.rename({old: new for old, new in renamed.items() if new not in rows.columns}, strict=False)
        if rows is not None and (missing := [column for column in (*keys, *values) if column not in rows.columns]):
            self.findings.problems.append(
                f"{self.findings.label(name)}: the column {listing(missing)} is missing. "
                f"The sheet needs {', '.join([*keys, *values])}."
            )
            rows = None
        if rows is None:
            schema = {ROW: pl.UInt32} | dict.fromkeys(keys, pl.String) | dict.fromkeys(values, pl.Float64)
            rows = pl.DataFrame(schema=schema)
        usual = {ROW, *keys, *values, *_USUAL_COLUMNS}
        own = [column for column in rows.columns if column not in usual and rows[column].count()]
        if own:
            self.findings.warnings.append(
                f"{self.findings.label(name)}: MESSAGEix has no column {listing(own)} here, so it is not imported."
            )
        if name == "OBJ":  # That of an unsolved scenario is NaN.
            rows = rows.filter(pl.col("lvl").is_finite())
        if name in _NEVER_NEGATIVE:
            rows = rows.with_columns(value=without_tiny_negatives(VALUE))
        years = [key for key in keys if key.startswith("year")]
        rows = rows.select(ROW, *keys, *values).with_columns(pl.col(years).cast(pl.Int64, strict=False))
        if not rows.is_empty():
            self._check_cells(name, rows, keys, values)
        if keys:
            rows = rows.unique(keys, keep="last" if values else "first", maintain_order=True)
        rows = rows.rename(_RENAMED, strict=False)
        if "technology" in keys and (
            node := next((c for c in ("node", "node_rel", "node_share") if c in rows.columns), None)
        ):
            rows = rows.with_columns(asset=joined(node, "technology"))
            if name in sheets.PARAMETERS:
                self._labels.append(rows.select("asset", "technology", node=node).unique())
            rows = rows.drop("node", "technology", strict=False)
        return rows

    def _check_cells(self, name: str, rows: pl.DataFrame, keys: list[str], values: list[str]) -> None:
        for column in (*keys, *values):
            wrong = pl.col(column).is_null()
            wanted = "a whole year" if column.startswith("year") else "a name"
            if column in values:
                endless = name.startswith(_UNBOUNDED)
                wrong |= pl.col(column).is_nan() if endless else ~pl.col(column).is_finite()
                wanted = "a number" if endless else "a finite number"
            self.findings.refuse(
                name,
                rows.filter(wrong).with_columns(column=pl.lit(column), wanted=pl.lit(wanted)),
                lambda row: f"{row['column']} is empty or is not {row['wanted']}. Correct it, or remove the row.",
            )
        for column in keys:
            self._check_names(name, rows, column)
        if not keys:
            self.findings.refuse(name, rows.slice(1), lambda row: "an earlier row has the objective. Keep one of them.")
        elif values:
            self.findings.warn(
                name,
                rows.filter(pl.col(values[0]) != pl.col(values[0]).last().over(keys)),
                lambda row: (
                    f"a later row gives another value for {cells(row, keys)}. As in MESSAGEix, the last one counts."
                ),
            )

    def _check_names(self, name: str, rows: pl.DataFrame, column: str) -> None:
        home = column.partition("_")[0]
        if name in sheets.NAMES or home not in sheets.NAMES or self._sheets[home].is_empty():
            return
        known = self[home].to_series().to_list() + {"node": ["World"], "mode": ["all"], "time": ["year"]}.get(home, [])
        self.findings.refuse(
            name,
            rows.filter(~pl.col(column).is_in(known)).unique(column, keep="first"),
            lambda row: f'{column} "{row[column]}" is not in the sheet {home}. {suggestion(row[column], known)}',
        )

    def _constrains(self, name: str, rows: pl.DataFrame) -> bool:
        """False for a level that nothing uses."""
        if name.startswith("level_"):
            used = pl.concat(self[side]["level"] for side in ("input", "output", "demand"))
            return bool(rows.drop(ROW).to_series().cast(pl.String).is_in(used.implode()).any())
        return True

    def _classify(self, given: dict[str, pl.DataFrame]) -> None:
        findings, kinds = self.findings, self.kinds
        for name, rows in given.items():
            place = findings.label(name)
            if name in sheets.WITHOUT_EQUATION and ("value" not in rows.columns or rows["value"].ne_missing(0).any()):
                findings.warnings.append(
                    f"{place}: no equation of MESSAGEix uses this parameter, so it has no effect here either. "
                    "To have it count, add it to var_cost."
                )
            elif name in sheets.CONSTRAINING:
                if self._constrains(name, rows):
                    self.unmodelled.note(name, sheets.CONSTRAINING[name])
            elif name in _KNOWN or "lvl" in rows.columns:
                continue
            elif kinds.get(name) == "par" or "value" in rows.columns:
                findings.warnings.append(
                    f"{place}: MESSAGEix 3.11 has no such parameter, so it is not imported. If your own GAMS code "
                    "uses it, the study lacks its costs and constraints."
                )
            else:
                findings.warnings.append(f"{place}: {_FOREIGN}")
        if lost := [name for name in sheets.PARAMETERS if name in kinds and name not in given]:
            findings.warnings.append(
                f"{findings.label('ix_type_mapping')}: it lists {listing(lost)}, for which the workbook has no rows."
            )
