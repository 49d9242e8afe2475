"""Add-ons, which run only together with their parent technologies, in the same mode and time slice."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.message_ix.constraints.equations import SIDES, Equations, named
from pathcost.io.importers.message_ix.scenario import VALUE
from pathcost.io.importers.message_ix.structure import UNIT, Structure

SHEETS = ("cat_addon", "map_tec_addon")

_GROUP = ("node", "type_addon", "mode", "step")


def add(equations: Equations, structure: Structure) -> None:
    scenario = structure.scenario
    units = structure.units.select(UNIT).join(structure.assets, on="asset")
    addons = units.join(scenario["cat_addon"], left_on="technology", right_on="technology_addon")
    parents = units.join(scenario["map_tec_addon"], on="technology")
    parents = parents.join(scenario["addon_conversion"].rename({"value": "conversion"}), on=[*UNIT, "type_addon"])
    backward = scenario["bound_activity_lo"].filter(VALUE < 0)
    for side, default in (("lo", 0.0), ("up", 1.0)):
        name, relation = f"addon_{side}", named(f"addon_{side}", *_GROUP)
        given = scenario[name].filter(VALUE != 0)
        rows = parents.join(given, on=given.drop("value").columns, how="left")
        rows = rows.with_columns(-VALUE.fill_null(default) * pl.col("conversion")).filter(VALUE != 0)
        # Without a parent's term, the lower bound binds only an add-on that may run backwards.
        for bounded in (rows, addons if side == "up" else addons.join(backward, on="asset", how="semi")):
            equations.bound(bounded, relation, **SIDES[side])
        equations.on_activity(addons, relation, 1.0)
        equations.on_activity(rows, relation)
