"""The options of a solve."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from pathcost.errors import InputError, suggestion
from pathcost.solver.options import Options

METHODS = ("auto", "whole", "decomposed")


@dataclass(frozen=True)
class SolveOptions(Options):
    foresight: float | None = None
    fixed_capacity: bool = False
    method: str = "auto"

    @classmethod
    def of(
        cls,
        solver: str,
        time_limit: float | None,
        gap: float | None,
        threads: int | None,
        solver_options: Mapping[str, Any] | None,
        foresight: float | None,
        fixed_capacity: bool,
        method: str,
    ) -> SolveOptions:
        """From the arguments of `solve`, checked and in one form."""
        years = foresight and float(foresight)
        options = cls(
            solver.upper(), time_limit, gap, threads, dict(solver_options or {}), years, fixed_capacity, method
        )
        problems = options.problems()
        if foresight is not None and not 0 < foresight < math.inf:
            problems.append(f"foresight: {foresight} cannot be used. Give a number of years above 0.")
        if method not in METHODS:
            problems.append(f'method: "{method}" is not known. {suggestion(method, METHODS)}')
        if problems:
            raise InputError(*problems)
        return options

    def with_threads(self) -> SolveOptions:
        """Every core, unless a number was given."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return replace(self, threads=self.threads or cores)
