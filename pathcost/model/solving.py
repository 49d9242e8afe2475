"""`solve`: from a study to the same study with its least-cost results."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from pathcost.accounting import fleet, table
from pathcost.accounting.warnings import warn_of_inputs
from pathcost.arguments import checked
from pathcost.errors import CutShortError, NoOptimumError, listing
from pathcost.model import diagnosis, imported, myopic, results, size
from pathcost.model.answer import INFEASIBLE, OPTIMAL, OTHER_LIMIT, TIME_LIMIT, UNBOUNDED, Answer
from pathcost.model.model import Model
from pathcost.model.optimise import optimise, side_by_side
from pathcost.model.options import Options
from pathcost.model.program import Matrix
from pathcost.study import digests
from pathcost.study.schema import FLOW_BASES, PLAN_BASES
from pathcost.study.study import Study, contents
from pathcost.study.tables import RESULTS

_ALWAYS_WRITTEN = ("builds", "capacity", "dispatch", "outcomes")
_REMEDIES = {
    TIME_LIMIT: "Allow more time or a wider gap.",
    OTHER_LIMIT: "The solver reached a limit of its own, such as on iterations. Raise it in the solver options.",
}
_EXTREME_NUMBERS = (
    "Look for extreme numbers, such as a max_size or a penalty far above any real one, or a lack of memory."
)


@dataclass(frozen=True)
class _Solved:
    outcome: dict[str, Any]
    tables: dict[str, pl.DataFrame]
    bases: frozenset[str] = frozenset()


@checked
def solve(
    study: Study,
    *,
    solver: str = "HIGHS",
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    solver_options: Mapping[str, Any] | None = None,
    foresight: float | None = None,
    fixed_capacity: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Study:
    """Find each pathway's least-cost plan and dispatch, and return the study with these results.

    `solver` is any that cvxpy has installed, and `solver_options` go to it as they are. `time_limit` is in seconds
    for each pathway, `gap` is the relative gap at which yes/no decisions count as optimal, and `threads` are shared
    by all pathways. With `foresight`, in years, the run is myopic. With `fixed_capacity`, the study's `builds` and
    `capacity` are kept and only dispatch is solved; otherwise its results are ignored.

    Anything short of an optimum raises a `NoOptimumError`.
    """
    options = Options(solver.upper(), time_limit, gap, _cores() if threads is None else threads, solver_options or {})
    options.check(foresight)
    given = study
    kept = ("builds", "capacity") if fixed_capacity else ()
    study = study.replace(**{name: None for name in RESULTS if name not in kept and name in contents(study).sources})
    if "test_cases" not in study.tables and contents(study).test_cases.height > 1:
        # Whoever reads the results with another tool needs the weights behind the objective.
        study = study.replace(test_cases=contents(study).test_cases)
    _prepare(study, fixed_capacity)
    report = progress or (lambda message: None)

    def run(pathway: str, share: Options) -> _Solved | NoOptimumError:
        try:
            return _solve_pathway(study, pathway, share, foresight, fixed_capacity, report)
        except NoOptimumError as error:
            return error

    solved = side_by_side(run, contents(study).axis("pathway")["pathway"].to_list(), options)
    if errors := [item for item in solved if isinstance(item, NoOptimumError)]:
        raise type(errors[0])("\n".join(map(str, errors)))
    best = _with_results(study, [item for item in solved if isinstance(item, _Solved)])
    imported.warn_if_far(given, best)
    return best


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _prepare(study: Study, fixed_capacity: bool) -> None:
    """Refuse what the model cannot honour, and load what the pathways share before their threads start."""
    tables = contents(study)
    findings = tables.findings()
    findings.problems += [
        f"The model lacks {feature}" + (f" ({detail})" if detail else "") + ", so it cannot solve this study. Its "
        "results can still be costed. To solve without it, remove its row from the table unmodelled."
        for feature, detail in tables.rows("unmodelled").select("feature", "detail").rows()
    ]
    for name, value in (("costs", "value"), ("relation_terms", "factor")):
        rows = tables.rows(name).filter(~pl.col("basis").is_in([*PLAN_BASES, *FLOW_BASES]), pl.col(value) != 0)
        findings.refuse(
            name,
            rows.unique("basis", keep="first"),
            lambda row: (
                f'the model has no quantity "{row["basis"]}", so it cannot solve a study that counts on it. '
                "Results that have this column can be costed. To solve, remove these rows."
            ),
        )
    findings.refuse(
        "test_cases",
        tables.rows("test_cases").filter(weight=0),
        lambda row: (
            f'"{row["test_case"]}" has a weight of 0, so nothing would make its dispatch the cheapest. '
            "Give it a small weight, or remove it."
        ),
    )
    findings.raise_problems()
    size.refuse_oversized(study, fixed_capacity)
    for name in study.tables:
        tables.rows(name)
    _ = table.of(study).planned
    warn_of_inputs(study)
    if fixed_capacity:
        fleet.quantities(study)


def _solve_pathway(
    study: Study, pathway: str, options: Options, foresight: float | None, fixed: bool, report: Callable[[str], None]
) -> _Solved:
    started = time.monotonic()
    model = Model(study, pathway, fixed_capacity=fixed)
    built = time.monotonic()
    lines, columns = model.matrix.entries.shape
    report(f"{pathway}: solving {columns:,} variables and {lines:,} constraints")
    deadline = None if options.time_limit is None else built + options.time_limit

    def attempt(matrix: Matrix, where: str) -> Answer:
        answer = optimise(matrix, options, deadline)
        if answer.status in (INFEASIBLE, UNBOUNDED):
            report(f"{pathway}: no optimum; looking for the cause")
            raise diagnosis.explain(model.context, matrix, options, f'Pathway "{pathway}"{where}')
        return answer

    if foresight is None:
        answer, cost = attempt(model.matrix, ""), model.matrix.cost
    else:
        answer, cost = _in_turn(model, foresight, attempt), myopic.whole_cost(model, foresight)
    seconds = {"build_seconds": built - started, "solve_seconds": time.monotonic() - built}
    report(f"{pathway}: {answer.status} after {seconds['solve_seconds']:.1f} s")
    outcome: dict[str, Any] = {"pathway": pathway, "status": answer.status}
    if answer.values is None:
        return _Solved(outcome, {})
    objective = float(cost @ answer.values)
    gap = None if answer.slack is None else answer.slack and answer.slack / max(abs(objective), 1e-300)
    tables = results.primal_tables(model, answer.values)
    if answer.duals is not None:
        tables |= results.dual_tables(model, answer.duals)
    outcome |= {"objective": objective, "gap": gap, **seconds, "foresight": foresight}
    return _Solved(outcome, tables, frozenset(model.flows["basis"].unique()))


def _in_turn(model: Model, foresight: float, attempt: Callable[[Matrix, str], Answer]) -> Answer:
    myopic.refuse_horizon_limits(model)
    line_periods = model.context.program.lines.period
    values, duals = np.zeros(len(model.matrix.cost)), np.zeros(len(line_periods))
    slacks = []
    for period, matrix in myopic.windows(model, foresight, values):
        answer = attempt(matrix, f", seen from period {period} with {foresight:g} years of foresight,")
        if answer.status != OPTIMAL or answer.values is None or answer.duals is None:
            return Answer(answer.status)
        values[:] = answer.values
        duals[line_periods == period] = answer.duals[line_periods == period]
        slacks.append(answer.slack)
    return Answer(OPTIMAL, values, duals, None if None in slacks else sum(filter(None, slacks)))


def _with_results(study: Study, solved: list[_Solved]) -> Study:
    stopped = [item.outcome for item in solved if item.outcome["status"] != OPTIMAL]
    best = study.replace(**_merged(study, solved)) if all(item.tables for item in solved) else None
    if best is not None and not stopped:
        return best
    ends = listing(
        f'pathway "{end["pathway"]}" ended with status {end["status"]}'
        + (f" at a gap of {end['gap']:.3g}" if end.get("gap") is not None else "")
        for end in stopped
    )
    found = "The best plan found is not an optimum." if best else "There is no plan for every pathway."
    remedies = " ".join(dict.fromkeys(_REMEDIES.get(end["status"], _EXTREME_NUMBERS) for end in stopped))
    raise CutShortError(f"The solve was cut short: {ends}. {found} {remedies}", best)


def _merged(study: Study, solved: list[_Solved]) -> dict[str, pl.DataFrame]:
    """The pathways' tables as one each, without the tables and columns that this study has no use for."""
    tables, merged = contents(study), {"outcomes": pl.DataFrame([item.outcome for item in solved])}
    counted = {*tables.rows("costs")["basis"].unique(), *tables.rows("relation_terms")["basis"].unique()}
    used = counted.union(["activity"], *(item.bases for item in solved))
    for name in RESULTS:
        if all(name in item.tables for item in solved):
            parts = [
                item.tables[name].select(pl.lit(item.outcome["pathway"]).alias("pathway"), pl.all()) for item in solved
            ]
            merged[name] = pl.concat(parts)
    merged["solved_for"] = digests.record(study)
    merged["dispatch"] = merged["dispatch"].drop(basis for basis in FLOW_BASES if basis not in used)
    optional = ("site", "vintage", "mode", "step", "foresight")
    wanted = (*_ALWAYS_WRITTEN, *(["relaxations"] if (tables.rows("growth_limits")["soft_rate"] != 0).any() else []))
    return {
        name: rows.drop(key for key in optional if key in rows.columns and 0 < rows.height == rows[key].null_count())
        for name, rows in merged.items()
        if name in wanted or not rows.is_empty()
    }
