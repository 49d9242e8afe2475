"""`solve`: from a study to the same study with its least-cost results."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from contextlib import closing, nullcontext
from dataclasses import replace
from typing import Any

import polars as pl

from pathcost.arguments import checked
from pathcost.cluster import DaskCluster, connect
from pathcost.errors import CutShortError, InputError, NoOptimumError, listing
from pathcost.model import decomposed, diagnosis, earlier, myopic, results
from pathcost.model.model import Constraints, Model, parts
from pathcost.model.options import SolveOptions
from pathcost.model.preparing import prepared
from pathcost.model.results import Solved
from pathcost.solver.answer import INFEASIBLE, OPTIMAL, OTHER_LIMIT, TIME_LIMIT, UNBOUNDED, Answer
from pathcost.solver.decomposition.subproblem import NoDecompositionError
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
    method: str = "auto",
    scheduler: str | DaskCluster | None = None,
    progress: Callable[[str], None] | None = None,
) -> Study:
    """Find each pathway's least-cost plan and dispatch, and return the study with these results.

    `constraints` is a function that takes each pathway's `Model` and returns cvxpy constraints of your own.
    `solver` is any that cvxpy has installed, and `solver_options` go to it as they are. `time_limit` is in seconds
    for each pathway, `gap` is the relative gap at which yes/no decisions count as optimal, and `threads` are shared
    by all pathways. With `foresight`, in years, the run is myopic. With `fixed_capacity`, the study's `builds` and
    `capacity` are kept and only dispatch is solved; otherwise its results are ignored.

    `method` is "whole", "decomposed" (by period and test case, to within `gap`) or "auto", which picks by size. With
    `scheduler`, the address of a Dask cluster, the subproblems are solved there.

    Anything short of an optimum raises a `NoOptimumError`.
    """
    options = SolveOptions.of(solver, time_limit, gap, threads, solver_options, foresight, fixed_capacity, method)
    if scheduler is not None and method == "whole":
        raise InputError("scheduler: only a decomposed solve runs on a cluster. Leave out the scheduler or the method.")
    given, study = study, prepared(study, fixed_capacity, whole=method != "decomposed" and scheduler is None)
    if constraints is None:
        earlier.warn_of_lost_constraints(given)
    splits = decomposed.is_wanted(study, options, on_cluster=scheduler is not None)

    def run(pathway: str, share: SolveOptions) -> Solved | NoOptimumError:
        def report(message: str) -> None:
            if progress:
                progress(f"{pathway}: {message}")

        try:
            solved = _solve_pathway(study, pathway, constraints, share, splits, client, report)
        except NoOptimumError as error:
            return error
        report(f"{solved.answer.status} after {solved.solve_seconds:.1f} s")
        return solved

    pathways = contents(study).axis("pathway")["pathway"].to_list()
    with nullcontext() if scheduler is None else closing(connect(scheduler)) as client:
        ends = side_by_side(run, pathways, options.with_threads())
    if errors := [end for end in ends if isinstance(end, NoOptimumError)]:
        raise type(errors[0])("\n".join(map(str, errors)))
    solved = {pathway: end for pathway, end in zip(pathways, ends, strict=True) if isinstance(end, Solved)}
    best = _with_results(study, solved, options.foresight)
    if constraints is None:
        earlier.warn_if_far(given, best)
    return best


def _solve_pathway(
    study: Study,
    pathway: str,
    constraints: Constraints | None,
    options: SolveOptions,
    splits: bool,
    client: Any,
    report: Callable[[str], None],
) -> Solved:
    deadline = None if options.time_limit is None else time.monotonic() + options.time_limit
    if splits and constraints is not None:
        report("not decomposed: it has constraints of your own")
    elif splits:
        try:
            return decomposed.solve(study, pathway, options, client, deadline, report)
        except NoDecompositionError as error:
            report(f"not decomposed: {error}")
        options = replace(options, time_limit=deadline and max(0.0, deadline - time.monotonic()))
    return _solve_whole(study, pathway, constraints, options, report)


def _solve_whole(
    study: Study, pathway: str, constraints: Constraints | None, options: SolveOptions, report: Callable[[str], None]
) -> Solved:
    started = time.monotonic()
    model, own, matrix = parts(Model(study, pathway, constraints, options.fixed_capacity))
    built = time.monotonic()
    report(f"solving {len(model.variables):,} variables and {len(model.constraints):,} constraints whole")
    deadline = None if options.time_limit is None else built + options.time_limit

    def attempt(matrix: Matrix, where: str) -> Answer:
        answer = optimise(matrix, options, deadline)
        if answer.status in (INFEASIBLE, UNBOUNDED):
            report("no optimum; looking for the cause")
            raise diagnosis.explain(model, matrix, options, f'Pathway "{pathway}"{where}')
        return answer

    if (foresight := options.foresight) is None:
        answer = attempt(matrix, "")
    else:
        answer = myopic.in_turn(model, matrix, foresight, attempt)
        matrix = replace(matrix, cost=myopic.whole_cost(model, foresight))
    seconds = built - started, time.monotonic() - built
    if answer.values is None:
        return Solved(answer, math.inf, {}, frozenset(), *seconds)
    tables = results.tables(model, answer) | ({} if own is None else {"own_constraints": own.settle(answer)})
    return Solved(answer, matrix.objective(answer.values), tables, results.bases(model), *seconds)


def _outcome(pathway: str, solved: Solved, foresight: float | None) -> dict[str, Any]:
    slack = solved.answer.slack if solved.tables else None
    return {
        "pathway": pathway,
        "status": solved.answer.status,
        "objective": solved.objective,
        "gap": slack and slack / max(abs(solved.objective), 1e-300),
        "build_seconds": solved.build_seconds,
        "solve_seconds": solved.solve_seconds,
        "foresight": foresight,
    }


def _with_results(study: Study, solved: dict[str, Solved], foresight: float | None) -> Study:
    outcomes = [_outcome(pathway, item, foresight) for pathway, item in solved.items()]
    stopped = [outcome for outcome in outcomes if outcome["status"] != OPTIMAL]
    best = study.replace(**_merged(study, solved, outcomes)) if all(item.tables for item in solved.values()) else None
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


def _merged(study: Study, solved: dict[str, Solved], outcomes: list[dict[str, Any]]) -> dict[str, pl.DataFrame]:
    """The pathways' tables as one each, without the tables and columns that this study has no use for."""
    tables, merged = contents(study), {"outcomes": pl.DataFrame(outcomes)}
    counted = {*tables.rows("costs")["basis"].unique(), *tables.rows("relation_terms")["basis"].unique()}
    used = counted.union(["activity"], *(item.bases for item in solved.values()))
    for name in RESULTS:
        if all(name in item.tables for item in solved.values()):
            rows = [
                item.tables[name].select(pl.lit(pathway).alias("pathway"), pl.all()) for pathway, item in solved.items()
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
