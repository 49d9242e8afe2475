"""Solves one programme: reduced, in independent parts, and with duals even if it has whole-number decisions."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from multiprocessing.pool import ThreadPool
from typing import TypeVar

import numpy as np

from pathcost.solver.answer import INACCURATE, INFEASIBLE, OPTIMAL, TIME_LIMIT, Answer
from pathcost.solver.backend import solve_matrix
from pathcost.solver.matrix import Indices, Matrix
from pathcost.solver.netting import solve_netted
from pathcost.solver.options import DEFAULT_GAP, Options
from pathcost.solver.reduction import reduce, split
from pathcost.waiting import wait_for

T = TypeVar("T")
R = TypeVar("R")
AnyOptions = TypeVar("AnyOptions", bound=Options)


def side_by_side(work: Callable[[T, AnyOptions], R], items: Sequence[T], options: AnyOptions) -> list[R]:
    """Share the threads between the items. Daemon threads, so that Ctrl-C need not wait for a solver."""
    threads = options.threads or 1
    workers = max(1, min(threads, len(items)))
    share = replace(options, threads=threads // workers)
    if not items:
        return []
    results: Future[list[R]] = Future()
    with ThreadPool(workers) as pool:
        pool.map_async(lambda item: work(item, share), items, 1, results.set_result, results.set_exception)
        wait_for([results])
    return results.result()


def optimise(matrix: Matrix, options: Options, deadline: float | None) -> Answer:
    answer = _in_parts(matrix, options, deadline)
    if answer.values is None or answer.duals is not None or not matrix.integer.any():
        return answer
    polished = _with_decisions_fixed(matrix, answer, options)
    if polished.status == INACCURATE and options.solver == "HIGHS":
        strict = replace(options, solver_options={"mip_feasibility_tolerance": 1e-10, **options.solver_options})
        again = _in_parts(matrix, strict, deadline)
        if again.values is not None:
            return _with_decisions_fixed(matrix, again, options)
    return polished


def _with_decisions_fixed(matrix: Matrix, answer: Answer, options: Options) -> Answer:
    """Gives the duals, and exposes what slipped through a decision that was only nearly 0."""
    assert answer.values is not None
    decisions = np.round(answer.values)
    lower, upper = (np.where(matrix.integer, decisions, bound) for bound in (matrix.lower, matrix.upper))
    fixed = _in_parts(replace(matrix, lower=lower, upper=upper, integer=np.zeros_like(matrix.integer)), options, None)
    if fixed.status != OPTIMAL or fixed.values is None:
        return Answer(INACCURATE if answer.status == OPTIMAL else answer.status)
    rise = matrix.objective(fixed.values) - matrix.objective(answer.values)
    tolerated = max(options.gap or 0, DEFAULT_GAP) * float(np.abs(matrix.cost) @ np.abs(fixed.values))
    status = INACCURATE if answer.status == OPTIMAL and rise > tolerated else answer.status
    return replace(fixed, status=status, slack=None if answer.slack is None else max(0.0, answer.slack + rise))


def _in_time(matrix: Matrix, options: Options, deadline: float | None) -> Answer:
    left = None if deadline is None else deadline - time.monotonic()
    if left is not None and left <= 0:
        return Answer(TIME_LIMIT)
    return solve_netted(matrix, lambda netted: solve_matrix(netted, replace(options, time_limit=left)))


def _in_parts(matrix: Matrix, options: Options, deadline: float | None) -> Answer:
    if matrix.convex:
        return _in_time(matrix, options, deadline)
    reduced = reduce(matrix)
    if reduced is None:
        return Answer(INFEASIBLE)
    parts = split(reduced.matrix) if len(reduced.columns) else []

    def solve_part(part: tuple[Indices, Indices], share: Options) -> Answer:
        return _in_time(reduced.matrix.part(*part) if len(parts) > 1 else reduced.matrix, share, deadline)

    answers = side_by_side(solve_part, parts, options)
    if failed := [answer for answer in answers if answer.values is None]:
        return min(failed, key=lambda answer: answer.status != INFEASIBLE)
    values, duals = reduced.values.copy(), np.zeros(len(matrix.row_lower))
    for (rows, columns), answer in zip(parts, answers, strict=True):
        values[reduced.columns[columns]] = answer.values
        if answer.duals is not None:
            duals[reduced.rows[rows]] = answer.duals
    slacks = [answer.slack for answer in answers if answer.slack is not None]
    return Answer(
        next((answer.status for answer in answers if answer.status != OPTIMAL), OPTIMAL),
        values,
        duals if all(answer.duals is not None for answer in answers) else None,
        sum(slacks) if len(slacks) == len(answers) else None,
    )
