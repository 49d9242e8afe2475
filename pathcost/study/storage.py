"""Tells storage that is sized by energy from storage that is sized by power."""

from __future__ import annotations

import polars as pl

from pathcost.study.store import Store


def sized_by_energy(store: Store) -> pl.Series:
    """The assets whose capacity is an amount of energy, which must never be added to power."""
    implied = (pl.col("max_hours") == 1) & (pl.col("charge_rate") != 1) & (pl.col("discharge_rate") != 1)
    return store.rows("storage").filter(pl.coalesce("sized_by_energy", implied))["asset"].unique(maintain_order=True)
