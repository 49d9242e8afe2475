"""Only decodes the three columns of dispatch that vary within a file: FOLDER."""

import sys
from pathlib import Path

import polars as pl

for file in Path(sys.argv[1]).glob("dispatch/*.parquet"):
    pl.read_parquet(file, columns=["asset", "step", "activity"])
