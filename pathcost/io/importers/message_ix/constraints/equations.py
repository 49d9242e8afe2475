"""Collects sums of MESSAGEix's variables, and writes them as relations and helper assets."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property
from typing import Any

import polars as pl

from pathcost.io.importers.message_ix import land
from pathcost.io.importers.message_ix.balances import CARRIER, relative
from pathcost.io.importers.message_ix.scenario import VALUE, joined
from pathcost.io.importers.message_ix.structure import LIFE, UNIT, Structure
from pathcost.io.importers.rounding import TOLERANCE

SUM = ("relation", "period")
PLACE = ("node", "commodity", "level")
SIDES: dict[str, dict[str, Any]] = {"lo": {"min": 0.0}, "up": {"max": 0.0}}

_TEXTS = ("relation", "asset", "mode", "step", "basis", "node", "carrier", "technology", "scope")
_SCHEMA = {
    **dict.fromkeys(_TEXTS, pl.String),
    **dict.fromkeys(("vintage", "period"), pl.Int64),
    **dict.fromkeys(("value", "min", "max", "ratio"), pl.Float64),
    **dict.fromkeys(("signed", "stated"), pl.Boolean),
}
_COLUMNS = {
    "bounds": (*SUM, "min", "max", "scope", "stated"),
    "activity": ("relation", *UNIT, "value"),
    "capacity": ("relation", *LIFE, "value"),
    "totals": (*SUM, "asset", "basis", "value"),
    "helpers": ("asset", "period", "step", "node", "carrier", "technology", "ratio", "signed"),
}


def named(parameter: str, *labels: str | pl.Expr) -> pl.Expr:
    return joined(pl.lit(parameter), *labels)


class Equations:
    """A term counts in the sum of its `relation` and `period`, and is passed over if that sum has no bound."""

    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._parts: dict[str, list[pl.DataFrame]] = defaultdict(list)

    def __getitem__(self, kind: str) -> pl.DataFrame:
        rows = pl.concat([pl.DataFrame(schema={name: _SCHEMA[name] for name in _COLUMNS[kind]}), *self._parts[kind]])
        if kind == "helpers":
            return rows.unique().sort(pl.all())
        if kind == "bounds":
            return rows.unique().sort(SUM)
        return rows.filter(VALUE != 0).join(self["bounds"], on=SUM, how="semi")

    @cached_property
    def flows(self) -> pl.DataFrame:
        """Each input and output of an ACT, with its `ratio`, and the `value` at which it counts in `to_step`."""
        structure = self._structure
        sides = [structure.scenario[side].with_columns(side=pl.lit(side)) for side in ("input", "output")]
        rows = pl.concat(sides, how="diagonal").join(structure.units, on=UNIT, how="semi")
        rows = rows.join(structure.assets.select("asset", "technology", location="node"), on="asset")
        return relative(structure, rows.with_columns(ratio=VALUE)).rename({"port_node": "node"})

    @property
    def technology_flows(self) -> pl.DataFrame:
        return self.flows.filter(~land.IS_LAND)

    def bound(self, rows: pl.DataFrame, relation: pl.Expr, *, stated: bool = True, **columns: float | pl.Expr) -> None:
        """A sum that is not `stated` stays out of the study, and only serves to find the helpers of a solution."""
        rows = rows.filter(self._structure.in_horizon)
        self._add("bounds", rows.with_columns(relation=relation, stated=stated, **columns))

    def on_activity(self, rows: pl.DataFrame, relation: pl.Expr, factor: float | pl.Expr = VALUE) -> None:
        """Terms on ACT, summed over each axis that `rows` lack."""
        units = self._structure.units.select(UNIT)
        rows = rows.with_columns(relation=relation, value=factor)
        self._add("activity", rows.join(units, on=[axis for axis in UNIT if axis in rows.columns]))

    def on_capacity(self, rows: pl.DataFrame, relation: pl.Expr, factor: float | pl.Expr) -> None:
        self._add("capacity", rows.with_columns(relation=relation, value=factor))

    def on_total(self, rows: pl.DataFrame, relation: pl.Expr, factor: float | pl.Expr, basis: str = "activity") -> None:
        """Terms on the yearly total of an `asset` of the study."""
        self._add("totals", rows.with_columns(relation=relation, value=factor, basis=pl.lit(basis)))

    def helpers(
        self, rows: pl.DataFrame, variable: str, *labels: str, signed: bool = False, ratio: float = 0.0
    ) -> pl.DataFrame:
        """Name an `asset` without capacity or costs for each of these variables. At `ratio` 0 it moves nothing."""
        rows = rows.with_columns(asset=named(variable, *labels))
        step = pl.col("step") if ratio else pl.lit(self._structure.steps["step"][0])
        self._add(
            "helpers", rows.with_columns(CARRIER, step=step, technology=pl.lit(variable), ratio=ratio, signed=signed)
        )
        return rows

    def tables(self) -> dict[str, pl.DataFrame]:
        if not self._parts:
            return {}
        structure, helpers = self._structure, self["helpers"]
        bounds = self["bounds"].filter("stated").drop("stated")
        activity, capacity, totals = (
            self[kind].join(bounds, on=SUM, how="semi") for kind in ("activity", "capacity", "totals")
        )
        parts = [
            structure.terms(activity),
            structure.shortened(_summed(capacity), ["relation", "asset"], "factor").with_columns(
                basis=pl.lit("capacity")
            ),
            _summed(totals),
        ]
        terms = pl.concat(parts, how="diagonal")
        broken = (pl.col("min") > TOLERANCE) | (pl.col("max") < -TOLERANCE)
        kept = pl.col("relation").is_in(terms["relation"].implode()) | broken.any().over("relation")
        return {
            "assets": helpers.select("asset", "node", "technology").unique(maintain_order=True),
            "ports": helpers.select("asset", "node", "carrier", "period", structure.step, "ratio"),
            "step_limits": helpers.filter("signed").select("asset", "period", structure.step, min=float("-inf")),
            "relations": bounds.filter(kept),
            "relation_terms": terms,
        }

    def _add(self, kind: str, rows: pl.DataFrame) -> None:
        columns = (
            (pl.col(name) if name in rows.columns else pl.lit(None)).cast(_SCHEMA[name]).alias(name)
            for name in _COLUMNS[kind]
        )
        self._parts[kind].append(rows.select(columns))


def _summed(terms: pl.DataFrame) -> pl.DataFrame:
    sums = terms.group_by(pl.exclude("value")).agg(factor=VALUE.sum())
    return sums.filter(pl.col("factor") != 0).sort(pl.all())
