"""Many studies, or one study's pathways, side by side: Parquet in, a hive-partitioned dataset out."""

from pathcost.batch.commands import kpi, solve
from pathcost.batch.summary import Piece, Summary

__all__ = ["Piece", "Summary", "kpi", "solve"]
