"""Writes a seeded PyPSA network: NAME FILE."""

from __future__ import annotations

import sys

import numpy as np
import pandas as pd
import pypsa
from scipy.signal import lfilter

RANDOM = np.random.default_rng(1)


def generators() -> pypsa.Network:
    """5,000 generators with made-up results, since only their costing is timed."""
    network = pypsa.Network(snapshots=pd.date_range("2030", periods=8760, freq="h"))
    buses, names = [f"bus {n}" for n in range(100)], [f"generator {n}" for n in range(5000)]
    network.add("Bus", buses)
    network.add(
        "Generator",
        names,
        bus=buses * 50,
        carrier=[f"technology {n // 500}" for n in range(5000)],
        p_nom_extendable=True,
        capital_cost=RANDOM.uniform(3e4, 2e5, 5000),
        marginal_cost=RANDOM.uniform(1, 90, 5000),
    )
    network.generators["p_nom_opt"] = RANDOM.uniform(100, 200, 5000)
    network.generators_t.p = pd.DataFrame(
        RANDOM.uniform(0, 100, (8760, 5000)), network.snapshots, network.generators.index
    )
    network._objective = 0.0
    return network


def system(bus_count: int, steps: int, length: int, periods: tuple[int, ...] = ()) -> pypsa.Network:
    """A ring of buses, each with wind, solar, gas and a battery, of which each period can build a vintage."""
    network = pypsa.Network(snapshots=pd.date_range("2030", periods=steps, freq=f"{length}h"))
    if periods:
        network.set_investment_periods(list(periods))
        network.investment_period_weightings["years"] = 10
        network.investment_period_weightings["objective"] = [8.4 * 1.04 ** (periods[0] - year) for year in periods]
    network.snapshot_weightings[["objective", "generators"]] = 8760 / steps
    network.snapshot_weightings["stores"] = float(length)
    buses = pd.Index([f"bus {n}" for n in range(bus_count)])
    network.add("Bus", buses)
    hour = np.arange(steps)[:, None] * length % 24

    def noise() -> np.ndarray:
        return lfilter([0.4], [1, -0.92], RANDOM.normal(size=(steps, bus_count)), axis=0)

    def series(values: np.ndarray, names: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(np.tile(values, (max(1, len(periods)), 1)), network.snapshots, names)

    load = 1000 * (1 + 0.2 * np.cos((hour - 16) * np.pi / 12) + 0.05 * noise())
    network.add("Load", buses + " load", bus=buses, p_set=series(load, buses + " load"))
    shares = {
        "wind": (0.33 + 0.25 * noise()).clip(0, 1).round(3),
        "solar": (np.cos((hour - 12) * np.pi / 12) * (0.55 + 0.15 * noise())).clip(0, 1).round(3),
    }
    for decade, year in enumerate(periods or (0,)):
        common = {"p_nom_extendable": True, "build_year": year, "lifetime": 25 if periods else np.inf}
        for carrier, annuity in (("wind", 1.3e5), ("solar", 5e4)):
            names, cost = buses + f" {carrier} {year}", annuity * 0.85**decade * RANDOM.uniform(0.9, 1.1, bus_count)
            profile = series(shares[carrier], names)
            network.add("Generator", names, bus=buses, carrier=carrier, capital_cost=cost, p_max_pu=profile, **common)
        network.add(
            "Generator", buses + f" gas {year}", bus=buses, carrier="gas", capital_cost=7e4, marginal_cost=110, **common
        )
        network.add(
            "StorageUnit",
            buses + f" battery {year}",
            bus=buses,
            carrier="battery",
            capital_cost=6e4 * 0.75**decade,
            max_hours=4,
            efficiency_store=0.95,
            efficiency_dispatch=0.95,
            cyclic_state_of_charge=True,
            cyclic_state_of_charge_per_period=bool(periods),
            **common,
        )
        ring = {"bus0": buses, "bus1": np.roll(buses, 1), "p_min_pu": -1}
        network.add("Link", buses + f" link {year}", carrier="link", capital_cost=2e4, **ring, **common)
    return network


NETWORKS = {
    "generators": generators,
    "grid": lambda: system(18, 8760, 1),
    "grid-day": lambda: system(18, 24, 1),
    "periods": lambda: system(3, 336, 3, (2030, 2040, 2050)),
}
NETWORKS[sys.argv[1]]().export_to_netcdf(sys.argv[2])
