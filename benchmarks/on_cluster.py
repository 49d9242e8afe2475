"""Starts WORKERS Dask workers of one thread each, solves STUDY there, and prints the seconds and the objective."""

from __future__ import annotations

import sys
import time

from distributed import LocalCluster

import pathcost as pc

if __name__ == "__main__":
    study, threads = pc.read(sys.argv[2]), {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with LocalCluster(n_workers=int(sys.argv[1]), threads_per_worker=1, dashboard_address=None, env=threads) as cluster:
        started = time.perf_counter()
        solved = pc.solve(study, scheduler=cluster)
        print(time.perf_counter() - started, solved.table("outcomes")["objective"].item())
