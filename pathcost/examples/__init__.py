"""Bundled studies. Their regions, costs and profiles are made up, and only meant to be plausible."""

from __future__ import annotations

from pathcost.arguments import checked
from pathcost.errors import InputError, suggestion
from pathcost.examples import annual_totals, regions, supply_chain
from pathcost.study import Study

_EXAMPLES = {"regions": regions.study, "message-v": supply_chain.study, "annual-totals": annual_totals.study}


@checked
def example(name: str = "regions") -> Study:
    """`regions`: a power system with storage and lines. `message-v`: every term of the MESSAGE V objective.

    `annual-totals`: results in GW and TWh by year, which are costed and not solved.
    """
    if name not in _EXAMPLES:
        raise InputError(f'There is no example "{name}". {suggestion(name, _EXAMPLES)}')
    return _EXAMPLES[name]()
