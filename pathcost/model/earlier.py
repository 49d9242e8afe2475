"""Warns where a new solve may not give the results that a study came with."""

from __future__ import annotations

import polars as pl

from pathcost.errors import listing, warn
from pathcost.study import digests
from pathcost.study.study import Study, contents

_FAR = 1e-3


def warn_of_lost_constraints(given: Study) -> None:
    if not (own := contents(given).rows("own_constraints")).is_empty():
        names = listing(f'"{name}"' for name in own["name"].unique(maintain_order=True))
        warn(
            f"own_constraints: the study was solved with constraints of your own ({names}), which its files cannot "
            "hold, and is now solved without them. Pass them again: pathcost.solve(study, constraints=...)."
        )


def warn_if_far(given: Study, solved: Study) -> None:
    """Unless the user has changed the inputs since, which is reason enough."""
    imported = contents(given).rows("outcomes").filter(status="imported").select("pathway", total="objective")
    rows = imported.join(solved.table("outcomes"), on="pathway")
    rows = rows.filter((pl.col("objective") - pl.col("total")).abs() > _FAR * pl.col("total").abs() + 1e-6)
    if rows.is_empty():
        return
    changed = set(digests.changed(given)["input"])
    if changed - {"unmodelled"}:
        return
    total, optimum = rows.select("total", "objective").row(0)
    if changed:
        cause = "The constraints that were removed from the table unmodelled are the likely cause."
    elif optimum < total:
        cause = (
            "The other tool may have had constraints that its file does not hold, or it solved with typical periods, "
            "in parts or to a wide gap."
        )
    else:
        cause = (
            "The other tool may have solved with typical periods, or the inputs in its file were changed after the "
            "solve, or pathcost reads one of them too strictly."
        )
    share = f" ({optimum / total - 1:+.2%})" if total else ""
    warn(f"the new optimum is {optimum:,.10g}, but the imported results cost {total:,.10g}{share}. {cause}")
