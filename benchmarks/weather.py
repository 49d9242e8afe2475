"""Writes a study of two regions and three periods, with CASES made-up weather years of WEEKS weeks, to FOLDER."""

from __future__ import annotations

import sys

import numpy as np
import polars as pl
from scipy.signal import lfilter

import pathcost as pc

NODES = ("north", "south")
YEARS = (2030, 2040, 2050)
PLANTS = {"wind": (1.4e6, 25, 1.0), "solar": (5e5, 30, 0.0), "gas": (8e5, 30, 90.0), "battery": (7e5, 20, 0.5)}
"""Overnight cost, life and variable cost."""


def study(cases: int, weeks: int) -> pc.Study:
    random, steps = np.random.default_rng(0), weeks * 56
    hour, season = np.arange(steps) * 3 % 24, np.cos(2 * np.pi * np.arange(steps) / steps)

    def noise() -> np.ndarray:
        return lfilter([0.45], [1, -0.88], random.normal(size=steps))

    def series(values: np.ndarray, case: int, **keys: str) -> pl.DataFrame:
        return pl.DataFrame({**keys, "test_case": f"year {case}", "step": np.arange(steps), "value": values.round(3)})

    demand, availability = [], []
    for case in range(cases):
        for node in NODES:
            load = 3e4 * (1 + 0.15 * np.cos((hour - 15) * np.pi / 12) + 0.1 * season + 0.03 * noise())
            wind, sun = 0.33 + 0.1 * season + 0.25 * noise(), np.cos((hour - 12) * np.pi / 12) * (0.5 - 0.2 * season)
            demand.append(series(load, case, node=node, carrier="power"))
            availability.append(series(wind.clip(0, 1), case, asset=f"wind {node}"))
            availability.append(series((sun * (1 + 0.2 * noise())).clip(0, 1), case, asset=f"solar {node}"))
    plants = [(f"{kind} {node}", node, *figures) for kind, figures in PLANTS.items() for node in NODES]
    costs = [(f"unserved {node}", "loss_of_load", "activity", None, 5000.0) for node in NODES]
    costs.append(("line", "investment", "new_capacity", None, 1e6))
    for asset, _, overnight, _, variable in plants:
        for decade, year in enumerate(YEARS):
            costs.append((asset, "investment", "new_capacity", year, overnight * 0.88**decade))
            costs.append((asset, "variable", "activity", year, variable * 1.6**decade))
    ports = [(asset, node, 1.0) for asset, node, *_ in plants] + [(f"unserved {node}", node, 1.0) for node in NODES]
    assets = [(asset, life, False) for asset, _, _, life, _ in plants] + [(f"unserved {n}", None, False) for n in NODES]
    return pc.Study(
        discount_rate=0.04,
        periods={"period": list(YEARS), "duration": 10},
        steps={"step": range(steps), "hours": 8760 / steps, "length": 3},
        assets=pl.DataFrame([*assets, ("line", 40, True)], ["asset", "lifetime", "two_way"], orient="row"),
        ports=pl.DataFrame(
            [*ports, ("line", NODES[0], -1.0), ("line", NODES[1], 0.97)], ["asset", "node", "ratio"], orient="row"
        ).with_columns(carrier=pl.lit("power")),
        costs=pl.DataFrame(costs, ["asset", "cost_type", "basis", "period", "value"], orient="row"),
        storage={"asset": [f"battery {node}" for node in NODES], "max_hours": 4, "charge_efficiency": 0.92},
        demand=pl.concat(demand),
        availability=pl.concat(availability),
    )


pc.write(study(int(sys.argv[1]), int(sys.argv[2])), sys.argv[3])
