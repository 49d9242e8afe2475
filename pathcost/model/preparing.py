"""Makes a study ready for the model, and refuses what the model cannot honour."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import fleet, table
from pathcost.accounting.warnings import warn_of_inputs
from pathcost.model import size
from pathcost.study.schema import FLOW_BASES, PLAN_BASES
from pathcost.study.study import Study, contents
from pathcost.study.tables import RESULTS


def prepared(study: Study, fixed_capacity: bool) -> Study:
    """The study without its results. What the pathways share is loaded, before their threads start."""
    kept = ("builds", "capacity") if fixed_capacity else ()
    study = study.replace(**{name: None for name in RESULTS if name not in kept and name in study.tables})
    if "test_cases" not in study.tables and contents(study).test_cases.height > 1:
        # Whoever reads the results with another tool needs the weights behind the objective.
        study = study.replace(test_cases=contents(study).test_cases)
    _refuse_unsolvable(study)
    size.refuse_oversized(study, fixed_capacity)
    for name in study.tables:
        contents(study).rows(name)
    _ = table.of(study).planned
    warn_of_inputs(study)
    if fixed_capacity:
        fleet.quantities(study)
    return study


def _refuse_unsolvable(study: Study) -> None:
    tables = contents(study)
    findings = tables.findings()
    findings.problems += [
        f"The model lacks {feature}" + (f" ({detail})" if detail else "") + ", so it cannot solve this study. Its "
        "results can still be costed. To solve without it, remove its row from the table unmodelled."
        for feature, detail in tables.rows("unmodelled").select("feature", "detail").rows()
    ]
    for name, value in (("costs", "value"), ("relation_terms", "factor")):
        rows = tables.rows(name).filter(~pl.col("basis").is_in([*PLAN_BASES, *FLOW_BASES]), pl.col(value) != 0)
        findings.refuse(
            name,
            rows.unique("basis", keep="first"),
            lambda row: (
                f'the model has no quantity "{row["basis"]}", so it cannot solve a study that counts on it. '
                "Results that have this column can be costed. To solve, remove these rows."
            ),
        )
    findings.refuse(
        "test_cases",
        tables.rows("test_cases").filter(weight=0),
        lambda row: (
            f'"{row["test_case"]}" has a weight of 0, so nothing would make its dispatch the cheapest. '
            "Give it a small weight, or remove it."
        ),
    )
    findings.raise_problems()
