"""Names as a study can hold them. PyPSA takes any text, while a study trims names and needs them filled."""

from __future__ import annotations

from collections.abc import Mapping

import polars as pl

from pathcost.study.cells import convert

_LIKE_AN_ERROR = r"^#[#A-Z][#A-Z/0_]+[!?]?$"
"""A study refuses `#N/A` and its like, as left by a spreadsheet."""


class Names:
    """A name that trimming would lose, or would merge with another, is put in quotes wherever it occurs."""

    def __init__(self, static: Mapping[str, pl.DataFrame]) -> None:
        pools = {name: [rows["name"]] for name, rows in static.items()}
        pools.setdefault("carriers", []).extend(rows["carrier"] for rows in static.values() if "carrier" in rows)
        self._quoted: dict[str, str] = {}
        for pool in pools.values():
            given = pl.concat([pl.Series(dtype=pl.String), *(names for names in pool if names.dtype == pl.String)])
            given = given.filter(given != "").unique()
            trimmed = convert(given, pl.String())
            odd = trimmed.is_null() | trimmed.str.contains(_LIKE_AN_ERROR)
            odd |= trimmed.is_duplicated() & (trimmed != given)
            self._quoted |= {name: ascii(name) for name in given.filter(odd)}

    def __call__(self, names: pl.Series) -> pl.Series:
        """Null where there is no name."""
        return convert(names.replace(self._quoted) if names.dtype == pl.String else names, pl.String())
