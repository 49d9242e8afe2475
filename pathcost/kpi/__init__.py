"""KPI tables. Each is called as `name(study, by=..., where=...)` and returns a polars DataFrame.

`by` names the columns to keep. Dropping `test_case` takes the weighted mean; `pathway` is always kept, and so
is `period` for figures per year. `where` is a dict of values or lists of values, or a polars expression.
"""

from pathcost.kpi.costs import accounting_rows, discounted_costs, pathway_total_costs, system_costs, total_costs
from pathcost.kpi.factors import investment_factors, period_factors, vintage_factors
from pathcost.kpi.registry import compute

__all__ = [
    "accounting_rows",
    "compute",
    "discounted_costs",
    "investment_factors",
    "pathway_total_costs",
    "period_factors",
    "system_costs",
    "total_costs",
    "vintage_factors",
]
