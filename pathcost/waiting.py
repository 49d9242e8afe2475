"""Waits for work in other threads or processes, in a way that Ctrl-C can end."""

from __future__ import annotations

from collections.abc import Collection
from concurrent.futures import ALL_COMPLETED, FIRST_COMPLETED, Future, wait
from typing import TypeVar

T = TypeVar("T")


def wait_for(futures: Collection[Future[T]], *, first: bool = False) -> set[Future[T]]:
    """Those that are done, once all are; with `first`, once one is."""
    while True:
        # Under polars' signal handler, Ctrl-C does not end a wait that has no timeout.
        done, pending = wait(futures, timeout=0.2, return_when=FIRST_COMPLETED if first else ALL_COMPLETED)
        if not pending or (first and done):
            return done
