"""Workers on a dask.distributed cluster. Only paths and options travel; the workers read and write the files."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError

from pathcost.batch.jobs import Job, K, Outcome, attempt
from pathcost.cluster import DaskCluster, connect
from pathcost.errors import require


class Cluster:
    def __init__(self, address: str | DaskCluster, threads: int | None, report: Callable[[str], None]) -> None:
        self._distributed = require("distributed", "dask")
        self._threads = threads
        self._client = connect(address)
        if not self._client.nthreads():
            report(f"waiting for a worker to join {address}")

    def run(self, jobs: Mapping[K, Job]) -> Iterator[tuple[K, Outcome]]:
        """Dask itself hands a dead worker's jobs to another, and gives up on a job that keeps killing them."""
        running = {
            self._client.submit(_on_worker, job, self._threads, key=f"pathcost-{uuid.uuid4().hex}"): key
            for key, job in jobs.items()
        }
        for future in self._distributed.as_completed(running, loop=self._client.loop):
            try:
                outcome = future.result()
            except (Exception, CancelledError) as error:
                outcome = Outcome(error=RuntimeError(f"The cluster could not run it. {type(error).__name__}: {error}"))
            future.release()
            yield running[future], outcome

    def close(self) -> None:
        self._client.close()


def _on_worker(job: Job, threads: int | None) -> Outcome:
    return attempt(job, threads or require("distributed", "dask").get_worker().state.nthreads)
