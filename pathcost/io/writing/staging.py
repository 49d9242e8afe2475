"""Prepares an output beside its place, and then moves it there in one step."""

from __future__ import annotations

import ctypes
import glob
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

WORKSPACE = ".pathcost-new-"
_AT_FDCWD, _EXCHANGE = -100, 2


@contextmanager
def workspace(parent: Path, name: str) -> Iterator[Path]:
    """A hidden folder that is removed afterwards or, after a kill, by the next run."""
    prefix = f".{name[:40]}{WORKSPACE}"
    for leftover in parent.glob(f"{glob.escape(prefix)}*"):
        with ExitStack() as stack:
            if _lock(leftover, stack):
                shutil.rmtree(leftover, ignore_errors=True)
    folder = parent / (prefix + secrets.token_hex(4))
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        folder.mkdir()
        _lock(folder, stack)
        yield folder


def replace_folder(new: Path, target: Path) -> None:
    if not target.exists():
        new.rename(target)
        return
    shutil.copymode(target, new)
    if _exchange(new, target):
        return
    earlier = _set_aside(target)
    shutil.rmtree(earlier, ignore_errors=True)
    try:
        target.rename(earlier)
        new.rename(target)
    finally:
        recover(target)
    shutil.rmtree(earlier, ignore_errors=True)


def recover(target: Path) -> None:
    """Put the earlier output back, if a run was stopped between the two renames of `replace_folder`."""
    if not target.exists() and _set_aside(target).is_dir():
        _set_aside(target).rename(target)


def _set_aside(target: Path) -> Path:
    return target.with_name(f".{target.name}.pathcost-old")


def _exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step, where the system and its file system can."""
    first, second = os.fsencode(one), os.fsencode(other)
    with suppress(AttributeError, OSError, TypeError):
        system = ctypes.CDLL(None)
        if hasattr(system, "renamex_np"):
            return bool(system.renamex_np(first, second, _EXCHANGE) == 0)
        return bool(system.renameat2(_AT_FDCWD, first, _AT_FDCWD, second, _EXCHANGE) == 0)
    return False


def _lock(folder: Path, stack: ExitStack) -> bool:
    """The system drops the lock with its process, which tells a leftover from the workspace of a live run."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        handle = os.open(folder, os.O_RDONLY)
        stack.callback(os.close, handle)
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
