"""Collects what the checks find, so that the user sees it all at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from pathcost.errors import InputError, suggestion, warn
from pathcost.study.schema import ROW
from pathcost.study.source import Source

SHOWN = 5
Describe = Callable[[dict[str, Any]], str]


@dataclass
class Findings:
    sources: Mapping[str, Source]
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def label(self, table: str) -> str:
        return self.sources[table].label if table in self.sources else table

    def place(self, table: str, row: int | None) -> str:
        return self.sources[table].place(row) if row is not None and table in self.sources else self.label(table)

    def refuse(self, table: str, rows: pl.DataFrame, describe: Describe) -> None:
        """Record a problem for each of the first few `rows`."""
        self.problems += self._messages(table, rows, describe)

    def warn(self, table: str, rows: pl.DataFrame, describe: Describe) -> None:
        """Record a warning for each of the first few `rows`."""
        self.warnings += self._messages(table, rows, describe)

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*self.problems)

    def settle(self) -> None:
        """Raise the problems or, if there are none, issue the warnings."""
        self.raise_problems()
        for message in dict.fromkeys(self.warnings):
            warn(message)

    def _messages(self, table: str, rows: pl.DataFrame, describe: Describe) -> list[str]:
        if rows.is_empty():
            return []
        if ROW in rows.columns:
            rows = rows.unique(ROW, keep="first", maintain_order=True).sort(ROW)
        messages = [f"{self.place(table, row.get(ROW))}: {describe(row)}" for row in rows.head(SHOWN).to_dicts()]
        if rows.height > SHOWN:
            messages[-1] += f" ({rows.height - SHOWN} more rows are like this.)"
        return messages


def cells(row: Mapping[str, Any], names: list[str] | tuple[str, ...]) -> str:
    """The filled cells of a row, for a message: `asset "wind", period 2030`."""
    filled = [(name, row[name]) for name in names if row.get(name) is not None]
    return ", ".join(f'{name} "{value}"' if isinstance(value, str) else f"{name} {value}" for name, value in filled)


def unknown_name(column: str, value: object, home: str, known: Iterable[object]) -> str:
    shown = f'"{value}"' if isinstance(value, str) else value
    return f"{column} {shown} is not in {home}. {suggestion(value, known)}"
