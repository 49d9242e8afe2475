"""Sums over `dispatch`, all taken in one pass and in bounded memory."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

import polars as pl

from pathcost.errors import MissingInputError
from pathcost.kpi.scan.batches import Reader, readers
from pathcost.kpi.scan.grid import Grid
from pathcost.kpi.scan.layout import arrange
from pathcost.kpi.scan.measure import Measure
from pathcost.kpi.scan.repeats import Repeats
from pathcost.kpi.scan.sums import Plan, Result, Totals
from pathcost.study.study import Study, memo
from pathcost.waiting import wait_for

__all__ = ["Measure", "MeasureOf", "coverage", "is_measured", "measured", "prefetch", "require_dispatch"]

MeasureOf = Callable[[Study], Measure]
_MOST_LANES = 8


def measured(study: Study, measure_of: MeasureOf) -> pl.DataFrame:
    """The result of a measure; see `Measure`. It is kept with the study, so `dispatch` is not read for it again."""
    prefetch(study, [measure_of])
    result = _results(study)[measure_of]
    if isinstance(result, MissingInputError):
        raise MissingInputError(*result.problems)
    return result


def prefetch(study: Study, wanted: Iterable[MeasureOf]) -> None:
    """Take all the measures that are not known yet in one scan."""
    results = _results(study)
    missing = [measure_of for measure_of in dict.fromkeys(wanted) if measure_of not in results]
    if missing:
        results.update(zip(missing, _scan(study, [measure_of(study) for measure_of in missing]), strict=True))


def is_measured(study: Study, measure_of: MeasureOf) -> bool:
    return measure_of in _results(study)


def coverage(study: Study) -> pl.DataFrame | None:
    """The steps that `dispatch` covers, as `Coverage.result` gives them; None until it has been scanned."""
    return _coverages(study)[-1] if _coverages(study) else None


def require_dispatch(study: Study) -> None:
    if "dispatch" not in study.tables:
        raise MissingInputError("dispatch: the table is missing, so there are no results. Solve it, or add your own.")


def _results(study: Study) -> dict[MeasureOf, Result]:
    return memo(study, "measured", dict)


def _coverages(study: Study) -> list[pl.DataFrame]:
    return memo(study, "coverages", list)


def _scan(study: Study, measures: Sequence[Measure]) -> list[Result]:
    if any(not measure.terms.is_empty() for measure in measures):
        require_dispatch(study)
    grid = Grid(study)
    plan, repeats, stop = Plan(grid, measures), Repeats(grid), threading.Event()
    every_reader = readers(grid, plan.quantities) if "dispatch" in study.tables else []

    def run(lane: Sequence[Reader]) -> Totals:
        totals = Totals(plan)
        try:
            for batch in (batch for reader in lane for batch in reader()):
                if stop.is_set():
                    break
                for rows in arrange(batch, grid):
                    repeats.add(rows)
                    totals.add(rows)
        except BaseException:
            stop.set()
            raise
        return totals

    # Fixed lanes, not a queue: the order of the additions, and so the last digit, is the same in every run.
    count = max(1, min(pl.thread_pool_size(), _MOST_LANES, len(every_reader)))
    with ThreadPoolExecutor(count) as pool:
        try:
            lanes = [pool.submit(run, every_reader[lane::count]) for lane in range(count)]
            wait_for(lanes)
            first, *others = (lane.result() for lane in lanes)
        finally:
            stop.set()
    for other in others:
        first.merge(other)
    repeats.check(every_reader)
    results = first.results()
    if every_reader and coverage(study) is None:
        _coverages(study).append(first.coverage.result(repeats))
    return results
