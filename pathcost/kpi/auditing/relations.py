"""Each relation keeps to its bounds: in a period's year, over all years, or in each step."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from pathcost.accounting import timeline
from pathcost.errors import MissingInputError
from pathcost.kpi import relation_sums
from pathcost.kpi.auditing.check import NOISE, TOLERANCE, Check, Row, by_step, place, remedy, summed, worst_steps
from pathcost.kpi.indexes import RUN
from pathcost.kpi.scan import Measure, MeasureOf, measured
from pathcost.kpi.years import energy_year
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents

_KEYS = (*RUN, "relation")
_VALUE, _STEPWISE = pl.col("value"), pl.col("scope") == "step"
_LEAST, _MOST = pl.col("min").fill_null(-np.inf), pl.col("max").fill_null(np.inf)


def _bounded(study: Study) -> pl.DataFrame:
    return contents(study).rows("relations").filter(_LEAST.is_finite() | _MOST.is_finite())


def _terms(study: Study, rows: pl.DataFrame) -> pl.DataFrame:
    return contents(study).rows("relation_terms").join(rows, on="relation", how="semi")


def _in_a_year(study: Study) -> Measure:
    return relation_sums.running(study, _terms(study, _bounded(study)))


def _in_each_step(study: Study) -> Measure:
    measure = relation_sums.running(study, _terms(study, _bounded(study).filter(_STEPWISE)))
    return replace(measure, weight=None, by_step=("relation",), as_arrays=True)


def _measures(study: Study, whole: bool) -> list[MeasureOf]:
    if not whole:
        raise MissingInputError("it needs a further pass over the long tables.")
    scopes = _bounded(study)["scope"]
    return [*[_in_a_year] * bool(len(scopes)), *[_in_each_step] * ("step" in scopes)]


def _failures(study: Study, whole: bool) -> pl.DataFrame:
    if not _measures(study, whole):
        return pl.DataFrame()
    bounded = _bounded(study).select(*_KEYS, "step", "scope", "min", "max")
    planned = relation_sums.planned(study, _terms(study, bounded))
    running = measured(study, _in_a_year).select(relation_sums.COLUMNS)
    sums = pl.concat([running, *planned]).group_by(_KEYS).agg(total=_VALUE.sum(), gross=_VALUE.abs().sum())
    spans = overlap(contents(study).runs, bounded.drop("step")).unique(_KEYS).sort(_KEYS)
    spans = spans.join(sums, on=_KEYS, how="left").with_columns(pl.col("total", "gross").fill_null(0.0))
    # Where next to nothing passes through a relation, the largest of its kind sets the size of rounding.
    spans = spans.with_columns(pl.col("gross") + NOISE / TOLERANCE * pl.col("gross").max().clip(1.0))
    failures = [_of_sums(study, spans.filter(~_STEPWISE))]
    if not (stepwise := spans.filter(_STEPWISE)).is_empty():
        failures.append(_of_steps(study, stepwise, bounded.filter(_STEPWISE), [running.clear(), *planned]))
    return pl.concat(failures, how="diagonal_relaxed")


def _of_sums(study: Study, spans: pl.DataFrame) -> pl.DataFrame:
    horizon = pl.col("scope") == "horizon"
    rows = spans.join(timeline.horizon(study), on="period").with_columns(
        pl.col("total", "gross") * pl.when(horizon).then("duration").otherwise(1.0),
        period=pl.when(~horizon).then("period"),
    )
    rows = rows.group_by(_KEYS, maintain_order=True).agg(pl.col("total", "gross").sum(), pl.col("min", "max").first())
    rows = rows.with_columns(value=pl.max_horizontal(_LEAST - pl.col("total"), pl.col("total") - _MOST))
    return rows.filter(TOLERANCE * pl.col("gross") < _VALUE)


def _of_steps(study: Study, spans: pl.DataFrame, bounds: pl.DataFrame, planned: list[pl.DataFrame]) -> pl.DataFrame:
    groups = spans.select(_KEYS).with_row_index("group")
    flat = pl.concat(planned).select(*_KEYS, step=pl.lit(None, contents(study).step_dtype), factor="value")
    fixed = by_step(study, groups, flat, ["relation"])
    total = fixed + summed(groups, measured(study, _in_each_step), fixed.shape[1])
    least, most, applies = (
        by_step(study, groups, bounds.select(*_KEYS, "step", factor=factor), ["relation"])
        for factor in (_LEAST, _MOST, pl.lit(1.0))
    )
    missed = np.where(applies > 0, np.maximum(least - total, total - most), 0)
    mean = spans.join(energy_year(study), on=RUN, maintain_order="left").select(pl.col("gross") / pl.col("year"))
    allowed = TOLERANCE * (mean.to_numpy() + np.abs(fixed) + np.abs(total))
    return worst_steps(study, groups, missed - allowed, value=missed, total=total)


def _describe(study: Study, row: Row) -> str:
    where = f" in {at}" if (at := place(study, row)) else ""
    return (
        f'relations: "{row["relation"]}" comes to {row["total"]:.6g}{where}, which misses its bound by '
        f"{row['value']:.6g}. {remedy(study)}"
    )


RELATIONS = Check("relations", _failures, _describe, _measures, table="relations")
