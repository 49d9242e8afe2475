"""Adds rows of `dispatch` into the sums that the measures ask for.

A factor that is the same in every step is applied after the scan, to the sum of its cell.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from pathcost.errors import InputError, MissingInputError, listing
from pathcost.kpi.scan.coverage import Coverage
from pathcost.kpi.scan.grid import RUN_KEYS, UNIT_KEYS, Grid
from pathcost.kpi.scan.layout import Rows, weights_of
from pathcost.kpi.scan.measure import Measure
from pathcost.kpi.scan.peaks import Peaks
from pathcost.kpi.scan.stepwise import Stepwise, part_of
from pathcost.study.findings import cells
from pathcost.study.schema import AXES, AXIS_COLUMNS, ROW
from pathcost.study.specific import overlap
from pathcost.study.study import contents

SumKey = tuple[str, str, str | None]
"""Basis, part and weight."""
Result = pl.DataFrame | MissingInputError
"""What one measure lacks does not stop the others."""


class Plan:
    """The work that a scan does for its measures."""

    def __init__(self, grid: Grid, measures: Sequence[Measure]) -> None:
        self.grid, self.measures = grid, measures
        self.terms = [self._usable_terms(measure) for measure in measures]
        self.flat: list[tuple[int, SumKey, pl.DataFrame]] = []
        self.stepwise: list[tuple[int, Stepwise | Peaks]] = []
        for index, measure in enumerate(measures):
            if measure.peaks:
                terms = self.terms[index]
                self.stepwise += [(index, Peaks(grid, b, x, terms.filter(basis=b))) for b, x in measure.peaks]
                continue
            marked = self.terms[index].with_columns(_flat=pl.col("step").is_null())
            marked = marked.with_columns(_whole=pl.col("above").is_null() if "above" in marked.columns else True)
            for (basis, flat, whole), terms in marked.partition_by("basis", "_flat", "_whole", as_dict=True).items():
                terms = terms.drop("_flat", "_whole")
                weight = None if basis in grid.study.settings.events else measure.weight
                if flat and whole and not measure.priced and measure.by_step is None and measure.part != "reaches":
                    self.flat.append((index, (str(basis), measure.part, weight), terms.drop("step")))
                else:
                    self.stepwise.append((index, Stepwise(grid, measure, str(basis), weight, terms)))
        self.sums = list(dict.fromkeys(key for _, key, _ in self.flat))
        bases = [key[0] for _, key, _ in self.flat] + [work.basis for _, work in self.stepwise]
        self.quantities = list(dict.fromkeys(["activity", *bases]))

    def _usable_terms(self, measure: Measure) -> pl.DataFrame:
        tables, terms = contents(self.grid.study), measure.terms.drop(ROW, strict=False)
        absent = [axis for axis in AXES if axis not in terms.columns]
        terms = terms.with_columns(pl.lit(None, AXIS_COLUMNS[a].dtype(tables.step_dtype)).alias(a) for a in absent)
        there = pl.col("basis").is_in(self.grid.source.columns)
        if terms.select(there.all()).item():
            return terms
        lost = terms.filter(~there & (pl.col("factor") != 0))
        if not measure.absent_is_zero and not lost.is_empty():
            basis = lost["basis"][0]
            raise InputError(
                f'{self.grid.source.label}: column "{basis}" is missing, and costs or relations of '
                f"{listing(lost.filter(basis=basis)['asset'].unique(maintain_order=True))} count on it. "
                "Add it, with zeros if that is right."
            )
        return terms.filter(there)


class Totals:
    """The sums so far, of one thread."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.coverage = Coverage(plan.grid)
        self.sums = {key: np.zeros(plan.grid.cell_count) for key in plan.sums}
        self.stepwise = [work.zeros() for _, work in plan.stepwise]

    def add(self, rows: Rows) -> None:
        self.coverage.add(rows)
        for (basis, part, weight), sums in self.sums.items():
            weights = weights_of(rows, self.plan.grid, weight)
            rows.add(sums, rows.cells, part_of(rows.values[basis], part), weights)
        for (_, work), totals in zip(self.plan.stepwise, self.stepwise, strict=True):
            work.add(totals, rows)

    def merge(self, other: Totals) -> None:
        self.coverage.merge(other.coverage)
        for key, sums in other.sums.items():
            self.sums[key] += sums
        for (_, work), ours, theirs in zip(self.plan.stepwise, self.stepwise, other.stepwise, strict=True):
            work.merge(ours, theirs)

    def results(self) -> list[Result]:
        plan, codes = self.plan, np.flatnonzero(self.coverage.rows)
        found = plan.grid.cells(codes).drop("cell", "run")
        self._check(found)
        parts = [[self._empty(index, found)] for index in range(len(plan.measures))]
        for index, key, terms in plan.flat:
            rows = overlap(found.with_columns(value=pl.Series(self.sums[key][codes])), terms, ["asset"])
            parts[index].append(rows.with_columns(pl.col("value") * pl.col("factor")))
        lacking: dict[int, Result] = {}
        for (index, work), totals in zip(plan.stepwise, self.stepwise, strict=True):
            try:
                parts[index].append(work.result(totals, self.coverage.rows))
            except MissingInputError as error:
                lacking.setdefault(index, error.with_traceback(None))
        whole = [pl.concat([frame.select(frames[0].columns) for frame in frames]) for frames in parts]
        return [lacking.get(index, rows) for index, rows in enumerate(whole)]

    def _empty(self, index: int, found: pl.DataFrame) -> pl.DataFrame:
        terms, measure = self.plan.terms[index].clear().rename({"factor": "value"}), self.plan.measures[index]
        if measure.peaks:
            return terms.select(*found.columns, "basis", "step", "value", factor="value")
        if measure.by_step is not None:
            keys = terms.select(*dict.fromkeys([*RUN_KEYS, *measure.by_step]), "step", "value")
            arrays = pl.Series("value", np.zeros((0, self.plan.grid.steps)))
            return keys.drop("step").with_columns(arrays) if measure.as_arrays else keys
        return terms.select(*found.columns, pl.exclude(*found.columns, "step", "value"), "value")

    def _check(self, found: pl.DataFrame) -> None:
        """What can only be said of a whole cell, or of the whole table."""
        study = self.plan.grid.study
        if "dispatch" not in study.tables:
            return
        tables = contents(study)
        findings = tables.findings()
        findings.refuse(
            "dispatch",
            found.join(tables.assets, on=["pathway", "asset"], how="anti").unique(["pathway", "asset"]),
            lambda row: f'asset "{row["asset"]}" does not exist in pathway "{row["pathway"]}". Add it to assets.',
        )
        findings.refuse(
            "dispatch",
            found.filter(pl.col("vintage") > pl.col("period")),
            lambda row: f"{cells(row, [*UNIT_KEYS, 'period'])} runs before it is built. Correct vintage or period.",
        )
        summed = [
            terms for terms, measure in zip(self.plan.terms, self.plan.measures, strict=True) if not measure.peaks
        ]
        for axis in UNIT_KEYS[1:]:
            names = [*RUN_KEYS, "asset"]
            named = [terms.drop_nulls(axis).select(names) for terms in summed if terms[axis].count()]
            if not named:
                continue
            specific = pl.concat(named).unique()
            vague = overlap(found.filter(pl.col(axis).is_null()).select(names), specific, ["asset"])
            findings.refuse(
                "dispatch",
                vague.unique("asset").sort("asset").with_columns(axis=pl.lit(axis)),
                lambda row: (
                    f'rows of asset "{row["asset"]}" name no {row["axis"]}, but its costs, ports or '
                    f"relation terms differ by {row['axis']}. Fill in that column."
                ),
            )
        findings.warn(
            "dispatch",
            tables.runs.join(found, on=RUN_KEYS, how="anti"),
            lambda row: f"there is no row for {cells(row, RUN_KEYS)}, so operation there counts as zero.",
        )
        findings.settle()
