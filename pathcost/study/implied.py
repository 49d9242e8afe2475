"""What an absent table means."""

from __future__ import annotations

import polars as pl

from pathcost.study.cells import convert
from pathcost.study.defaults import DEFAULT_NAME, HOURS_PER_YEAR
from pathcost.study.findings import Findings
from pathcost.study.schema import ROW
from pathcost.study.store import Store
from pathcost.study.tables import TABLES


def implied_tables(store: Store, findings: Findings) -> dict[str, pl.DataFrame]:
    """Stand-ins for the defining tables that were not given."""
    implied = {}
    if "pathways" not in store.sources:
        implied["pathways"] = pl.DataFrame({"pathway": implied_names(store, "pathway")})
    if "test_cases" not in store.sources:
        names = implied_names(store, "test_case")
        implied["test_cases"] = pl.DataFrame({"test_case": names}).with_columns(weight=1.0)
    if "assets" not in store.sources:
        implied["assets"] = pl.DataFrame({"asset": store.distinct("costs", "asset")}, {"asset": pl.String})
    if "steps" not in store.sources:
        steps = _named(store, "step") or ["0"]
        if len(steps) > 1:
            findings.problems.append(
                f"steps: the table is missing, but other tables name {len(steps)} steps. "
                "Add it, with the columns step and hours. Only files whose timestamps fill a year can do without, "
                f'and here the steps are like "{steps[0]}".'
            )
        labels = convert(pl.Series("step", steps), store.step_dtype)
        implied["steps"] = labels.to_frame().with_columns(hours=HOURS_PER_YEAR)
    return {name: rows.with_row_index(ROW) for name, rows in implied.items()}


def implied_names(store: Store, axis: str) -> list[str]:
    """The pathways or test cases of a study that does not list them."""
    return _named(store, axis) or [DEFAULT_NAME]


def _named(store: Store, axis: str) -> list[str]:
    """The values of an axis that any table names, in order of appearance."""
    holders = [name for name, table in TABLES.items() if name in store.sources and axis in table.axes]
    return list(dict.fromkeys(value for name in holders for value in store.distinct(name, axis)))
