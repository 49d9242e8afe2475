"""Where the blocks live: in threads of this process, or on a Dask cluster. Each is built where it is solved."""

from __future__ import annotations

import pickle
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Protocol

from pathcost.errors import PathcostError
from pathcost.solver.optimise import side_by_side
from pathcost.solver.options import Options

Maker = Callable[[int], Any]
"""Builds the block of that number."""

PATIENCE = 120.0
"""Seconds to wait for a cluster that has no worker."""
_MOST_LOSSES = 3


class Workers(Protocol):
    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        """Call a method of each block. It must not depend on an earlier call, as a block may be built anew."""

    def close(self) -> None: ...


class Threads:
    def __init__(self, make: Maker, options: Options) -> None:
        self._make, self._options = make, options
        self._blocks: dict[int, Any] = {}

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        def work(number: int, _: Options) -> Any:
            if number not in self._blocks:
                self._blocks[number] = self._make(number)
            return getattr(self._blocks[number], method)(*arguments[number])

        return side_by_side(work, range(len(arguments)), self._options)

    def close(self) -> None:
        self._blocks.clear()


class Cluster:
    """Each block stays on one worker, so that its solver stays warm. If the worker is lost, another builds it again."""

    def __init__(self, make: Maker, client: Any) -> None:
        self._client, self._token, self._make = client, uuid.uuid4().hex, pickle.dumps(make)
        self._homes: dict[int, str] = {}
        self._losses: Counter[int] = Counter()

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        def submit(number: int, make: bytes | None = None) -> Any:
            task = (_on_worker, self._token, make, number, method, arguments[number])
            return self._client.submit(*task, workers=[self._home(number)], pure=False)

        self._live = self._wait_for_workers()
        pending, results, checked = {number: submit(number) for number in range(len(arguments))}, {}, time.monotonic()
        while pending:
            time.sleep(0.005)
            lost = [number for number, future in pending.items() if future.status in ("cancelled", "lost")]
            if lost or time.monotonic() > checked + 1:
                self._live, checked = self._wait_for_workers(), time.monotonic()
                lost += [number for number in pending if self._homes[number] not in self._live and number not in lost]
            for number in lost:
                self._note_loss(number)
                pending[number].cancel()
                pending[number] = submit(number)
            for number in [number for number, future in pending.items() if future.status in ("finished", "error")]:
                with suppress(TimeoutError):  # Its worker may just have gone.
                    known, results[number] = pending[number].result(timeout=5)
                    pending.pop(number)
                    pending |= {} if known else {number: submit(number, self._make)}
        return [results[number] for number in range(len(arguments))]

    def close(self) -> None:
        with suppress(Exception):
            self._client.run(_forget, self._token, on_error="ignore")

    def _home(self, number: int) -> str:
        if self._homes.get(number) not in self._live:
            load = Counter(self._homes.values())
            self._homes[number] = min(sorted(self._live), key=lambda address: load[address] / self._live[address])
        return self._homes[number]

    def _note_loss(self, number: int) -> None:
        self._losses[number] += 1
        if self._losses[number] > _MOST_LOSSES:
            raise PathcostError("scheduler: the workers keep dying on one subproblem. Give them more memory.")

    def _wait_for_workers(self) -> dict[str, int]:
        """The threads of each."""
        end = time.monotonic() + PATIENCE
        while not (live := self._client.nthreads()):
            if time.monotonic() > end:
                raise PathcostError(f"scheduler: the cluster has had no worker for {PATIENCE:g} s. Start one.")
            time.sleep(0.2)
        return dict(live)


_KEPT: dict[str, tuple[Maker, dict[int, Any]]] = {}
_LOADING = threading.Lock()


def _on_worker(
    token: str, make: bytes | None, number: int, method: str, arguments: tuple[Any, ...]
) -> tuple[bool, Any]:
    """False if this worker has yet to be sent what builds the blocks."""
    with _LOADING:
        if token not in _KEPT:
            if make is None:
                return False, None
            _KEPT[token] = pickle.loads(make), {}
    maker, blocks = _KEPT[token]
    if number not in blocks:
        blocks[number] = maker(number)
    return True, getattr(blocks[number], method)(*arguments)


def _forget(token: str) -> None:
    _KEPT.pop(token, None)
