"""Delayed ports. A step receives the power of the step that holds its own start less the delay."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from pathcost.io.importers.pypsa.component import LIVES, Component
from pathcost.io.importers.pypsa.parts import Parts


def delayed(component: Component, bus: str) -> pl.Expr:
    """Whether a component's port has a delay."""
    return pl.col("position").is_in(_settings(component, bus)["position"].implode())


def can_be_mapped(parts: Parts) -> bool:
    """A study moves energy between steps, and a step without weight has none."""
    return bool((parts.timeline.steps["energy_hours"] > 0).all())


def ports(parts: Parts, component: Component, ratios: dict[str, pl.Expr]) -> Iterator[pl.DataFrame]:
    """A row for each step of arrival, at that step's ratio. It keeps the power, so the energy may change."""
    pieces = [piece for bus, ratio in ratios.items() for piece in _port(parts, component, bus, ratio)]
    if pieces:
        yield pl.concat(pieces).group_by(pl.exclude("ratio"), maintain_order=True).agg(pl.col("ratio").sum())


def _port(parts: Parts, component: Component, bus: str, ratio: pl.Expr) -> Iterator[pl.DataFrame]:
    columns = {"asset": pl.col("asset"), "node": pl.col(bus), "carrier": parts.carrier_at(bus), "ratio": ratio}
    for (delay, cyclic), alike in _settings(component, bus).group_by("delay", "cyclic", maintain_order=True):
        for run, piece in component.by_step(columns, pl.col("position").is_in(alike["position"].implode())):
            if bus == "bus0":
                # An asset runs only where a port applies, and all of this one's may be delayed.
                yield piece.with_columns(ratio=0.0, to_step="step", **parts.timeline.axes(run))
            hours = parts.timeline.steps["energy_hours"].to_numpy()[run.span]
            starts = np.append(0, np.cumsum(hours[:-1]))
            sent = (starts - delay) % hours.sum() if cyclic else starts - delay
            arrival = piece["step"].to_numpy()
            source = np.searchsorted(starts, sent, side="right")[arrival] - 1
            yield piece.with_columns(
                ratio=pl.col("ratio") * pl.Series(hours[arrival] / hours[source] * (source >= 0)),
                step=pl.Series(source.clip(0)),
                to_step="step",
                **parts.timeline.axes(run),
            )


def _settings(component: Component, bus: str) -> pl.DataFrame:
    """The `position`, `delay` and `cyclic` of the components whose port is delayed. PyPSA drops a delay's fraction."""
    number = bus.removeprefix("bus")
    if component.name == "links" and number == "1":
        number = ""
    elif component.name != "processes" and (component.name != "links" or number == "0"):
        return pl.DataFrame(schema={"position": pl.Int64, "delay": pl.Float64, "cyclic": pl.Boolean})
    rows = component.static.with_columns(
        delay=component.typed(f"delay{number}", 0.0).floor(), cyclic=component.typed(f"cyclic_delay{number}", True)
    )
    return rows.filter(LIVES, pl.col("delay") > 0, pl.col(bus) != "", case=0).select("position", "delay", "cyclic")
