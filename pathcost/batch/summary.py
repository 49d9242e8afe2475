"""What a batch reports."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Piece:
    """One pathway of one study. `pathway` is None where the study failed as a whole."""

    study: str
    pathway: str | None
    warnings: tuple[str, ...] = ()
    error: Exception | None = None
    """Why it failed: an `InputError`, a `NoOptimumError`, or a `RuntimeError` for anything else."""

    def __str__(self) -> str:
        return self.study if self.pathway is None else f"{self.study}, {self.pathway}"


@dataclass(frozen=True)
class Summary:
    """The output holds the pieces that were `done`, and those `skipped` because they were up to date.

    `removed` are those of an earlier batch that this one no longer has.
    """

    done: tuple[Piece, ...]
    skipped: tuple[Piece, ...]
    failed: tuple[Piece, ...]
    removed: tuple[Piece, ...]

    def __str__(self) -> str:
        counts = f"{len(self.done)} done, {len(self.skipped)} up to date, {len(self.failed)} failed"
        return counts + f", {len(self.removed)} removed" * bool(self.removed)
