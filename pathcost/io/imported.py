"""What every importer returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from pathcost.study.study import Study


@dataclass(frozen=True)
class Imported:
    study: Study
    objective: float | None = None
    """The objective that the file states, if it does."""
    outside_objective: Mapping[str, float] = field(default_factory=dict)
    """Present values that the study counts and that objective does not, each under a short description."""
