"""What `kpi` and `solve` make of one pathway."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, ClassVar

import polars as pl

from pathcost.accounting import fleet
from pathcost.accounting.repricing import reprice
from pathcost.batch.one_pathway import narrowed, with_own_rows
from pathcost.errors import InputError, MissingInputError, warn
from pathcost.io.reading.for_solve import read_for_solve
from pathcost.io.reading.study import read
from pathcost.kpi import registry
from pathcost.model.options import SolveOptions
from pathcost.study.study import Study
from pathcost.study.tables import RESULTS


@dataclass(frozen=True)
class Costing:
    options: Mapping[str, Any]
    """Those that shape the tables, so that a change in them redoes every piece."""
    command: ClassVar[str] = "kpi"
    reads_other_pathways: ClassVar[bool] = True
    """All the inputs together say which assets are lines or variable sources, and which relations are emissions."""

    def table_names(self) -> list[str]:
        return list(registry.REGISTRY)

    def read(self, path: Path) -> Study:
        study = read(path)
        rules = {name: value for name, value in self.options.items() if name != "only" and value is not None}
        study = reprice(study, **rules) if rules else study
        # Only the whole study shows that a pathway was left out of builds. Errors are for the pieces to raise.
        with contextlib.suppress(InputError):
            fleet.built(study)
        return study

    def tables(self, study: Study, pathway: str, threads: int) -> dict[str, pl.DataFrame]:
        piece = narrowed(study, pathway)
        if self.options["only"]:
            with contextlib.suppress(MissingInputError):
                return registry.compute(piece, self.options["only"])
            # A KPI that has nothing to count in this pathway is an error only if the whole study has nothing.
            return registry.compute(with_own_rows(study, pathway, ["dispatch"]), self.options["only"])
        tables, left_out = registry.compute_available(piece)
        for omission in registry.omissions(left_out):
            warn(omission)
        return tables


@dataclass(frozen=True)
class Solving:
    given: SolveOptions
    command: ClassVar[str] = "solve"
    reads_other_pathways: ClassVar[bool] = False

    @property
    def options(self) -> Mapping[str, Any]:
        """Only optima are kept, so more time or threads for the pieces that failed leave the rest alone."""
        return {
            name: value for name, value in asdict(self.given).items() if name not in ("time_limit", "threads", "method")
        }

    def table_names(self) -> list[str]:
        return list(RESULTS)

    def read(self, path: Path) -> Study:
        study = read_for_solve(path, self.given.fixed_capacity)
        kept = {"builds", "capacity", "own_constraints"}
        return study.replace(**dict.fromkeys(set(study.tables) & set(RESULTS) - kept))

    def tables(self, study: Study, pathway: str, threads: int) -> dict[str, pl.DataFrame]:
        from pathcost.model.solving import solve

        solved = solve(
            narrowed(study, pathway),
            time_limit=self.given.time_limit,
            threads=threads,
            method=self.given.method,
            **self.options,
        )
        return {name: solved.table(name) for name in RESULTS if name in solved.tables}


Calculation = Costing | Solving
