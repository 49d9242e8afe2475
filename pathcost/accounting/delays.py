"""Spells out a port's `delay` as the steps in which its energy counts."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import timeline
from pathcost.study.specific import overlap
from pathcost.study.study import Study

_CYCLE = ("run", "cycle")
_ROUNDING = 1e-7
"""Hours. A smaller overlap of two steps is none."""


def spelled_out(study: Study, ports: pl.DataFrame) -> pl.DataFrame:
    """The ports, with rows of `step` and `to_step` in place of each delay."""
    delayed, plain = (pl.col("delay") > 0).fill_null(False), ports.drop("delay", "cyclic_delay")
    if not ports.select(delayed.any()).item():
        return plain
    arriving = _arriving(study, ports.filter(delayed).drop("to_step"))
    return pl.concat([ports.filter(~delayed).select(plain.columns), arriving.select(plain.columns)])


def _arriving(study: Study, ports: pl.DataFrame) -> pl.DataFrame:
    """A step's energy is shared between the steps that it overlaps once it is moved by the delay."""
    length, total, start, delay = pl.col("length"), pl.col("total"), pl.col("start"), pl.col("delay")
    steps = timeline.steps(study).with_columns(total=length.sum().over(_CYCLE))
    # All cycles lie on one clock, each twice in a row, so that what passes its end meets its beginning.
    laps = pl.concat([steps.with_columns(wrapped=wrapped) for wrapped in (False, True)])
    laps = laps.sort(*_CYCLE, "wrapped", "position").with_columns(start=length.cum_sum() - length)
    targets = laps.filter(length > 0).select("wrapped", to_step="step", opens=start, closes=start + length)
    rows = overlap(laps.filter(~pl.col("wrapped")).drop("wrapped"), ports)
    moved = pl.when("cyclic_delay").then(delay % total).otherwise(pl.min_horizontal(delay, total))
    timed = rows.filter(total > 0).with_columns(start + moved)
    opens = pl.lit(targets["opens"])
    first = opens.search_sorted(start + _ROUNDING).cast(pl.Int64) - 1
    end = pl.max_horizontal(opens.search_sorted(start + length - _ROUNDING).cast(pl.Int64), first + 1)
    timed = timed.with_columns(target=pl.int_ranges(first, end)).explode("target")
    timed = timed.hstack(targets[timed["target"]])
    common = pl.min_horizontal(start + length, "closes") - pl.max_horizontal(start, "opens")
    share = pl.when(length > 0).then(common / length).otherwise(1.0) * (pl.col("cyclic_delay") | ~pl.col("wrapped"))
    timeless = rows.filter(total == 0).with_columns(pl.col("ratio") * pl.col("cyclic_delay"), to_step="step")
    found = pl.concat([timed.with_columns(pl.col("ratio") * share), timeless], how="diagonal")
    keys = [name for name in (*ports.columns, "to_step") if name != "ratio"]
    return found.group_by(keys, maintain_order=True).agg(pl.col("ratio").sum())
