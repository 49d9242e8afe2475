"""The HTML report, and its charts for notebooks."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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


def __getattr__(name: str) -> Any:
    """Imported on first use, so that a summary in the terminal does not wait for Altair."""
    if name not in __all__:
        raise AttributeError(f"module 'pathcost.report' has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{'charts' if name.endswith('_chart') else 'page'}"), name)


def __dir__() -> list[str]:
    return list(__all__)
