"""Connects to a dask.distributed cluster."""

from __future__ import annotations

from typing import Any, Protocol, runtime_checkable

from pathcost.errors import InputError, require


@runtime_checkable
class DaskCluster(Protocol):
    """Such as a `LocalCluster`, which serves as well as its address."""

    scheduler_address: str


def connect(address: str | DaskCluster) -> Any:
    try:
        return require("distributed", "dask").Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f'scheduler: "{address}" cannot be reached ({error}). '
            "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
        ) from None
