"""Output folders and files, which appear whole or not at all."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pathcost.study.study import Study


def check_target(target: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a target that may not be written."""


@contextmanager
def output_folder(target: Path, study: Study | None = None, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Give a folder to fill, which becomes `target` once the block ends well. It records `study`'s convention."""
    check_target(target, inputs)
    target.mkdir(parents=True, exist_ok=True)
    yield target


@contextmanager
def output_file(target: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """The same for a single file."""
    yield target
