"""Linear expressions whose entries have keys, so that a constraint can be written like its equation.

- An `Index` says what the entries stand for. A `Linear` has one expression for each entry of an index, and a parameter
  is a numpy array with one number for each.
- Operators work entry by entry, on one index. `at`, `sum_to` and `sum_for` carry an expression to another index.
- A key without a match is an error, unless the call says what to do with it.
"""

from pathcost.model.algebra.index import Index, Steps
from pathcost.model.algebra.linear import Linear, stack
from pathcost.model.algebra.program import NO_PERIOD, Program

__all__ = ["NO_PERIOD", "Index", "Linear", "Program", "Steps", "stack"]
