"""The IAMC variables that are costed, and the tree of technologies that their names form."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import polars as pl

CAPACITY, ADDITIONS, ENERGY, LIFETIME = "Capacity", "Capacity Additions", "Secondary Energy", "Lifetime"
QUANTITIES = (CAPACITY, ADDITIONS, ENERGY)
COSTS = {
    "Capital Cost": ("investment", "new_capacity"),
    "OM Cost|Fixed": ("fixed", "capacity"),
    "OM Cost|Variable": ("variable", "activity"),
}
"""The cost type and basis of each."""

KINDS = (*QUANTITIES, *COSTS, LIFETIME)
"""A variable is one of these, a bar and a technology."""

ASSET = ("pathway", "node", "technology")
SERIES = (*ASSET, "kind")
VARIABLE = pl.format("{}|{}", "kind", "technology").alias("variable")
TOLERANCE = 0.02
"""Published figures are rounded, so parts may miss their sum by this share."""


def ancestors(name: str) -> Iterator[str]:
    """For A|B|C, first A|B and then A."""
    while name := name.rpartition("|")[0]:
        yield name


def leaves(names: Collection[str]) -> set[str]:
    return set(names) - {above for name in names for above in ancestors(name)}


def nearest_in(name: str, known: Collection[str]) -> str | None:
    """The name itself, or else the closest one above it."""
    return next((candidate for candidate in (name, *ancestors(name)) if candidate in known), None)
