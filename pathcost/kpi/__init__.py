"""KPI tables. Each is called as `name(study, by=..., where=...)` and returns a polars DataFrame.

`by` names the columns to keep. Dropping `test_case` takes the weighted mean; `pathway` is always kept, and so
is `period` for figures per year. `where` is a dict of values or lists of values, or a polars expression.
"""

from pathcost.kpi.costs import accounting_rows, discounted_costs, pathway_total_costs, system_costs, total_costs
from pathcost.kpi.energy import consumption, energy_balance, production
from pathcost.kpi.factors import investment_factors, period_factors, vintage_factors
from pathcost.kpi.market import cost_recovery, market_value, net_revenue, revenue, surplus
from pathcost.kpi.registry import compute
from pathcost.kpi.relations import emissions, pathway_emissions, pathway_relation_totals, relation_totals

__all__ = [
    "accounting_rows",
    "compute",
    "consumption",
    "cost_recovery",
    "discounted_costs",
    "emissions",
    "energy_balance",
    "investment_factors",
    "market_value",
    "net_revenue",
    "pathway_emissions",
    "pathway_relation_totals",
    "pathway_total_costs",
    "period_factors",
    "production",
    "relation_totals",
    "revenue",
    "surplus",
    "system_costs",
    "total_costs",
    "vintage_factors",
]
