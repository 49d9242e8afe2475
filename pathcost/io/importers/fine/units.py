"""FINE's units of commodities and conversions, as the study's `power_unit` and `unit_labels`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import polars as pl

from pathcost.io.importers.fine.component import Component
from pathcost.io.importers.fine.file import File
from pathcost.io.importers.tables import unit_labels

_POWER = re.compile(r"([kMGT]?W)(e|el|th|[_ ][^/*]*)?")


def entries(file: File, plants: Sequence[Component], ports: pl.DataFrame) -> dict[str, Any]:
    """`power_unit` is the most common unit of power, and whatever has another unit gets a label."""
    pairs = file.names("commodityUnitsDict") if "commodityUnitsDict" in file.settings else []
    given = {name: unit for name, _, unit in (pair.rpartition(" : ") for pair in pairs)}
    used = set(ports["carrier"])
    carriers = {own: _plain(given.get(name, "")) for name, own in file.carriers.items() if own in used}
    powers = Counter(unit for unit in carriers.values() if unit and _POWER.fullmatch(unit))
    power = powers.most_common(1)[0][0] if powers else ""
    carriers = {name: unit for name, unit in carriers.items() if unit != power}
    conversions = [(c, _plain(str(c.option("physicalUnit", "")))) for c in plants if c.kind == "Conversion"]
    assets = {asset: unit for c, unit in conversions if carriers or unit != power for asset in c.assets}
    return {"power_unit": power, "unit_labels": unit_labels(carrier=carriers, asset=assets)}


def _plain(unit: str) -> str | None:
    """Without LaTeX, and a power without its subscript: GW$_{el}$ is GW."""
    text = re.sub(r"[${}]", "", unit).strip()
    return power[1] if (power := _POWER.fullmatch(text)) else text or None
