"""Writes a seeded study with a long dispatch: LAYOUT ASSETS TEST_CASES FOLDER.

The layout `market` is `files` with long tables of prices and availability.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import polars as pl

STEPS = 8760
PERIODS = list(range(2025, 2055, 5))


def main(layout: str, asset_count: int, case_count: int, folder: Path) -> None:
    random = np.random.default_rng(1)
    names = pl.Series("asset", [f"asset {number:04}" for number in range(asset_count)])
    runs = (
        pl.DataFrame({"pathway": ["fast", "slow"]})
        .join(
            pl.DataFrame({"test_case": [f"year {n:02}" for n in range(case_count)]}),
            how="cross",
            maintain_order="left_right",
        )
        .join(pl.DataFrame({"period": PERIODS}), how="cross", maintain_order="left_right")
    )
    (folder / "dispatch").mkdir(parents=True)
    (folder / "study.toml").write_text('format = 1\nname = "benchmark"\ncurrency = "EUR"\ndiscount_rate = 0.05\n')
    for name, table in inputs(random, names, runs).items():
        table.write_parquet(folder / f"{name}.parquet")
    size = asset_count * STEPS

    def activity(run: int) -> np.ndarray:
        return np.random.default_rng([2, run]).uniform(0, 500, size)

    def rows(positions: np.ndarray, values: np.ndarray) -> pl.DataFrame:
        run, within = np.divmod(positions, size)
        return runs[run].with_columns(
            names.gather(within // STEPS), step=pl.Series(within % STEPS), activity=pl.Series(values)
        )

    if layout == "shuffled":
        everything = np.concatenate([activity(run) for run in range(runs.height)])
        order = random.permutation(len(everything)).reshape(runs.height, size)
        pieces = (rows(positions, everything[positions]) for positions in order)
    else:
        pieces = (rows(run * size + np.arange(size), activity(run)) for run in range(runs.height))
    files = [folder / "dispatch" / f"{number:03}.parquet" for number in range(runs.height)]
    for piece, file in zip(pieces, files, strict=True):
        piece.write_parquet(file)
    if layout == "single":
        pl.scan_parquet(files).sink_parquet(folder / "dispatch" / "all.parquet")
        for file in files:
            file.unlink()
    if layout == "market":
        write_market(random, names, runs, folder)


def write_market(random: np.random.Generator, names: pl.Series, runs: pl.DataFrame, folder: Path) -> None:
    """Prices at five nodes in each run, and a profile for each asset in each test case."""
    ports = names.to_frame().with_columns(
        node=pl.format("node {}", pl.int_range(pl.len()) % 5), carrier=pl.lit("power")
    )
    ports.with_columns(ratio=1.0).write_parquet(folder / "ports.parquet")
    steps = pl.DataFrame({"step": np.arange(STEPS)})
    series = {
        "prices": (runs, ports.select("node", "carrier").unique(maintain_order=True), 100),
        "availability": (runs.select("test_case").unique(maintain_order=True), names.to_frame(), 1),
    }
    for name, (files, keys, most) in series.items():
        (folder / name).mkdir()
        rows = keys.join(steps, how="cross", maintain_order="left_right")
        for number, file in enumerate(files.iter_slices(1)):
            piece = file.join(rows, how="cross", maintain_order="left_right")
            piece = piece.with_columns(value=pl.Series(random.uniform(0, most, piece.height)))
            piece.write_parquet(folder / name / f"{number:03}.parquet")


def inputs(random: np.random.Generator, names: pl.Series, runs: pl.DataFrame) -> dict[str, pl.DataFrame]:
    assets = names.to_frame()
    steps = pl.DataFrame({"step": np.arange(STEPS), "hours": random.uniform(0.5, 1.5, STEPS)})
    hourly = assets[::10].join(steps.select("step"), how="cross", maintain_order="left_right")
    builds = runs.select("pathway", vintage="period").unique(maintain_order=True).join(assets, how="cross")

    def costs(rows: pl.DataFrame, cost_type: str, basis: str, size: float) -> pl.DataFrame:
        values = pl.Series(random.uniform(0.5, 1.5, rows.height) * size)
        return rows.with_columns(cost_type=pl.lit(cost_type), basis=pl.lit(basis), value=values)

    every_cost = [
        costs(assets, "investment", "new_capacity", 1e6),
        costs(assets, "variable", "activity", 5),
        costs(hourly, "fuel", "activity", 40),
    ]
    return {
        "periods": pl.DataFrame({"period": PERIODS, "duration": 5}),
        "steps": steps,
        "pathways": runs.select("pathway").unique(maintain_order=True),
        "test_cases": runs.select("test_case", weight=1).unique(maintain_order=True),
        "assets": assets.with_columns(
            technology=pl.col("asset").str.slice(-1), node=pl.col("asset").str.slice(-3, 2), lifetime=30
        ),
        "costs": pl.concat(every_cost, how="diagonal"),
        "builds": builds.with_columns(capacity=pl.Series(random.uniform(0, 100, builds.height))),
    }


main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), Path(sys.argv[4]))
