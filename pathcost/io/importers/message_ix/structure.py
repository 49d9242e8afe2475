"""Which variables a scenario has. MESSAGEix infers that from the rows of its parameters, and so do we."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import polars as pl

from pathcost.io.importers.message_ix import stock
from pathcost.io.importers.message_ix.horizon import Horizon
from pathcost.io.importers.message_ix.scenario import VALUE, Scenario, joined
from pathcost.io.importers.rounding import TOLERANCE

YEAR = "year"
"""The time slice that is the whole year."""
LIFE = ("asset", "vintage", "period")
UNIT = (*LIFE, "mode", "step")

_VINTAGE, _PERIOD = pl.col("vintage"), pl.col("period")
_OWN = _VINTAGE == _PERIOD
_BY_VINTAGE = ("input", "output", "var_cost", "emission_factor", "addon_conversion", "flexibility_factor")
_GIVING_CAPACITY = ("inv_cost", "bound_new_capacity_up")
_GIVING_CAPACITY_TOO = ("bound_new_capacity_lo", "bound_total_capacity_up", "bound_total_capacity_lo")


def descendants(pairs: pl.DataFrame, members: pl.Series) -> pl.DataFrame:
    """Each `parent` with itself and every `child` below it, from rows of parent and child."""
    found = pl.concat(
        [pl.DataFrame({"parent": members, "child": members}), pairs.select(parent=pl.nth(0), child=pl.nth(1))]
    )
    found, known = found.unique(), 0
    while found.height > known:
        known = found.height
        further = found.join(found, left_on="child", right_on="parent").select("parent", child="child_right")
        found = pl.concat([found, further]).unique()
    return found


class Structure:
    def __init__(self, scenario: Scenario, horizon: Horizon) -> None:
        self.scenario, self.horizon, self.findings = scenario, horizon, scenario.findings
        self.in_horizon = horizon.holds
        flows = pl.concat([scenario[name].select("asset", "period", "mode", "step") for name in ("input", "output")])
        related = scenario["relation_activity"].select("asset", "period", "mode", step=pl.lit(YEAR))
        running = pl.concat([flows, related])
        self.operation = (
            running.drop("step").unique().join(running.drop("mode").unique(), on=["asset", "period"])
        ).sort(pl.all())
        """Each asset's modes in a period, paired with each of its steps there: `map_tec_act`."""
        counted = [
            scenario[name].select("asset", period="year_rel")
            for name in ("relation_new_capacity", "relation_total_capacity")
        ]
        self.present = pl.concat([running.select("asset", "period"), *counted]).unique()
        """The periods in which each asset exists: `map_tec`."""
        self.assets = self._assets()
        self.lives = self._lives()
        """`map_tec_lifetime` inside the horizon, with `lifetime` and `has_capacity`."""
        self.units = self._units()
        """Each variable ACT, with the `as_vintage` and `as_mode` under which the study has it."""
        self.steps = self._steps()

    def on_units(self, rows: pl.DataFrame, keys: Sequence[str], value: str) -> pl.DataFrame:
        """Sum a `value` on ACT by `keys`, for the variables that exist, as the study's shortest rows."""
        axes = [axis for axis in UNIT if axis != "step" or axis in rows.columns]
        units = self.units.filter("distinct").select(*axes, "as_vintage", "as_mode").unique()
        rows = rows.join(units, on=[axis for axis in axes if axis in rows.columns])
        rows = rows.with_columns(vintage="as_vintage", mode="as_mode")
        sums = rows.group_by(*dict.fromkeys([*keys, *axes])).agg(VALUE.sum().alias(value))
        return sums.sort(pl.all())

    def shortened(self, rows: pl.DataFrame, keys: Sequence[str], value: str, *, modes: bool = True) -> pl.DataFrame:
        """Empty each axis along which a key has every row and one value. Dispatch then needs no vintages."""
        vintages = self.lives.filter("has_capacity").group_by("asset", "period").len("size")
        mode_counts = self.units.group_by("asset").agg(size=pl.col("as_mode").n_unique())
        sizes: dict[str, pl.DataFrame | int] = {
            "vintage": vintages,
            "mode": mode_counts,
            "step": self.steps.height,
            "period": self.horizon.periods.height,
        }
        for axis, size in sizes.items():
            if axis not in rows.columns or (axis == "mode" and not modes):
                continue
            if isinstance(size, int):
                rows = rows.with_columns(size=size)
            else:
                rows = rows.join(size, on=size.drop("size").columns, how="left", maintain_order="left")
            others = rows.drop(axis, value, "size").columns
            even = ((pl.len() == pl.col("size").first()) & (pl.col(value).n_unique() == 1)).over(others)
            rows = rows.with_columns(even=even.fill_null(False))
            rows = rows.with_columns(pl.when(~pl.col("even").all().over(keys)).then(axis).alias(axis))
            rows = rows.drop("size", "even").unique(maintain_order=True)
        return rows

    def terms(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows of `relation_terms` for each `relation`'s `value` on ACT."""
        keys = ["relation", "asset"]
        rows = self.on_units(rows, keys, "factor").filter(pl.col("factor") != 0)
        return self.shortened(rows, keys, "factor").with_columns(basis=pl.lit("activity"))

    def after_gaps(self) -> pl.DataFrame:
        """The lives of capacity that follow a period in which their technology has no rows."""
        rows = self.lives.filter("has_capacity", ~_OWN, self.horizon.first < _PERIOD)
        rows = rows.join(self.horizon.periods.select("period", "before"), on="period")
        return rows.join(self.present.rename({"period": "before"}), on=["asset", "before"], how="anti").sort(LIFE)

    @property
    def step(self) -> pl.Expr:
        """Empty if the whole year is the only one."""
        return pl.lit(None, pl.String).alias("step") if self.steps["hours"].to_list() == [1] else pl.col("step")

    @property
    def categories(self) -> pl.DataFrame:
        """Each `type_tec` with its technologies."""
        everything = self.assets.select(pl.lit("all").alias("type_tec"), "technology")
        return pl.concat([self.scenario["cat_tec"], everything]).unique()

    @cached_property
    def capacity_factors(self) -> pl.DataFrame:
        """For each life of capacity, in each step and in the year, with whether it `runs` and the step's `share`.

        That of the year is the mean of the slices. Where that is 0, a slice in which it runs has 1 by default.
        """
        running = self.operation.select("asset", "period", "step", runs=True).unique()
        steps = pl.concat([self.steps.select("step", "share"), pl.DataFrame({"step": [YEAR], "share": [1.0]})])
        rows = self.lives.filter("has_capacity").select(LIFE).join(steps.unique("step", keep="first"), how="cross")
        rows = rows.join(running, on=["asset", "period", "step"], how="left")
        rows = rows.join(self.scenario["capacity_factor"], on=[*LIFE, "step"], how="left")
        runs, whole = pl.col("runs").fill_null(False), pl.col("step") == YEAR
        yearly = (VALUE * pl.col("share")).filter(runs).sum().over(LIFE)
        value = pl.when(whole & ((yearly != 0) | ~runs)).then(yearly).when(runs & (yearly == 0))
        rows = rows.with_columns(runs, value=value.then(VALUE.fill_null(1.0)).otherwise(VALUE.fill_null(0.0)))
        if _takes_zero_for_one(self.scenario, rows.filter("runs", pl.col("share") > 0, VALUE == 0)):
            rows = rows.with_columns(value=pl.when("runs").then(VALUE.replace(0.0, 1.0)).otherwise(VALUE))
            rows = rows.with_columns(value=pl.when(whole).then(yearly).otherwise(VALUE))
        return rows

    def _assets(self) -> pl.DataFrame:
        """Having capacity is a matter of the technology, at whatever node: `inv_tec`."""
        scenario, labels = self.scenario, self.scenario.labels

        def named_in(names: Sequence[str]) -> pl.Expr:
            rows = labels.join(pl.concat(scenario[name].select("asset") for name in names), on="asset", how="semi")
            return pl.col("technology").is_in(rows["technology"].implode())

        lived = scenario["technical_lifetime"].filter(VALUE > 0)
        lifeless = self.present.filter(self.in_horizon).rename({"period": "vintage"})
        lifeless = lifeless.join(lived, on=["asset", "vintage"], how="anti").join(labels, on="asset").sort(pl.all())
        invested, bounded = named_in(_GIVING_CAPACITY), named_in(_GIVING_CAPACITY_TOO)
        self.findings.refuse(
            "technical_lifetime",
            lifeless.filter(invested),
            lambda row: f'"{row["asset"]}" has capacity, but no lifetime above 0 for {row["vintage"]}. Add its row.',
        )
        self.findings.raise_problems()
        self.findings.warn(
            "technical_lifetime",
            lifeless.filter(bounded).unique("asset", keep="first", maintain_order=True),
            lambda row: (
                f'"{row["asset"]}" has bounds on capacity, but no lifetime above 0 for {row["vintage"]}, on which '
                "MESSAGEix stops. It is imported without capacity, fixed costs or those bounds. Add its row."
            ),
        )
        has_capacity = (invested | bounded) & ~pl.col("asset").is_in(lifeless["asset"].implode())
        return labels.join(self.present, on="asset", how="semi").with_columns(has_capacity=has_capacity).sort("asset")

    def _lives(self) -> pl.DataFrame:
        scenario, years, key = self.scenario, self.horizon.years, ["asset", "vintage"]
        assets = self.assets.select("asset", "has_capacity")
        old = stock.lifetimes(scenario, self.horizon, assets, self.present).join(assets, on="asset")
        built = self.present.rename({"period": "vintage"}).join(assets, on="asset").join(old, on=key, how="anti")
        built = built.filter(~pl.col("has_capacity") | (self.horizon.first <= _VINTAGE))
        built = built.join(scenario["technical_lifetime"].rename({"value": "lifetime"}), on=key, how="left")
        vintages = pl.concat([built, old], how="diagonal")
        rows = vintages.join(self.present.filter(self.in_horizon), on="asset")
        rows = rows.join(years.select("period", "start"), on="period")
        rows = rows.join(years.select(vintage="period", born="start"), on="vintage")
        alive = (_VINTAGE < _PERIOD) & (pl.col("start") - pl.col("born") < pl.col("lifetime"))
        return rows.filter(_OWN | alive).select(*LIFE, "lifetime", "has_capacity").sort(LIFE)

    def _units(self) -> pl.DataFrame:
        """A technology without capacity has vintages too. Those that differ from the newest become modes."""
        units = self.lives.join(self.operation, on=["asset", "period"])
        unlimited = units.filter(~pl.col("has_capacity")).select(LIFE).unique()
        prints = []
        sheets = [self.scenario[name].filter(VALUE != 0) for name in _BY_VINTAGE]
        sheets.append(self.scenario["fixed_activity"].with_columns(alone=_VINTAGE))
        for seed, sheet in enumerate(sheets):
            rows = sheet.join(unlimited, on=LIFE, how="semi")
            prints.append(rows.select(*LIFE, print=pl.struct(pl.exclude(LIFE)).hash(seed)))
        unlimited = unlimited.join(
            pl.concat(prints).group_by(LIFE).agg(pl.col("print").bitwise_xor()), on=LIFE, how="left"
        )
        newest = pl.col("print").filter(_OWN).first().over("asset", "period")
        units = units.join(unlimited.select(*LIFE, apart=pl.col("print").ne_missing(newest)), on=LIFE, how="left")
        units = units.with_columns(
            as_vintage=pl.when("has_capacity").then("vintage"),
            as_mode=pl.when("apart").then(joined("mode", "vintage")).otherwise("mode"),
            distinct=pl.col("has_capacity") | _OWN | pl.col("apart"),
        )
        several = pl.col("as_mode").n_unique().over("asset") > 1
        return units.select(
            *UNIT, "as_vintage", "distinct", pl.col("apart").fill_null(False), as_mode=pl.when(several).then("as_mode")
        )

    def _steps(self) -> pl.DataFrame:
        """The time slices in use. The year and its slices may be steps side by side.

        `hours` is a slice's `share` of the year, or 1 if that is 0, since activity is divided by it.
        """
        scenario = self.scenario
        used = [self.units["step"], scenario["demand"].filter(self.in_horizon)["step"]]
        used += [scenario[name].filter(self.in_horizon)["to_step"] for name in ("input", "output")]
        used.append(pl.Series([YEAR] if scenario["resource_volume"].height else [], dtype=pl.String))
        names = pl.concat(used).unique().sort()
        order = pl.concat([scenario["time"]["step"], names]).unique(maintain_order=True)
        rows = order.filter(order.is_in(names.implode())).to_frame("step")
        rows = rows.join(scenario["duration_time"], on="step", how="left", maintain_order="left")
        rows = rows.select("step", share=VALUE.fill_null(pl.when(pl.col("step") == YEAR).then(1.0).otherwise(0.0)))
        share = pl.col("share")
        self.findings.refuse(
            "duration_time",
            rows.filter(share < 0),
            lambda row: f'the time slice "{row["step"]}" has a duration below 0. Give its share of the year.',
        )
        self.findings.raise_problems()
        self.findings.warn(
            "duration_time",
            rows.filter(share == 0),
            lambda row: (
                f'the time slice "{row["step"]}" is in use, but has no duration. As in MESSAGEix, only technologies '
                "without capacity can run in it. Add its share of the year."
            ),
        )
        return rows.with_columns(hours=pl.when(share > 0).then(share).otherwise(1.0))


def _takes_zero_for_one(scenario: Scenario, zeros: pl.DataFrame) -> bool:
    """Whether the solution is from a release without `is_capacity_factor`, which could not tell 0 from no row."""
    if not scenario.kinds or "is_capacity_factor" in scenario.kinds:
        return False
    running = scenario.numbered("ACT").filter(VALUE > TOLERANCE).join(zeros, on=[*LIFE, "step"], how="semi")
    scenario.findings.warn(
        "ACT",
        running.head(1),
        lambda row: (
            f'"{row["asset"]}" runs in {row["period"]} at a capacity_factor of 0. The workbook is from an old release '
            "of message-ix, and as there, every factor that is 0 or absent is taken as 1."
        ),
    )
    return not running.is_empty()
