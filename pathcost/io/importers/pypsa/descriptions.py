"""Where the buses are, and how the carriers are shown."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.pypsa.parts import Parts
from pathcost.io.importers.tables import without_empty_columns


def tables(parts: Parts) -> dict[str, pl.DataFrame | None]:
    """`nodes` and `technologies`, where the network says anything for them."""
    buses, carriers = parts.lists["buses"], parts.lists["carriers"]
    nodes = pl.DataFrame(
        {
            "node": buses.static["name"],
            "x": buses.typed("x", 0.0),
            "y": buses.typed("y", 0.0),
            "country": buses.typed("country", ""),
        }
    )
    x, y = pl.col("x"), pl.col("y")
    placed = ((x != 0) | (y != 0)) & x.is_finite() & y.is_finite()
    technologies = pl.DataFrame(
        {
            "technology": carriers.static["name"],
            "colour": carriers.typed("color", ""),
            "label": carriers.typed("nice_name", ""),
        }
    )
    nodes = nodes.head(buses.count).with_columns(pl.when(placed).then(pl.col("x", "y")))
    return {"nodes": _filled(nodes), "technologies": _filled(technologies.head(carriers.count))}


def _filled(rows: pl.DataFrame) -> pl.DataFrame | None:
    rows = without_empty_columns(rows.with_columns(pl.col(pl.String).replace("", None)).drop_nulls(rows.columns[0]))
    return rows if rows.width > 1 else None
