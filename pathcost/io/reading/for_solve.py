"""Opens a study that is to be solved."""

from __future__ import annotations

import contextlib
from pathlib import Path

import polars as pl

from pathcost.errors import InputError
from pathcost.io.reading.study import read, table_names
from pathcost.study.study import Study

_RECORDS = (("own_constraints",), ("outcomes", "solved_for"))
"""They say how the results came about, so that `solve` can warn where it does otherwise."""


def read_for_solve(path: Path, fixed_capacity: bool) -> Study:
    """Results that will be replaced are left unread, as they need not fit the inputs. Records are kept if they do."""
    study = read(path, results=fixed_capacity)
    for names in () if fixed_capacity else _RECORDS:
        with contextlib.suppress(InputError, OSError, pl.exceptions.PolarsError):
            tables = {name: pl.read_parquet(path.expanduser() / f"{name}.parquet", glob=False) for name in names}
            if "outcomes" not in tables or (tables["outcomes"]["status"] == "imported").all():
                study = study.replace(**tables)
    return study


def read_only_to_cost(path: Path) -> Study | None:
    """The study, if it has results of another tool and no demand: its optimum would be to do nothing."""
    names = table_names(path)
    if "demand" in names or not names & {"capacity", "dispatch"}:
        return None
    if "unmodelled" not in names and names & {"ports", "outcomes", "limits", "step_limits", "relations"}:
        return None
    return read(path)
