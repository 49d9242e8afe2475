"""Workers that are processes on this machine."""

from __future__ import annotations

import os
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import Future

import loky

from pathcost.batch.jobs import Job, K, Outcome, attempt
from pathcost.waiting import wait_for

_THREAD_VARIABLES = ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Processes:
    """loky starts them afresh, as polars needs, and without running the caller's script again.

    Each has a pool to itself, because a process that dies takes down every job of its pool.
    """

    def __init__(self, workers: int | None, threads: int | None) -> None:
        self._threads = threads or loky.cpu_count()
        self._most = workers or self._threads
        self._share = 0
        self._pools: dict[int, loky.ProcessPoolExecutor] = {}

    def run(self, jobs: Mapping[K, Job]) -> Iterator[tuple[K, Outcome]]:
        if not jobs:
            return
        free = list(range(min(self._most, len(jobs))))
        if (share := max(1, self._threads // len(free))) != self._share:
            self.close()
            self._share = share
        waiting, crashed = deque(jobs), set()
        running: dict[Future[Outcome], tuple[K, int]] = {}
        while waiting or running:
            while waiting and free:
                key, lane = waiting.popleft(), free.pop()
                running[self._submit(jobs[key], lane)] = key, lane
            for future in wait_for(running, first=True):
                key, lane = running.pop(future)
                free.append(lane)
                if future.exception() is None:
                    yield key, future.result()
                    continue
                self._pools.pop(lane).shutdown(kill_workers=True)
                if key in crashed:
                    cause = " ".join(str(future.exception()).split())
                    yield key, Outcome(error=RuntimeError(f"Its process died twice. Try fewer workers. ({cause})"))
                else:
                    crashed.add(key)
                    waiting.append(key)

    def close(self) -> None:
        while self._pools:
            self._pools.popitem()[1].shutdown(kill_workers=True)

    def _submit(self, job: Job, lane: int) -> Future[Outcome]:
        if lane not in self._pools:
            limits = dict.fromkeys(_THREAD_VARIABLES, str(self._share))
            self._pools[lane] = loky.ProcessPoolExecutor(1, initializer=_end_with_parent, env=limits)
        future: Future[Outcome] = Future()
        try:
            future = self._pools[lane].submit(attempt, job, self._share)
        except loky.BrokenProcessPool as error:
            future.set_exception(error)
        return future


def _end_with_parent() -> None:
    """The workers of a batch that was killed would otherwise solve on, and then wait for ever."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
