"""`kpi` and `solve`. They check their arguments before they touch the output."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from pathcost.accounting import conventions
from pathcost.arguments import checked
from pathcost.batch import dataset, names
from pathcost.batch.calculations import Calculation, Costing, Solving
from pathcost.batch.cluster import Cluster
from pathcost.batch.processes import Processes
from pathcost.batch.run import Run
from pathcost.batch.summary import Summary
from pathcost.cluster import DaskCluster
from pathcost.errors import InputError
from pathcost.kpi import registry
from pathcost.model.options import SolveOptions
from pathcost.study.settings import as_rate

Place = str | os.PathLike[str]


@checked
def kpi(
    studies: Place | Iterable[Place],
    output: Place,
    *,
    only: str | Iterable[str] | None = None,
    convention: str | None = None,
    discount_rate: float | str | None = None,
    base_year: int | None = None,
    edited_costs: bool = False,
    workers: int | None = None,
    scheduler: str | DaskCluster | None = None,
    progress: Callable[[str], None] | None = None,
) -> Summary:
    """Write the KPI tables of each study's pathways to `output/TABLE/study=.../pathway=.../`.

    The work runs in `workers` local processes, or on the Dask cluster at the address `scheduler`. A piece that
    fails does not raise: it is in the summary's `failed`. Pieces that `output` already holds are skipped if
    they are up to date, and removed if they are not among these studies.
    """
    wanted = sorted(entry.name for entry in registry.lookup([only] if isinstance(only, str) else only or []))
    if convention is not None:
        conventions.named(convention, {}, "convention")
    rate = None if discount_rate is None else as_rate(discount_rate, "discount rate")
    rules: dict[str, Any] = {
        "convention": convention,
        "discount_rate": rate,
    }
    rules |= {name: value for name, value in (("edited_costs", edited_costs), ("base_year", base_year)) if value}
    calculation = Costing({"only": wanted or None, **rules})
    return _run(calculation, studies, output, workers, None, scheduler, progress)


@checked
def solve(
    studies: Place | Iterable[Place],
    output: Place,
    *,
    solver: str = "HIGHS",
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    solver_options: Mapping[str, Any] | None = None,
    foresight: float | None = None,
    fixed_capacity: bool = False,
    method: str = "auto",
    workers: int | None = None,
    scheduler: str | DaskCluster | None = None,
    progress: Callable[[str], None] | None = None,
) -> Summary:
    """Solve each study's pathways, and write the result tables as `kpi` writes its own.

    The options are those of `pathcost.solve`. `threads` are shared by the local workers; on a cluster,
    each piece gets that many.
    """
    calculation = Solving(
        SolveOptions.of(solver, time_limit, gap, threads, solver_options, foresight, fixed_capacity, method)
    )
    return _run(calculation, studies, output, workers, threads, scheduler, progress)


def _run(
    calculation: Calculation,
    studies: Place | Iterable[Place],
    output: Place,
    workers: int | None,
    threads: int | None,
    scheduler: str | DaskCluster | None,
    progress: Callable[[str], None] | None,
) -> Summary:
    given = list(studies) if isinstance(studies, Iterable) and not isinstance(studies, str) else [studies]
    if not given:
        raise InputError("studies: give the path of one study or more.")
    if workers is not None and scheduler is not None:
        raise InputError("workers: a cluster has its own. Give workers or scheduler, not both.")
    if workers is not None and workers < 1:
        raise InputError(f"workers: {workers} cannot be used. Give 1 or more.")
    named = names.study_names(Path(study).expanduser() for study in given)
    root = Path(output).expanduser().resolve()
    dataset.check_target(root, calculation.command, named.values())
    report = progress or (lambda message: None)
    pool = Processes(workers, threads) if scheduler is None else Cluster(scheduler, threads, report)
    # The inner block stops the workers before the staging folder goes; the outer one, if the output is refused.
    with closing(pool), dataset.opened(root, calculation) as folder, closing(pool):
        return Run(calculation, named, folder, pool, report).complete()
