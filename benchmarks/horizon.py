"""Writes a seeded study with many periods of one year, and few steps: PERIODS FOLDER."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import polars as pl

ASSETS, STEPS, LIFETIME = 20, 24, 20


def main(period_count: int, folder: Path) -> None:
    random = np.random.default_rng(1)
    assets = pl.DataFrame({"asset": [f"asset {number:02}" for number in range(ASSETS)]})
    periods = pl.DataFrame({"period": 2025 + np.arange(period_count)})
    steps = pl.DataFrame({"step": np.arange(STEPS)})
    builds = assets.join(periods.rename({"period": "vintage"}), how="cross", maintain_order="left_right")
    dispatch = periods.join(assets, how="cross", maintain_order="left_right")
    dispatch = dispatch.join(steps, how="cross", maintain_order="left_right")
    rates = pl.DataFrame(
        {
            "cost_type": ["investment", "fixed", "variable"],
            "basis": ["new_capacity", "capacity", "activity"],
            "value": [1e6, 2e4, 5.0],
        }
    )
    tables = {
        "periods": periods.with_columns(duration=1),
        "steps": steps.with_columns(hours=8760 / STEPS),
        "assets": assets.with_columns(lifetime=LIFETIME),
        "costs": assets.join(rates, how="cross"),
        "builds": builds.with_columns(capacity=pl.Series(random.uniform(50, 100, builds.height))),
        "dispatch": dispatch.with_columns(activity=pl.Series(random.uniform(0, 50, dispatch.height))),
    }
    folder.mkdir(parents=True)
    (folder / "study.toml").write_text('format = 1\nname = "benchmark"\ncurrency = "EUR"\ndiscount_rate = 0.05\n')
    for name, table in tables.items():
        table.write_parquet(folder / f"{name}.parquet")


main(int(sys.argv[1]), Path(sys.argv[2]))
