"""The components of PyPSA, and the attributes that the importer reads, with their defaults."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

Default = str | float | bool | None
"""None stands for a number that is not set."""


@dataclass(frozen=True)
class Kind:
    label: str
    inputs: Mapping[str, Default]
    results: Mapping[str, float] = field(default_factory=dict)
    """Series, with the value that a file leaves out."""
    nominal: str = ""
    """The attribute of capacity. Whatever it is called, it is read as `nom`, and so are its bounds."""


_ASSET: dict[str, Default] = {
    "carrier": "",
    "active": True,
    "build_year": 0.0,
    "lifetime": inf,
    "nom": 0.0,
    "nom_extendable": False,
    "nom_min": 0.0,
    "nom_max": inf,
    "nom_set": None,
    "nom_mod": 0.0,
    "nom_opt": 0.0,
    "capital_cost": 0.0,
    "overnight_cost": None,
    "discount_rate": None,
    "fom_cost": 0.0,
}
_DISPATCHED = _ASSET | {"marginal_cost": 0.0, "marginal_cost_quadratic": 0.0, "p_set": None}
_COMMITTABLE = _DISPATCHED | {
    "p_min_pu": 0.0,
    "p_max_pu": 1.0,
    "committable": False,
    "maintainable": False,
    "start_up_cost": 0.0,
    "shut_down_cost": 0.0,
    "stand_by_cost": 0.0,
    "min_up_time": 0.0,
    "min_down_time": 0.0,
    "up_time_before": 1.0,
    "down_time_before": 0.0,
    "ramp_limit_up": None,
    "ramp_limit_down": None,
    "ramp_limit_start_up": None,
    "ramp_limit_shut_down": None,
    "p_init": None,
}
_COMMITMENT = {"status": 1.0, "start_up": 1.0, "shut_down": 1.0}
_ONE_PORT: dict[str, Default] = {"bus": "", "sign": 1.0}
_BRANCH: dict[str, Default] = {"bus0": "", "bus1": "", "length": 0.0}
_STORING = _DISPATCHED | _ONE_PORT | {"marginal_cost_storage": 0.0, "standing_loss": 0.0}
_PASSIVE: dict[str, Default] = _ASSET | _BRANCH | {"s_max_pu": 1.0, "v_ang_max": inf, "type": ""}
_PASSIVE |= {"x": 0.0, "r": 0.0, "num_parallel": 1.0}
_TAPPED = {"tap_ratio": 1.0, "tap_position": 0.0, "phase_shift": 0.0, "phase_shift_min": 0.0, "phase_shift_max": 0.0}

KINDS = {
    "buses": Kind("Bus", {"carrier": "AC", "v_nom": 1.0}, {"marginal_price": 0.0}),
    "carriers": Kind("Carrier", {"co2_emissions": 0.0, "max_growth": inf, "max_relative_growth": 0.0}),
    "loads": Kind("Load", {"bus": "", "sign": -1.0, "active": True, "p_set": 0.0}),
    "global_constraints": Kind(
        "GlobalConstraint",
        {
            "type": "primary_energy",
            "investment_period": None,
            "bus": "",
            "carrier_attribute": "co2_emissions",
            "sense": "==",
            "constant": 0.0,
            "mu": 0.0,
        },
    ),
    "generators": Kind(
        "Generator",
        _COMMITTABLE | _ONE_PORT | {"efficiency": 1.0, "e_sum_min": -inf, "e_sum_max": inf},
        {"p": 0.0, **_COMMITMENT},
        "p_nom",
    ),
    "links": Kind("Link", _COMMITTABLE | _BRANCH | {"efficiency": 1.0}, {"p0": 0.0, **_COMMITMENT}, "p_nom"),
    "processes": Kind(
        "Process", _COMMITTABLE | _BRANCH | {"rate0": -1.0, "rate1": 1.0}, {"p": 0.0, **_COMMITMENT}, "p_nom"
    ),
    "storage_units": Kind(
        "StorageUnit",
        _STORING
        | {
            "p_min_pu": -1.0,
            "p_max_pu": 1.0,
            "p_dispatch_set": None,
            "p_store_set": None,
            "state_of_charge_set": None,
            "state_of_charge_initial": 0.0,
            "state_of_charge_initial_per_period": False,
            "cyclic_state_of_charge": False,
            "cyclic_state_of_charge_per_period": False,
            "max_hours": 1.0,
            "efficiency_store": 1.0,
            "efficiency_dispatch": 1.0,
            "inflow": 0.0,
            "spill_cost": 0.0,
        },
        dict.fromkeys(("p", "p_dispatch", "p_store", "state_of_charge", "spill"), 0.0),
        "p_nom",
    ),
    "stores": Kind(
        "Store",
        _STORING
        | {
            "e_min_pu": 0.0,
            "e_max_pu": 1.0,
            "e_set": None,
            "e_initial": 0.0,
            "e_initial_per_period": False,
            "e_cyclic": False,
            "e_cyclic_per_period": False,
        },
        {"p": 0.0, "e": 0.0},
        "e_nom",
    ),
    "lines": Kind("Line", _PASSIVE, {"p0": 0.0, "loss": 0.0}, "s_nom"),
    "transformers": Kind("Transformer", _PASSIVE | _TAPPED, {"p0": 0.0, "loss": 0.0}, "s_nom"),
}
ASSETS = tuple(name for name, kind in KINDS.items() if kind.nominal)
COMMITTABLE = ("generators", "links", "processes")
PASSIVE = ("lines", "transformers")
STORING = {
    "storage_units": ("state_of_charge_initial", "cyclic_state_of_charge"),
    "stores": ("e_initial", "e_cyclic"),
}
"""The attributes of the initial level and of cycling. Each also exists with `_per_period`."""
MAY_VARY = re.compile(
    r"[pes]_(min|max)_pu|(p|p_dispatch|p_store|state_of_charge|e)_set|marginal_cost.*"
    r"|(start_up|shut_down|stand_by|spill)_cost|efficiency.*|rate\d+|ramp_limit_(up|down)|standing_loss|inflow|phase_shift"
)
"""The inputs of which PyPSA reads a series."""
TYPES = ("line_types", "transformer_types")
IRRELEVANT = ("shunt_impedances", "shapes", "sub_networks")
"""Lists that play no part in the optimisation, beyond what they have put into the others."""
