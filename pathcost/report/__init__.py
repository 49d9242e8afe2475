"""The HTML report, and its charts for notebooks."""

from pathcost.report.charts import (
    bridge_chart,
    capacity_chart,
    cost_chart,
    ranking_chart,
    rate_sweep_chart,
    waterfall_chart,
)
from pathcost.report.page import html, write

__all__ = [
    "bridge_chart",
    "capacity_chart",
    "cost_chart",
    "html",
    "ranking_chart",
    "rate_sweep_chart",
    "waterfall_chart",
    "write",
]
