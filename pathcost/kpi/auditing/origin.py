"""The results belong to these inputs: none has changed since the solve, and the objective equals the total."""

from __future__ import annotations

import polars as pl

from pathcost.errors import MissingInputError, listing
from pathcost.kpi import ledger
from pathcost.kpi.auditing.check import Check, Row
from pathcost.kpi.scan import MeasureOf, coverage, is_measured
from pathcost.study import digests
from pathcost.study.study import Study, contents, memo

_AGREEMENT = 1e-6
_KEEP = "To keep the plan at other costs on purpose, give --edited-costs, or reprice it with edited_costs=True."


def _changed(study: Study, whole: bool) -> pl.DataFrame:
    if "solved_for" not in study.tables:
        raise MissingInputError("the results do not say what they were solved for.")
    changed = memo(study, ("changed inputs", whole), lambda: digests.changed(study, long_tables=whole))
    return changed.group_by("pathway", maintain_order=True).agg("input", value=pl.len().cast(pl.Float64))


def _describe_change(study: Study, row: Row) -> str:
    labels = contents(study).findings()
    names = ["the settings" if name == digests.SETTINGS else labels.label(name) for name in row["input"]]
    text = f'{listing(names, 8)} changed after pathway "{row["pathway"]}" was solved'
    if digests.SETTINGS in row["input"]:
        return f"{text}. Solve it again, or undo the change and reprice it: --convention, --discount-rate or reprice."
    if set(row["input"]) <= set(digests.PRICES):
        return f"{text}, so its plan may no longer be the cheapest. Solve it again. {_KEEP}"
    return f"{text}, so its results may be stale. Solve it again."


def _measures(study: Study, whole: bool) -> list[MeasureOf]:
    if not contents(study).rows("outcomes")["objective"].count():
        raise MissingInputError("outcomes gives no objective.")
    return [ledger.running_costs] * whole


def _differences(study: Study, whole: bool) -> pl.DataFrame:
    _measures(study, whole)
    if not whole and not is_measured(study, ledger.running_costs):
        raise MissingInputError("it needs a further pass over the long tables.")
    tables, figure = contents(study), pl.col("discounted") * pl.col("weight")
    costs = ledger.costs(study).join(tables.test_cases, on="test_case")
    totals = costs.group_by("pathway").agg(total=figure.sum(), gross=figure.abs().sum())
    rows = tables.rows("outcomes").join(totals, on="pathway", how="left", maintain_order="left")
    rows = rows.with_columns(pl.col("total", "gross").fill_null(0.0))
    if (covered := coverage(study)) is not None:
        rows = rows.join(covered, on="pathway", how="semi")
    if "solved_for" in study.tables:
        rows = rows.join(_changed(study, whole), on="pathway", how="anti")
    rows = rows.with_columns(value=(pl.col("total") - pl.col("objective")).abs())
    return rows.filter(pl.col("value") > _AGREEMENT * (1 + pl.col("gross")))


def _describe_difference(study: Study, row: Row) -> str:
    sizes = f"{row['total']:,.10g}, {row['total'] - row['objective']:+,.6g} from"
    if row["status"] == "imported":
        return (
            f"outcomes: the total is {sizes} the file's objective of {row['objective']:,.10g}. The inputs may have "
            "been changed after the solve, or the model had costs of its own that the file lacks."
        )
    return (
        f'outcomes: the total of pathway "{row["pathway"]}" is {sizes} its objective of {row["objective"]:,.10g}. '
        f"Costs or results changed after the solve: solve it again. {_KEEP}"
    )


INPUTS = Check("inputs", _changed, _describe_change)
OBJECTIVE = Check("objective", _differences, _describe_difference, _measures)
