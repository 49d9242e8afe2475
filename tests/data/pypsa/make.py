"""Builds, solves and saves the networks named after a version of PyPSA. Run it with that version installed."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

OLD = pypsa.__version__.startswith("0.")
PERIODS = [2020, 2030, 2035]


def periods():
    """Every way of cycling for both kinds of storage, lives that begin and end inside the horizon, and limits."""
    random = np.random.default_rng(1)
    n = pypsa.Network()
    n.set_snapshots(pd.MultiIndex.from_product([PERIODS, pd.date_range("2030-01-01", periods=3, freq="h")]))
    n.investment_periods = PERIODS
    n.investment_period_weightings["years"] = [10, 5, 7]
    n.investment_period_weightings["objective"] = [8, 3, 2.5]
    for name, values in {"objective": [200, 700, 400], "stores": [1, 3, 2], "generators": [90, 30, 60]}.items():
        n.snapshot_weightings[name] = np.tile(values, 3).astype(float)

    def series(low, high):
        return pd.Series(random.uniform(low, high, 9).round(2), n.snapshots)

    n.add("Carrier", "gas", co2_emissions=0.2)
    n.add("Carrier", "wind", max_growth=60, max_relative_growth=0.3)
    n.add("Bus", "a")
    n.add("Bus", "b")
    n.add("Bus", "heat", carrier="heat")
    for bus in n.buses.index:
        n.add("Load", bus, bus=bus, p_set=series(100, 200))
        n.add("Generator", f"import {bus}", bus=bus, p_nom=1000, marginal_cost=series(100, 400))
    n.add("Generator", "gas", bus="a", carrier="gas", p_nom=300, marginal_cost=30, efficiency=series(0.3, 0.6))
    n.add("Generator", "decided", bus="b", p_nom=20, capital_cost=900, build_year=2028, lifetime=6, p_set=series(5, 9))
    for year in (2012, 2030, 2033):
        size = {"p_nom": 5, "p_nom_extendable": True, "capital_cost": 9000, "build_year": year, "lifetime": 20}
        n.add("Generator", f"wind {year}", bus="b", carrier="wind", p_max_pu=series(0, 1), **size)
    size = {"p_nom_extendable": True, "p_nom_max": 40, "capital_cost": 2000}
    n.add("Link", "gas", bus0="b", bus1="a", efficiency=0.9, p_min_pu=-0.8, marginal_cost=1, **size)
    n.add("Link", "chp", bus0="a", bus1="b", bus2="heat", efficiency=0.5, efficiency2=series(0.5, 0.9), **size)
    n.add("Line", "line", bus0="a", bus1="b", x=0.1, s_nom=10, s_max_pu=0.7, capital_cost=30)
    for number, (cyclic, each, refilled, built) in enumerate(itertools.product(*[(False, True)] * 3, (2020, 2030))):
        common = {"bus": "b", "build_year": built, "lifetime": 14, "standing_loss": 0.03, "marginal_cost": 1}
        n.add(
            "StorageUnit",
            f"unit {number}",
            p_nom=2,
            max_hours=4,
            p_min_pu=-0.7,
            efficiency_store=0.9,
            efficiency_dispatch=0.8,
            inflow=series(0, 1),
            state_of_charge_initial=3,
            cyclic_state_of_charge=cyclic,
            cyclic_state_of_charge_per_period=each,
            state_of_charge_initial_per_period=refilled,
            **common,
        )
        n.add(
            "Store",
            f"store {number}",
            e_nom=5,
            e_min_pu=-0.2,
            e_initial=2,
            e_cyclic=cyclic,
            e_cyclic_per_period=each,
            e_initial_per_period=refilled,
            **common,
        )
    n.add("GlobalConstraint", "budget", sense="<=", constant=2.1e5)
    n.add("GlobalConstraint", "2030", sense="<=", constant=3e4, investment_period=2030)
    if not OLD:
        n.add("Generator", "waste", bus="heat", p_nom=30, e_sum_max=7000)
        n.add("Generator", "sink", bus="heat", p_nom=np.inf, p_min_pu=-1, p_max_pu=0, marginal_cost=50)
        financed = {"overnight_cost": 5e4, "discount_rate": 0.06, "lifetime": 25, "build_year": 2008, "fom_cost": 40}
        size["capital_cost"] = 0
        n.add("Process", "pump", bus0="a", bus1="heat", rate0=series(-0.5, -0.3), p_nom_mod=7, **size | financed)
    n.optimize(solver_name="highs", multi_investment_periods=True, solver_options={"mip_rel_gap": 0})
    return n


def scenarios():
    """Scenarios that differ in their costs, rates, fixed capacities, limits and series."""
    n = pypsa.Network(snapshots=range(3))
    n.snapshot_weightings["objective"] = [2000.0, 3000.0, 1000.0]
    n.add("Carrier", "gas", co2_emissions=0.2)
    n.add("Bus", "a")
    n.add("Load", "load", bus="a", p_set=[50, 90, 70])
    n.add("Generator", "import", bus="a", p_nom=1000, marginal_cost=[100, 300, 200])
    n.add("Generator", "gas", bus="a", carrier="gas", p_nom=30, marginal_cost=30, efficiency=0.5, capital_cost=700)
    financed = {"p_nom_extendable": True, "overnight_cost": 2e6, "discount_rate": 0.05, "lifetime": 20}
    n.add("Generator", "wind", bus="a", p_max_pu=[0.9, 0.1, 0.4], **financed)
    n.add("StorageUnit", "unit", bus="a", p_nom=9, cyclic_state_of_charge=True, fom_cost=11, p_set=[np.nan, np.nan, 1])
    n.add("Store", "store", bus="a", e_nom=6, e_initial=2)
    n.add("GlobalConstraint", "co2", sense="<=", constant=30)
    n.set_scenarios({"z": 0.2, "lo": 0.5, "hi": 0.3})
    n.generators.loc[("lo", "gas"), ["p_nom", "marginal_cost", "efficiency"]] = [20, 45, 0.4]
    n.generators.loc[("hi", "wind"), ["overnight_cost", "discount_rate"]] = [3e6, 0.08]
    n.storage_units.loc[("z", "unit"), "p_nom"] = 4
    n.stores.loc[("hi", "store"), "e_nom"] = 9
    n.global_constraints.loc[("z", "co2"), "constant"] = 12
    n.loads_t.p_set[("hi", "load")] *= 1.3
    n.optimize(solver_name="highs")
    return n


if __name__ == "__main__":
    here = Path(__file__).parent
    network = periods()
    network.export_to_csv_folder(str(here / f"periods-{pypsa.__version__}"))
    network.export_to_netcdf(str(here / f"periods-{pypsa.__version__}.nc"))
    if not OLD:
        network.export_to_excel(here / f"periods-{pypsa.__version__}.xlsx")
        network.export_to_hdf5(here / f"periods-{pypsa.__version__}.h5")
        scenarios().export_to_netcdf(here / f"scenarios-{pypsa.__version__}.nc")
