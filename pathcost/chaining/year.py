"""A study of one period, restated as one year of a longer pathway."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import polars as pl

from pathcost.accounting import fleet, table, terms, timeline
from pathcost.accounting.conventions import own
from pathcost.accounting.rules import VINTAGE
from pathcost.accounting.vintages import vintages
from pathcost.errors import InputError, listing
from pathcost.io.writing.series import typed_batches
from pathcost.kpi import ledger
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents
from pathcost.study.tables import TABLES

_OF_OPERATION = (
    *("steps", "ports", "costs", "demand", "balances", "availability", "storage", "inflow", "step_limits"),
    "power_flow",
    *("relations", "relation_terms", "dispatch", "prices", "relation_prices"),
)
"""The tables that describe a year. Those that only steer a plan, such as `limits`, have no meaning in a chain."""


class Year:
    def __init__(self, year: int, label: str, study: Study) -> None:
        self.year, self.label, self.study, self.tables = year, label, study, contents(study)
        for axis in ("period", "pathway"):
            if (values := self.tables.axis(axis)).height > 1:
                raise InputError(
                    f"{label}: it has the {axis}s {listing(values[axis].cast(pl.String))}, but each year of a series "
                    "must have one. Cost it on its own."
                )
        if "dispatch" not in study.tables or fleet.lacks_builds(study):
            raise InputError(f"{label}: it has no results, so {year} cannot be costed. Solve it, or leave it out.")
        if "demand_classes" in study.tables:
            raise InputError(f"{label}: a study with elastic demand cannot be part of a series. Cost it on its own.")

    @cached_property
    def assets(self) -> pl.DataFrame:
        """Each asset, with the `kind` of thing it is: what a study does not let differ from period to period."""
        assets = self.tables.assets.drop("pathway")
        stores = pl.col("asset").is_in(self.tables.rows("storage")["asset"].implode())
        ports = self.tables.rows("ports").group_by("asset")
        ends = ports.agg(ends=pl.format("{} {}", "node", "carrier").unique().sort().str.join(", "))
        rows = assets.join(ends, on="asset", how="left", maintain_order="left")
        kind = pl.struct(
            pl.exclude("asset", "ends"), stores=stores, ends=pl.when(stores | pl.col("two_way")).then("ends")
        )
        rows = rows.with_columns(kind=kind.struct.json_encode()).drop("ends", "has_capacity")
        # It is only shown: the capacity in service is given, and the annuities are already worked out.
        life = pl.coalesce("economic_lifetime", "lifetime").max()
        lives = self.tables.rows("assets").group_by("asset").agg(lifetime=life)
        return rows.join(lives, on="asset", how="left", maintain_order="left")

    @cached_property
    def capacity(self) -> pl.DataFrame:
        """Each asset's `capacity` in service, and how much of that is `old`."""
        rows = fleet.in_service(self.study).join(vintages(self.study).select(*VINTAGE, "stock"), on=VINTAGE)
        size = pl.col("capacity").clip(0)
        return rows.group_by("asset").agg(size.sum(), old=size.filter(pl.col("stock").is_not_null()).sum())

    def annual_costs(self) -> tuple[float, float]:
        """The year's costs, and what they should be by the objective that came with the results."""
        costs = ledger.costs(self.study).join(self.tables.test_cases, on="test_case")
        annual, discounted = costs.select((pl.col("annual", "discounted") * pl.col("weight")).sum()).row(0)
        stated = self.tables.rows("outcomes")["objective"].drop_nulls()
        if stated.is_empty():
            return annual, annual
        return annual, annual + (stated[0] - discounted) * (annual / discounted if discounted else 1.0)

    def pieces(self) -> Iterator[tuple[str, pl.DataFrame]]:
        """The rows of its tables, for no pathway, period or vintage in particular."""
        yield "costs", self._planned_costs()
        yield "relation_terms", self._amounts(terms.planned_relation_terms(self.study), "factor", "relation")
        for name in _OF_OPERATION:
            for rows in self._rows(name):
                yield name, self._restated(name, rows).drop("pathway", "period", "vintage", strict=False)

    def _planned_costs(self) -> pl.DataFrame:
        """What the study's own convention charges in a year, per unit in service where the asset has any."""
        planned = table.Coefficients(self.study, own(self.study), relation_prices=False).planned
        rows = self._amounts(planned, "annual", "cost_type").join(self.capacity, on="asset", how="left")
        sized = pl.col("capacity") > 0
        return rows.select(
            "asset",
            "cost_type",
            "test_case",
            basis=pl.when(sized).then(pl.lit("capacity")).otherwise("basis"),
            value=pl.col("annual") / pl.when(sized).then("capacity").otherwise(1.0),
        )

    def _amounts(self, per_unit: pl.DataFrame, figure: str, key: str) -> pl.DataFrame:
        """Figures per unit of the plan, times the plan, as amounts on the basis `year`."""
        rows = table.booked(per_unit, fleet.quantities(self.study))
        if rows["test_case"].count():
            rows = overlap(rows, self.tables.axis("test_case"))
        rows = rows.group_by("asset", key, "test_case").agg((pl.col(figure) * pl.col("amount")).sum())
        return rows.filter(pl.col(figure) != 0).with_columns(basis=pl.lit("year")).sort("asset", key, "test_case")

    def _rows(self, name: str) -> Iterator[pl.DataFrame]:
        if name not in self.study.tables and name != "steps":
            return
        columns = self.tables.sources[name].columns if name in self.study.tables else []
        result = TABLES[name].result
        # Rows that override others by an axis that is about to go must first be resolved, which takes them whole.
        if TABLES[name].series and not {"vintage", *([] if result else ["pathway", "period"])} & set(columns):
            yield from typed_batches(self.study, name)
        elif name == "dispatch":
            rows, quantities = self.study.table(name), self.tables.dispatch_quantities
            keys = [key for key in ("test_case", "asset", "mode", "step") if key in rows.columns]
            yield rows.group_by(keys, maintain_order=True).agg(pl.col(quantities).sum())
        else:
            rows = self.tables.rows(name)
            rows = rows.select(column for column in (*TABLES[name].columns, "note") if column in rows.columns)
            yield self._for_all_vintages(name, terms.follows_dispatch(rows) if "basis" in rows.columns else rows)

    def _for_all_vintages(self, name: str, rows: pl.DataFrame) -> pl.DataFrame:
        if "vintage" not in rows.columns or not rows["vintage"].count():
            return rows
        serving = fleet.in_service(self.study).filter(pl.col("capacity") > 0).select("asset", "vintage")
        serving = serving.with_columns(vintages=pl.len().over("asset"))
        dated = rows.join(serving, on=["asset", "vintage"], maintain_order="left")
        alike = pl.len().over(pl.exclude("vintage")) == pl.col("vintages")
        if len(differing := dated.filter(~alike)["asset"].unique(maintain_order=True)):
            raise InputError(
                f"{self.label}, {name}: the vintages of {listing(differing)} run differently, but a series knows an "
                "asset only by its name. Make each vintage an asset of its own."
            )
        common = dated.drop("vintage", "vintages").unique(maintain_order=True)
        return pl.concat([rows.filter(pl.col("vintage").is_null()).drop("vintage"), common])

    def _restated(self, name: str, rows: pl.DataFrame) -> pl.DataFrame:
        """Nothing reaches beyond the year."""
        if name == "storage":
            return rows.drop("carry_over")
        if name == "relations":
            whole, duration = pl.col("scope") == "horizon", timeline.horizon(self.study)["duration"][0]
            bounds = pl.col("min", "max") / pl.when(whole).then(duration).otherwise(1.0)
            return rows.with_columns(bounds, pl.col("scope").replace("horizon", "period"))
        if "test_case" in rows.columns and TABLES[name].result and self.tables.test_cases.height == 1:
            return rows.drop("test_case")
        return rows
