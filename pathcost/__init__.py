"""What an energy transition pathway costs, and how much of that is due to the accounting rules."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from pathcost.version import __version__ as __version__

if TYPE_CHECKING:
    from pathcost import accounting, batch, io, kpi, report
    from pathcost.accounting.repricing import reprice
    from pathcost.chaining.joining import chain
    from pathcost.errors import (
        CutShortError,
        InfeasibleError,
        InputError,
        NoOptimumError,
        PathcostError,
        StudyWarning,
        UnboundedError,
    )
    from pathcost.examples import example
    from pathcost.io.reading.study import read
    from pathcost.io.writing.study import write
    from pathcost.model.model import Model, build
    from pathcost.model.solving import solve
    from pathcost.study import Study

__all__ = [
    "CutShortError",
    "InfeasibleError",
    "InputError",
    "Model",
    "NoOptimumError",
    "PathcostError",
    "Study",
    "StudyWarning",
    "UnboundedError",
    "accounting",
    "batch",
    "build",
    "chain",
    "example",
    "io",
    "kpi",
    "read",
    "report",
    "reprice",
    "solve",
    "write",
]

# Names are imported on first use, so that the command starts fast and post-processing never loads the solver.
_PACKAGES = ("accounting", "batch", "io", "kpi", "report")
_HOMES = {
    "Model": "model.model",
    "Study": "study",
    "build": "model.model",
    "chain": "chaining.joining",
    "example": "examples",
    "read": "io.reading.study",
    "reprice": "accounting.repricing",
    "solve": "model.solving",
    "write": "io.writing.study",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'pathcost' has no attribute {name!r}")
    if name in _PACKAGES:
        return importlib.import_module(f"pathcost.{name}")
    return getattr(importlib.import_module(f"pathcost.{_HOMES.get(name, 'errors')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
