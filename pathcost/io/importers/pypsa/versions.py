"""Drops what the PyPSA that saved a network did not optimise with."""

from __future__ import annotations

import polars as pl

from pathcost.errors import listing, warn
from pathcost.io.importers.pypsa.component import Component
from pathcost.io.importers.pypsa.network import Network

_ADDED_IN = {"active": (0, 31), "overnight_cost": (1, 1), "fom_cost": (1, 1)}
"""Before that, a column of this name was the user's own."""
_OPTIMISED_FROM = {"phase_shift": (1, 3), "phase_shift_min": (1, 3), "phase_shift_max": (1, 3), "v_ang_max": (1, 4)}
"""Before that, they played no part in the optimisation."""
_SET_POINTS = ("p_set", "p_dispatch_set", "p_store_set", "state_of_charge_set", "e_set")
_P_SET_BINDS_FROM = {"storage_units": (1, 1), "stores": (1, 2)}


def read_as_saved(network: Network, component: Component) -> None:
    for name, (major, minor) in _ADDED_IN.items():
        if name in component.inputs and network.older_than(major, minor):
            if component.named(component.sets(name) & (pl.col(name).cast(pl.Float64) != 0 if "cost" in name else True)):
                warn(f"{component.place}: {name} is left out, as PyPSA did before version {major}.{minor}.")
            _reset(component, name)
    if not component.kind.nominal:
        return
    for name in ("ramp_limit_start_up", "ramp_limit_shut_down"):
        if name in component.inputs and network.older_than(1, 1):
            _reset(component, name)
    for name, version in _OPTIMISED_FROM.items():
        if name in component.inputs and network.older_than(*version):
            _reset(component, name)
            component.series.pop(name, None)
    for name in _SET_POINTS:
        if name in component.inputs:
            _drop_idle_set_points(network, component, name)


def _drop_idle_set_points(network: Network, component: Component, name: str) -> None:
    """Before 1.0, they were mostly meant for the power flow, so there is nothing to say."""
    before = component.named(component.sets(name))
    if name == "p_set" and network.older_than(*_P_SET_BINDS_FROM.get(component.name, (0, 22))):
        component.series.pop(name, None)
    if network.older_than(1, 0) or (network.older_than(1, 2, 3) and name not in component.series):
        _reset(component, name)
    if before and not network.older_than(1, 0) and not component.named(component.sets(name)):
        warn(
            f"{component.place}: {name} of {listing(before)} binds nothing, as in PyPSA "
            f"{network.attributes['pypsa_version']}, which saved the network. From 1.2.3 on it binds: "
            "if you want that, save the network again with such a version."
        )


def _reset(component: Component, name: str) -> None:
    component.static = component.static.with_columns(
        pl.lit(component.inputs[name], component.static[name].dtype).alias(name)
    )
