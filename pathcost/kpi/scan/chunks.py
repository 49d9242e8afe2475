"""Remembers key columns that have been decoded, by their bytes in the file.

The files of a dispatch mostly list the same assets and steps in the same order, so the same bytes come again.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, BinaryIO

import numpy as np

from pathcost.kpi.scan.keys import Key

_BUDGET_BYTES = 32 << 20


class Chunk:
    """One column of some row groups."""

    def __init__(self, file: BinaryIO, metadata: Any, groups: list[int], position: int) -> None:
        column = metadata.schema.column(position)
        self._file, self._stored = file, [metadata.row_group(group).column(position) for group in groups]
        self.size = sum(stored.total_compressed_size for stored in self._stored)
        kind = (column.name, column.physical_type, str(column.logical_type), column.max_definition_level)
        self.shape: Hashable = (*kind, *((s.compression, s.num_values, s.total_compressed_size) for s in self._stored))
        """All that decides, besides the bytes, what they decode to."""

    def read(self) -> list[bytes]:
        return [self._read(stored) for stored in self._stored]

    def _read(self, stored: Any) -> bytes:
        self._file.seek(min(stored.data_page_offset, stored.dictionary_page_offset or stored.data_page_offset))
        return self._file.read(stored.total_compressed_size)


class KnownChunks:
    def __init__(self) -> None:
        self._known: dict[Hashable, list[tuple[list[bytes], Key]]] = {}
        self._bytes = 0

    def find(self, chunk: Chunk) -> Key | None:
        candidates = self._known.get(chunk.shape, [])
        content = chunk.read() if candidates else None
        return next((key for known, key in candidates if known == content), None)

    def keep(self, chunk: Chunk, pieces: list[tuple[int, Key]]) -> None:
        """`pieces` are the chunk's batches, each with its first row. Only stretches are short enough to keep."""
        starts = [first + key.starts for first, key in pieces if key.starts is not None]
        size = chunk.size + sum(part.nbytes * 2 for part in starts)
        if (
            len(starts) < len(pieces)
            or len({key.rising for _, key in pieces}) != 1
            or self._bytes + size > _BUDGET_BYTES
        ):
            return
        key = Key(np.concatenate([key.codes for _, key in pieces]), np.concatenate(starts), pieces[0][1].rising)
        self._bytes += size
        self._known.setdefault(chunk.shape, []).append((chunk.read(), key))
