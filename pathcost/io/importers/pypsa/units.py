"""PyPSA counts in MW, except at a bus that has another `unit` and for an asset whose `sign` scales it."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.pypsa.parts import SCALE, Parts
from pathcost.io.importers.tables import unit_labels

_BY_SIGN = {1e-3: "kW", 1e3: "GW"}


def labels(parts: Parts) -> pl.DataFrame | None:
    buses, unit = parts.lists["buses"], pl.col("unit")
    rows = buses.static.select("name", carrier=parts.carrier_at("name"), unit=buses.typed("unit", ""))
    used = pl.concat(component.static[bus] for component in parts.assets for bus in component.buses)
    # A bus of CO2 holds a mass, even where it does not say so.
    usual = pl.when(~pl.col("carrier").str.contains("(?i)co2")).then(pl.lit("MW"))
    mass = pl.when(unit.str.contains(r"^(kg|[kM]?t)(_|CO2|$)[^/]*$")).then(unit + "/h")
    stated = pl.coalesce(unit.str.extract(r"^([kMGT]W)h?(?:el|th|[_ ][^/]*)?$"), mass)
    rows = rows.filter(pl.col("name").is_in(used.implode()))
    rows = rows.with_columns(unit=pl.when(unit.is_in(["", "None"])).then(usual).otherwise(stated))
    rows = rows.group_by("carrier", maintain_order=True).agg(pl.when(unit.n_unique() == 1).then(unit.first()))
    carriers = dict(rows.filter(unit.ne_missing("MW")).rows())
    assets: dict[str, str | None] = {}
    for component in (component for component in parts.assets if "sign" in component.inputs):
        ratio = pl.col("sign") / SCALE
        scaled = component.each(ratio.abs() != 1).select("asset", parts.carrier_at("bus"), ratio)
        assets |= {name: None if at in carriers else _BY_SIGN.get(abs(sign)) for name, at, sign in scaled.rows()}
    return unit_labels(carrier=carriers, asset=assets)
