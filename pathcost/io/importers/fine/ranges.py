"""Values that a study cannot hold, refused in FINE's words before any table is made."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from pathcost.errors import InputError
from pathcost.io.importers.fine.component import Component
from pathcost.io.importers.fine.groups import Floats
from pathcost.io.importers.fine.parameters import DESIGN_COSTS, RATES

ROUNDING = 1e-9
"""What arithmetic may leave between two inputs that are meant to be equal."""

Rule = tuple[Sequence[str], Callable[[Floats], NDArray[np.bool_]], str]
"""Parameters, the test that finds their bad values, and what they must be."""

_PRICES = ("commodityCost", "commodityRevenue", "commodityCostTimeSeries", "commodityRevenueTimeSeries")
_RUNNING_COSTS = ("opexPerOperation", "opexPerChargeOperation", "opexPerDischargeOperation")
_FORCING = [
    quantity + bound
    for quantity in ("capacity", "commissioning", *(f"{flow}Rate" for flow in RATES))
    for bound in ("Min", "Fix")
]
_RULES: list[Rule] = [
    (["interestRate"], lambda rate: np.abs(rate) >= 1, "a share below 1, such as 0.08 for 8%"),
    (["chargeEfficiency", "selfDischarge"], lambda share: (share < 0) | (share > 1), "from 0 to 1"),
    (["dischargeEfficiency"], lambda share: (share <= 0) | (share > 1), "above 0 and at most 1"),
    (["chargeRate", "dischargeRate"], lambda rate: rate < 0, "at least 0"),
    ([*_PRICES, *_RUNNING_COSTS, *_FORCING, "losses", "distances"], np.isinf, "finite"),
]
_RULES_OF_CAPACITY: list[Rule] = [
    (["economicLifetime", "technicalLifetime"], lambda years: years <= 0, "above 0"),
    (["stockCommissioning"], lambda stock: stock < -ROUNDING, "at least 0"),
    ([*DESIGN_COSTS, "stockCommissioning", "stateOfChargeMax", "yearlyFullLoadHoursMin"], np.isinf, "finite"),
    ([f"{flow}RateMax" for flow in RATES], np.isinf, "finite"),
]


def refuse_out_of_range(components: Sequence[Component]) -> None:
    if problems := [problem for component in components for problem in _problems(component)]:
        raise InputError(*problems)


def _problems(component: Component) -> Iterator[str]:
    for names, is_bad, wanted in _RULES + _RULES_OF_CAPACITY * component.has_capacity:
        for name in filter(component.has, names):
            years = component.stock_years if name == "stockCommissioning" else component.file.years
            values = component.values(name, years=years)
            if (bad := np.argwhere(is_bad(values))).size:
                year, _, place = bad[0]
                yield (
                    f"{component.at(place, years[year] if '' not in component.saved.inputs[name] else None)}: "
                    f"{name} = {values[tuple(bad[0])]:g}, but it must be {wanted}. "
                    "Correct it in FINE, and save the model again."
                )
