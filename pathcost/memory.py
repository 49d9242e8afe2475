"""Refuses work that cannot fit in memory. polars ends the whole process when an allocation fails."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import math
import os
import sys
from pathlib import Path

from pathcost.errors import InputError

_ALWAYS_FITS = 500e6
_ADDRESSES_PER_BYTE = 1.5
"""An allocator reserves more than it hands out."""
_M_ARENA_MAX = -8


def require(count: int, what: str, bytes_each: int, fewer: str) -> None:
    """`bytes_each` is the least that the work takes for each item, so that nothing is refused which would fit."""
    if (needed := count * bytes_each) > _ALWAYS_FITS and needed > available():
        raise InputError(
            f"The study has {count:,} {what}, which need about {needed / 1e9:,.1f} GB of memory, and "
            f"{available() / 1e9:,.1f} GB are available. Use fewer {fewer}, or allow more memory."
        )


@functools.cache
def available() -> float:
    """The bytes that the machine, a container and `ulimit -v` allow; infinite where the system does not say."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with contextlib.suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    if (addresses := _address_limit()) is not None:
        reserved, resident = map(int, Path("/proc/self/statm").read_text().split()[:2])
        limits.append(max(0, addresses - (reserved - resident) * os.sysconf("SC_PAGE_SIZE")) / _ADDRESSES_PER_BYTE)
    return min(limits)


def spare_addresses() -> None:
    """Under `ulimit -v`, keep the libraries' allocators from reserving 2 GB that they never use.

    It changes the whole process, so it is for the command, before any library is loaded.
    """
    if _address_limit() is not None:
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        os.environ.setdefault("_RJEM_MALLOC_CONF", "narenas:1")  # The allocator of polars.
        with contextlib.suppress(AttributeError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)


def _address_limit() -> int | None:
    if sys.platform != "linux":
        return None
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if limit == resource.RLIM_INFINITY else limit
