"""Colours that follow a name, whatever its size or rank."""

from __future__ import annotations

import zlib
from collections.abc import Iterable

INK, MUTED, GRID, REST = "#1d2733", "#5b6775", "#e6e9ed", "#c9ced4"
DEARER, CHEAPER = "#c9553d", "#2f8f83"

_PATHWAYS = ("#3d3f7d", "#35a9bd", "#c95f9b", "#86a83e", "#d9a520", "#8a6d3b", "#c9453d", "#7b7f86")

# In pairs, so that a second kind of wind takes the lighter blue. The words are those that prefer the colour.
_PALETTE = {
    "#2f6399": ("investment", "wind"),
    "#8fb8de": ("fixed",),
    "#e9b32a": ("solar", "pv"),
    "#f3d98b": (),
    "#dd7f36": ("fuel", "gas", "ccgt", "ocgt"),
    "#f3b98a": ("variable",),
    "#3f9470": ("bio", "export"),
    "#9ed0b0": (),
    "#8a62ab": ("batter", "storage"),
    "#c7b1dc": (),
    "#595f69": ("emission", "co2", "coal"),
    "#969da7": ("line", "grid", "link"),
    "#c4473f": ("loss_of_load", "unserved", "nuclear"),
    "#eb9f98": (),
    "#2b9cad": ("hydro", "resource"),
    "#9ad6dd": ("electroly",),
    "#8b6247": ("lignite", "oil", "import"),
    "#c9a88f": (),
    "#c45c9a": ("heat",),
    "#e8b0d1": (),
}


def of_pathways(pathways: Iterable[str]) -> dict[str, str]:
    """By their place in the study."""
    return {name: _PATHWAYS[place % len(_PATHWAYS)] for place, name in enumerate(pathways)}


def of_names(names: Iterable[str]) -> dict[str, str]:
    """A name has the same colour in every study, unless another name in the same chart has taken it."""
    palette = list(_PALETTE)
    chosen: dict[str, str] = {}
    for name in sorted(names, key=lambda name: (_customary(name) is None, name)):
        first = _customary(name)
        first = zlib.crc32(name.encode()) % len(palette) if first is None else first
        taken = set(chosen.values())
        chosen[name] = next((c for c in palette[first:] + palette[:first] if c not in taken), palette[first])
    return chosen


def _customary(name: str) -> int | None:
    places = (place for place, words in enumerate(_PALETTE.values()) if any(word in name.lower() for word in words))
    return next(places, None)
