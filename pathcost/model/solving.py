"""`solve`: from a study to the same study with its least-cost results."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from pathcost.arguments import checked
from pathcost.errors import CutShortError, NoOptimumError, listing
from pathcost.model import diagnosis, earlier, myopic, results
from pathcost.model.model import Constraints, Model, parts
from pathcost.model.options import SolveOptions
from pathcost.model.preparing import prepared
from pathcost.solver.answer import INFEASIBLE, OPTIMAL, OTHER_LIMIT, TIME_LIMIT, UNBOUNDED, Answer
from pathcost.solver.matrix import Matrix
from pathcost.solver.optimise import optimise, side_by_side
from pathcost.study import digests
from pathcost.study.schema import FLOW_BASES, SQUARES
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
    constraints: Constraints | None = None,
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

    `constraints` is a function that takes each pathway's `Model` and returns cvxpy constraints of your own.
    `solver` is any that cvxpy has installed, and `solver_options` go to it as they are. `time_limit` is in seconds
    for each pathway, `gap` is the relative gap at which yes/no decisions count as optimal, and `threads` are shared
    by all pathways. With `foresight`, in years, the run is myopic. With `fixed_capacity`, the study's `builds` and
    `capacity` are kept and only dispatch is solved; otherwise its results are ignored.

    Anything short of an optimum raises a `NoOptimumError`.
    """
    options = SolveOptions.of(solver, time_limit, gap, threads, solver_options, foresight, fixed_capacity)
    given, study = study, prepared(study, fixed_capacity)
    if constraints is None:
        earlier.warn_of_lost_constraints(given)
    report = progress or (lambda message: None)

    def run(pathway: str, share: SolveOptions) -> _Solved | NoOptimumError:
        try:
            return _solve_pathway(study, pathway, constraints, share, report)
        except NoOptimumError as error:
            return error

    solved = side_by_side(run, contents(study).axis("pathway")["pathway"].to_list(), options.with_threads())
    if errors := [item for item in solved if isinstance(item, NoOptimumError)]:
        raise type(errors[0])("\n".join(map(str, errors)))
    best = _with_results(study, [item for item in solved if isinstance(item, _Solved)])
    if constraints is None:
        earlier.warn_if_far(given, best)
    return best


def _solve_pathway(
    study: Study, pathway: str, constraints: Constraints | None, options: SolveOptions, report: Callable[[str], None]
) -> _Solved:
    started = time.monotonic()
    model, own, matrix = parts(Model(study, pathway, constraints, options.fixed_capacity))
    built = time.monotonic()
    report(f"{pathway}: solving {len(model.variables):,} variables and {len(model.constraints):,} constraints")
    deadline = None if options.time_limit is None else built + options.time_limit

    def attempt(matrix: Matrix, where: str) -> Answer:
        answer = optimise(matrix, options, deadline)
        if answer.status in (INFEASIBLE, UNBOUNDED):
            report(f"{pathway}: no optimum; looking for the cause")
            raise diagnosis.explain(model, matrix, options, f'Pathway "{pathway}"{where}')
        return answer

    if (foresight := options.foresight) is None:
        answer = attempt(matrix, "")
    else:
        answer = myopic.in_turn(model, matrix, foresight, attempt)
        matrix = replace(matrix, cost=myopic.whole_cost(model, foresight))
    seconds = {"build_seconds": built - started, "solve_seconds": time.monotonic() - built}
    report(f"{pathway}: {answer.status} after {seconds['solve_seconds']:.1f} s")
    outcome: dict[str, Any] = {"pathway": pathway, "status": answer.status}
    if answer.values is None:
        return _Solved(outcome, {})
    objective = matrix.objective(answer.values)
    gap = None if answer.slack is None else answer.slack and answer.slack / max(abs(objective), 1e-300)
    tables = results.tables(model, answer)
    if own is not None:
        tables["own_constraints"] = own.settle(answer)
    outcome |= {"objective": objective, "gap": gap, **seconds, "foresight": foresight}
    return _Solved(outcome, tables, frozenset(model.flows.index.keys["basis"].unique()))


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
            rows = [
                item.tables[name].select(pl.lit(item.outcome["pathway"]).alias("pathway"), pl.all()) for item in solved
            ]
            merged[name] = pl.concat(rows)
    merged["solved_for"] = digests.record(study)
    merged["dispatch"] = merged["dispatch"].drop(basis for basis in FLOW_BASES if basis not in used)
    for square, flow in SQUARES.items():
        if square in counted:
            value = pl.col(flow) ** 2 if flow in used else pl.lit(0.0)
            merged["dispatch"] = merged["dispatch"].with_columns(value.alias(square))
    optional = ("site", "vintage", "mode", "step", "foresight")
    wanted = (*_ALWAYS_WRITTEN, *(["relaxations"] if (tables.rows("growth_limits")["soft_rate"] != 0).any() else []))
    return {
        name: rows.drop(key for key in optional if key in rows.columns and 0 < rows.height == rows[key].null_count())
        for name, rows in merged.items()
        if name in wanted or not rows.is_empty()
    }
