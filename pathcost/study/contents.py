"""Loads a study's tables, runs the checks, and serves the tables in the forms that the other layers need."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from functools import cached_property

import polars as pl

from pathcost import memory
from pathcost.study import consistency, defaults, elastic, references
from pathcost.study.cells import columns_of, convert, step_dtype, typed
from pathcost.study.findings import Findings
from pathcost.study.schema import NOTES, ROW
from pathcost.study.source import Source
from pathcost.study.specific import overlap, winning_rows, without_repeats
from pathcost.study.tables import TABLES

LONG = 200_000
"""A series with more rows than this is read only when something needs it."""


class Contents:
    def __init__(self, sources: dict[str, Source], problems: list[str]) -> None:
        self.sources = sources
        self._given: dict[str, pl.DataFrame] = {}
        self._rows: dict[str, pl.DataFrame] = {}
        self._full: dict[str, tuple[pl.DataFrame | None, pl.DataFrame]] = {}
        self._axes: dict[str, pl.DataFrame] = {}
        findings = Findings(sources, problems)
        if "periods" not in sources:
            problems.append("periods: the table is missing. Add it, with the columns period and duration.")
        if "assets" not in sources and "costs" not in sources:
            problems.append("assets: the table is missing. Add it, with the columns asset and technology.")
        self.step_dtype = self._step_dtype()
        names = [name for name in TABLES if name in sources and self._read(name, findings, defer=True)]
        if not {"periods", "assets", "steps", "pathways", "test_cases"} & set(sources) <= set(names):
            findings.raise_problems()
        if "periods" not in names or not {"assets", "costs"} & set(names):
            findings.raise_problems()
        self._given |= defaults.implied_tables(self, findings)
        self._check(names, findings)
        consistency.check_inputs(self, findings)
        consistency.check_results(self, findings)
        elastic.check(self, findings)
        findings.settle()
        self._rows |= elastic.with_classes(self)

    def replace(self, changed: Mapping[str, Source | None], problems: list[str]) -> Contents:
        """Inputs are checked again only if they, or the names that the results imply, can have changed."""
        sources = {name: source for name, source in (self.sources | dict(changed)).items() if source is not None}
        if any(not TABLES[name].result for name in changed):
            return Contents(sources, problems)
        other = copy.copy(self)
        other.sources, other._full = sources, {n: pair for n, pair in self._full.items() if n not in changed}
        other._given = {name: rows for name, rows in self._given.items() if name not in changed}
        other._rows = {name: rows for name, rows in self._rows.items() if name not in changed}
        findings = Findings(sources, problems)
        names = [name for name in changed if name in sources and other._read(name, findings, defer=True)]
        implied = {axis: defaults.named(other, axis) or [defaults.DEFAULT_NAME] for axis in self._implied_axes}
        if any(set(names) != set(self.axis(axis)[axis]) for axis, names in implied.items()):
            return Contents(sources, [])
        other._check(names, findings)
        if changed:
            consistency.check_results(other, findings)
        findings.settle()
        return other

    def given(self, name: str) -> pl.DataFrame:
        """The columns that were given, typed, with `ROW`."""
        if name in self.sources and name not in self._given:
            findings = Findings(self.sources)
            try:
                if self._read(name, findings, defer=False):
                    self._check([name], findings)
                findings.settle()
            except Exception:
                self._given.pop(name, None)
                self._rows.pop(name, None)
                raise
        return self._given.get(name, pl.DataFrame(schema={ROW: pl.UInt32}))

    def rows(self, name: str) -> pl.DataFrame:
        """Every column of a table, with defaults, such that at most one row applies anywhere.

        An empty axis still means "all": join with `overlap`. A table that was not given is empty.
        """
        if name in self.sources:
            self.given(name)
        if name not in self._rows:
            self._rows[name] = self._resolve(name, Findings(self.sources))
        return self._rows[name]

    def loaded(self, name: str) -> pl.DataFrame | None:
        """The given columns, unless the table is absent or has been put off."""
        return self._given.get(name)

    def is_short(self, name: str) -> bool:
        """Whether a table is absent, in memory, or so short that reading it takes no time to speak of."""
        return name not in self.sources or name in self._given or self.sources[name].count() <= LONG

    def full(self, name: str) -> pl.DataFrame:
        """Every column of the rows as they were given, before any overrides another."""
        given = self._given.get(name)
        if name not in self._full or self._full[name][0] is not given:
            self._full[name] = given, defaults.completed(TABLES[name], given, self.step_dtype)
        return self._full[name][1]

    def axis(self, name: str) -> pl.DataFrame:
        """The values of an axis, in order. Vintages and modes come with their asset."""
        if name not in self._axes:
            self._axes[name] = self._axis(name)
        return self._axes[name]

    def _axis(self, name: str) -> pl.DataFrame:
        if name == "vintage":
            built = self.full("assets").select("asset").unique().join(self.axis("period"), how="cross")
            return pl.concat([self.full("stock").select("asset", name), built.rename({"period": name})]).unique()
        if name == "mode":
            return pl.concat([self.input_axis(name), elastic.modes(self)])
        values = self._given[f"{name}s"].select(name).drop_nulls().unique(maintain_order=True)
        return values if values[name].dtype == pl.String else values.sort(name)

    def input_axis(self, name: str) -> pl.DataFrame:
        """The values that an input may name: all but the modes that elastic demand adds."""
        if name == "mode":
            return self.full("ports").select("asset", name).drop_nulls().unique(maintain_order=True)
        return self.axis(name)

    def findings(self) -> Findings:
        return Findings(self.sources)

    @cached_property
    def test_cases(self) -> pl.DataFrame:
        """`test_case` and `weight`, normalised."""
        return self.rows("test_cases").select("test_case", pl.col("weight") / pl.col("weight").sum())

    @cached_property
    def runs(self) -> pl.DataFrame:
        """Every `pathway`, `test_case` and `period`, in order."""
        count = math.prod(self.axis(name).height for name in ("pathway", "test_case", "period"))
        memory.require(count, "combinations of pathway, test case and period", 400, "of these")
        cases = self.axis("pathway").join(self.axis("test_case"), how="cross", maintain_order="left_right")
        return cases.join(self.axis("period"), how="cross", maintain_order="left_right")

    @cached_property
    def assets(self) -> pl.DataFrame:
        """The assets of each `pathway`: `asset`, `technology`, `node`, `two_way`, `has_capacity`."""
        rows = overlap(self.axis("pathway"), self.rows("assets")).sort(ROW)
        kept = rows.select("pathway", "asset", "technology", "node", "two_way", has_capacity=pl.col("lifetime") > 0)
        return kept.fill_null(False).unique(["pathway", "asset"], keep="first", maintain_order=True)

    @property
    def dispatch_quantities(self) -> list[str]:
        keys = {*TABLES["dispatch"].axes, "asset", *NOTES}
        return [name for name in self.sources["dispatch"].columns if name not in keys]

    @property
    def _implied_axes(self) -> list[str]:
        return [axis for axis in ("pathway", "test_case") if f"{axis}s" not in self.sources]

    def _step_dtype(self) -> pl.DataType:
        holders = [self.sources["steps"]] if "steps" in self.sources else self.sources.values()
        for source in holders:
            if "step" in source.columns:
                return step_dtype(source.collect(source.data.lazy().select(pl.col("step").unique())).to_series())
        return pl.Int64()

    def _read(self, name: str, findings: Findings, *, defer: bool) -> bool:
        table, source = TABLES[name], self.sources[name]
        scanned = name == "dispatch" and isinstance(source.data, pl.LazyFrame)
        if defer and table.series and (scanned or source.count() > LONG):
            columns_of(table, source.columns, findings)
            return False
        rows = typed(table, source.collect(source.data.lazy()), self.step_dtype, findings)
        if rows is not None:
            self._given[name] = rows
        return rows is not None

    def _check(self, names: list[str], findings: Findings) -> None:
        for name in names:
            references.check(self, name, findings)
            self._rows[name] = self._resolve(name, findings)
            consistency.check_table(self, name, findings)

    def _resolve(self, name: str, findings: Findings) -> pl.DataFrame:
        table = TABLES[name]
        if self.full(name).is_empty():
            return self.full(name)
        rows = defaults.before_overriding(self, table, findings)
        if table.result:
            rows = without_repeats(table, rows, [*table.axes, *table.key_names], findings)
        else:
            rows = winning_rows(table, rows, self.input_axis, findings)
        return defaults.after_overriding(table, rows)

    def distinct(self, name: str, column: str) -> list[str]:
        """The values of a text column, without loading a table that has been put off."""
        source = self.sources[name]
        if name in self._given:
            values = self._given[name].get_column(column, default=pl.Series(dtype=pl.String))
        elif column not in source.columns:
            return []
        elif (known := source.constants(column)) is not None:
            values = known
        else:
            unique = source.data.lazy().select(pl.col(column).unique())
            values = source.collect(unique).to_series().sort()
        return convert(values.unique(maintain_order=True), pl.String()).drop_nulls().to_list()
