"""Unit commitment and ramp limits."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from pathcost.io.importers.pypsa.attributes import COMMITTABLE
from pathcost.io.importers.pypsa.component import LIVES, Component
from pathcost.io.importers.pypsa.parts import EXTENDABLE, UNLIMITED, Parts

_SHARE, _LEAST, _MOST = pl.col("share"), pl.col("p_min_pu"), pl.col("p_max_pu")
_SWITCHED = LIVES & pl.col("committable") & ~UNLIMITED
_MODULAR = pl.col("nom_mod") > 0
_BIG_M = pl.col("committable") & EXTENDABLE & ~_MODULAR
_RAMPS = ("ramp_limit_up", "ramp_limit_down", "ramp_limit_start_up", "ramp_limit_shut_down")


def commitment(parts: Parts) -> Iterator[pl.DataFrame]:
    up, down, first = pl.col("up_time_before"), pl.col("down_time_before"), pl.col("first")
    passed = first.replace_strict({run.position: run.span.start for run in parts.timeline.runs}, default=0)
    for component in parts.of(COMMITTABLE):
        if not component.named(_SWITCHED):
            continue
        columns = {
            "asset": pl.col("asset"),
            "min_load": pl.when(_MOST < 0).then(_MOST).otherwise(_LEAST.clip(0)) * _SHARE,
            "min_up_steps": _steps(pl.col("min_up_time")),
            "min_down_steps": _steps(pl.col("min_down_time")),
            "unit_size": pl.when(_MODULAR).then("nom_mod"),
            # With a minimum down time, PyPSA lets only one module run.
            "max_units": pl.when(_MODULAR & (pl.col("min_down_time") > 0)).then(1),
            "max_capacity": pl.when(_BIG_M & pl.col("nom_max").is_infinite()).then(_big_m(parts, component)),
            "initial_status": ((up > 0) & (down <= 0) & (first == 0)).cast(pl.Int64),
            "initial_steps": _steps(pl.when(down > 0).then(down + passed).when((up > 0) & (first == 0)).then(up)),
            "carry_over": pl.lit(parts.timeline.multi),
            "linear": pl.lit(_is_linear(parts)),
        }
        yield from component.spelled(columns, _SWITCHED)


def ramps(parts: Parts) -> Iterator[pl.DataFrame]:
    switched, timeline = pl.col("committable"), parts.timeline
    # For a fixed number of modules, PyPSA gives each the ramp of them all.
    scale = pl.when(switched & _MODULAR & ~EXTENDABLE).then(pl.col("size") / pl.col("nom_mod")).otherwise(_SHARE)
    columns = {"asset": pl.col("asset"), "initial": pl.col("p_init"), "cyclic": pl.lit(False)}
    for steady, event, least in (("up", "start_up", "min_before_stop"), ("down", "shut_down", "min_after_start")):
        given = pl.col(f"ramp_limit_{steady}"), pl.col(f"ramp_limit_{event}")
        limited = given[0].is_not_null() | given[1].is_not_null()
        running, switching = (pl.when(limited).then(limit.fill_null(1.0) * scale) for limit in given)
        # PyPSA's limit on a start also acts, with the opposite sign, on a stop, and the other way round.
        opposite = pl.when(_BIG_M).then(-running).otherwise(switching - running)
        figures = {steady: running, event: pl.when(switched).then(switching), least: pl.when(switched).then(opposite)}
        columns |= {name: pl.when(figure.is_finite()).then(figure) for name, figure in figures.items()}
    for component in parts.of(COMMITTABLE):
        for rows in component.spelled(columns, LIVES & ~UNLIMITED & component.sets(*_RAMPS)):
            if timeline.multi and rows["initial"].count():
                if rows["period"].has_nulls():
                    rows = rows.drop("period").join(timeline.periods.select("period"), how="cross").select(rows.columns)
                rows = rows.with_columns(initial=pl.when(pl.col("period") == timeline.labels[0]).then("initial"))
            yield rows


def note_unmodelled(parts: Parts) -> None:
    for component in parts.of(COMMITTABLE):
        switched, ramping = LIVES & pl.col("committable"), LIVES & component.sets(*_RAMPS)
        if not component.named(switched | ramping):
            continue
        endless = UNLIMITED & (switched | ramping & pl.col("nom").is_finite())
        earns = (pl.col("start_up_cost") < 0) | (pl.col("shut_down_cost") < 0)
        features = {
            "commitment or ramps of a capacity that is unlimited or below 0": endless
            | (switched | ramping) & (_SHARE < 0),
            "a start-up or shut-down cost below 0": component.ever(earns, switched),
            "a number of modules that differs by scenario": switched & _MODULAR & (_SHARE != 1),
            "an extendable, committable component that runs backwards": component.ever(_LEAST < 0, LIVES & _BIG_M),
        }
        if _is_linear(parts):
            unequal = component.ever(pl.col("start_up_cost") != pl.col("shut_down_cost"), switched)
            plain = ~ramping & ~component.varies("p_min_pu", "p_max_pu") & (_LEAST >= 0) & (_MOST <= 1)
            features["the linear relaxation of an extendable, committable component"] = LIVES & _BIG_M
            features["the tightened linear relaxation of commitment"] = switched & ~_MODULAR & ~unequal & ~plain
        for feature, where in features.items():
            parts.lacks(feature, component.described(where))


def _is_linear(parts: Parts) -> bool:
    return bool(parts.network.number("linearized_uc"))


def _steps(count: pl.Expr) -> pl.Expr:
    return count.clip(0, 1e9).ceil().cast(pl.Int64)


def _big_m(parts: Parts, component: Component) -> float:
    """No less than PyPSA's: ten times the peak load, or the largest size of this kind of component."""
    if not component.named(LIVES & _BIG_M):
        return 0.0
    loads = parts.lists["loads"].spelled({"name": pl.col("name"), "power": pl.col("p_set").abs()})
    peaks = pl.concat(piece.group_by("name").agg(pl.col("power").max()) for piece in loads)
    peak = float(peaks.group_by("name").agg(pl.col("power").max())["power"].sum())
    sizes = component.static.select("nom", "nom_max", "nom_min", "nom_set", "nom_opt").unpivot()["value"]
    largest = float(sizes.filter(sizes.is_finite()).to_numpy().max(initial=peak))
    return max(10 * largest or 1e6, parts.network.number("committable_big_m") or 0.0)
