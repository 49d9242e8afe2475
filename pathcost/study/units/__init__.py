"""Converts `unit` cells to the study's own units, once, on reading. Past this package, units are only labels."""

from pathcost.study.units.converting import in_own_units
from pathcost.study.units.parsing import currency_in, factor

__all__ = ["currency_in", "factor", "in_own_units"]
