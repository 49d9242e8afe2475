"""Bounds on a mode's share of activity, and on a group's share of flows. A share of 0 is no bound."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.message_ix.constraints.equations import PLACE, SIDES, Equations, named
from pathcost.io.importers.message_ix.scenario import VALUE
from pathcost.io.importers.message_ix.structure import UNIT, Structure

SHEETS = tuple(f"share_{kind}_{side}" for kind in ("mode", "commodity") for side in SIDES)

_SHARE = ("shares", "node_share")


def add(equations: Equations, structure: Structure) -> None:
    part, whole = (_members(equations, structure, f"map_shares_commodity_{name}") for name in ("share", "total"))
    for side, bound in SIDES.items():
        name = f"share_mode_{side}"
        rows = structure.scenario[name].filter(VALUE != 0)
        rows = rows.join(structure.operation, on=structure.operation.columns, how="semi")
        relation = named(name, "shares", "asset", "mode", "step")
        equations.bound(rows, relation, **bound)
        equations.on_activity(rows, relation, 1.0)
        equations.on_activity(rows.with_columns(relation=relation).drop("mode"), pl.col("relation"), -VALUE)

        name = f"share_commodity_{side}"
        rows = structure.scenario[name].filter(VALUE != 0).rename({"step": "to_step", "value": "share"})
        relation = named(name, *_SHARE, "to_step")
        equations.bound(rows, relation, **bound)
        for members, factor in ((part, VALUE), (whole, -VALUE * pl.col("share"))):
            equations.on_activity(members.join(rows, on=[*_SHARE, "period", "to_step"]), relation, factor)


def _members(equations: Equations, structure: Structure, name: str) -> pl.DataFrame:
    """The flows that a map names. Inputs and outputs both count, once for each category of their technology."""
    rows = structure.scenario[name].join(structure.categories, on="type_tec").rename({"mode": "listed"})
    rows = rows.join(equations.technology_flows, on=[*PLACE, "technology"])
    rows = rows.filter((pl.col("listed") == "all") | (pl.col("listed") == pl.col("mode")))
    return rows.unique([*_SHARE, "type_tec", *PLACE, *UNIT, "to_step", "side"]).sort(pl.all())
