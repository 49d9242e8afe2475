"""What every importer returns, and the check of its total against the tool's objective."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from pathcost.study import digests
from pathcost.study.study import Study, contents


@dataclass(frozen=True)
class Imported:
    study: Study
    objective: float | None = None
    """The objective that the file states, if it does."""
    outside_objective: Mapping[str, float] = field(default_factory=dict)
    """Present values that the study counts and that objective does not, each under a short description."""
    notes: Sequence[str] = ()
    """What the user should know about how the file was read."""

    @property
    def expected_total(self) -> float | None:
        return None if self.objective is None else self.objective + sum(self.outside_objective.values())

    def comparison(self, total: float) -> list[tuple[str, float]]:
        """The steps from the file's objective to pathcost's `total`. The audit warns of what is unexplained."""
        if self.objective is None or self.expected_total is None:
            return [("pathcost's total", total)]
        return [
            ("the file's objective", self.objective),
            *((f"+ {label}", value) for label, value in self.outside_objective.items()),
            ("+ unexplained", total - self.expected_total),
            ("= pathcost's total", total),
        ]

    def recorded(self, total: float | None = None) -> Study:
        """The study, whose results remember their inputs and the file's total, or else this one, for the audit."""
        if "dispatch" not in self.study.tables:
            return self.study
        objective = pl.lit(total if self.expected_total is None else self.expected_total, pl.Float64)
        outcomes = contents(self.study).axis("pathway").with_columns(status=pl.lit("imported"), objective=objective)
        return self.study.replace(outcomes=outcomes, solved_for=digests.record(self.study, long_tables=False))
