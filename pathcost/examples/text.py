"""Lets the examples write their tables as they would look in a file."""

from __future__ import annotations

import inspect

import polars as pl


def table(text: str) -> pl.DataFrame:
    return pl.read_csv(inspect.cleandoc(text).encode(), infer_schema=False)
