"""The shapes that the charts share. Users' names enter them only as data, never in an expression.

Channels are given as objects and sizes as attributes: Altair goes through its whole schema for a channel given as
text, and for each call of `properties`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import polars as pl

from pathcost.report import colours
from pathcost.report.breakdowns import folded
from pathcost.report.numbers import Scale

Chart = alt.LayerChart | alt.FacetChart | alt.VConcatChart
WIDTH = 900
_AXIS_AND_LEGEND = 200
_FONT = "Arial, Helvetica, 'Liberation Sans', sans-serif"


def layered(*layers: alt.Chart, height: int) -> alt.LayerChart:
    chart = alt.LayerChart(width=WIDTH, height=height, autosize={"type": "fit-x", "contains": "padding"})
    chart.layer = list(layers)  # `alt.layer` would copy each of them several times over.
    return chart


def finished(chart: Any, title: str, subtitle: str = "") -> Chart:
    text = {"labelColor": colours.INK, "labelFontSize": 12, "titleColor": colours.MUTED, "titleFontSize": 12}
    axis = {**text, "titleFontWeight": "normal", "gridColor": colours.GRID, "domain": False, "ticks": False}
    chart.title = alt.Title(title, subtitle=subtitle or alt.Undefined)
    styled: Chart = chart.configure(
        font=_FONT,
        background="white",
        padding={"left": 2, "top": 2, "right": 16, "bottom": 2},  # Fitting the width overlooks the last label.
        view={"stroke": None},
        title={"anchor": "start", "fontSize": 14, "color": colours.INK, "subtitleColor": colours.MUTED, "offset": 12},
        axis={**axis, "labelLimit": 0},  # Measuring text is most of the drawing, and only names can be too long.
        axisX={"labelPadding": 6, "labelFlush": False, "labelSeparation": 8, "titlePadding": 8},
        axisY={"labelPadding": 8},
        axisYBand={"labelLimit": 190},
        legend={**text, "title": None, "labelLimit": 170},
        header={**text, "labelFontWeight": "bold", "title": None, "labelLimit": 230},
        text={"color": colours.INK, "fontSize": 11},
    )
    return styled


def coloured(field: str, palette: Mapping[str, str], **legend: Any) -> alt.Color:
    scale = alt.Scale(domain=list(palette), range=list(palette.values()))
    return alt.Color(f"{field}:N", scale=scale, legend=alt.Legend(**legend) if legend else None)


def listed(field: str, order: Sequence[str], **scale: Any) -> alt.Y:
    return alt.Y(f"{field}:N", scale=alt.Scale(domain=list(order), **scale), title=None)


def described(rows: pl.DataFrame, scale: Scale, names: Sequence[str], *, signed: bool = False) -> pl.DataFrame:
    """Add the `label` and `tip` of each `value`, and bring it to scale."""
    labels = pl.Series("label", [scale.text(value, signed=signed) for value in rows["value"]], pl.String)
    tip = pl.format("{}: {} {}", pl.concat_str(names, separator=", "), "label", pl.lit(scale.unit))
    return rows.with_columns(labels).with_columns(pl.col("value") / scale.size, tip=tip.str.strip_chars_end())


def with_tips(rows: pl.DataFrame) -> alt.Chart:
    return alt.Chart(rows).encode(alt.Tooltip("tip:N"), alt.Description("tip:N"))


def stacked(rows: pl.DataFrame, key: str, names: Sequence[str], most: int) -> tuple[pl.DataFrame, dict[str, str]]:
    """`folded`, with each row's `place` in the stack, and the colours in that order."""
    rows, shown = folded(rows, key, names, most)
    own = colours.of_names(set(shown) & set(names))
    places = pl.col(key).replace_strict(shown, range(len(shown)), return_dtype=pl.Int64)
    return rows.with_columns(place=places), {name: own.get(name, colours.REST) for name in shown}


def over_periods(
    rows: pl.DataFrame, key: str, palette: Mapping[str, str], pathways: Sequence[str], axis: str, scale: Scale
) -> Any:
    """Stacks by period, in a panel for each pathway."""
    columns = 2 if len(pathways) == 4 else min(len(pathways), 3)
    periods = rows["period"].n_unique()
    width = min((WIDTH - _AXIS_AND_LEGEND) // columns - 20, 120 + 90 * periods)
    bars = with_tips(described(rows, scale, ["pathway", "period", key])).mark_bar()
    bars.width, bars.height = width, 220
    bars = bars.encode(
        alt.X("period:O", title=None, axis={"labelAngle": 0, "labelOverlap": True}, scale={"paddingInner": 0.25}),
        alt.Y("value:Q", title=scale.titled(axis), axis={"tickCount": 6}),
        coloured(key, dict(reversed(list(palette.items()))), symbolType="square"),
        alt.Order("place:Q"),
    )
    panels = alt.Facet("pathway:N", sort=list(pathways), title=None)
    return bars.facet(panels, columns=columns).resolve_axis(x="independent")


def waterfall(steps: pl.DataFrame, unit: str) -> alt.LayerChart:
    """Each `name`'s `value` starts where the one before ended. The last bar is their sum."""
    value = pl.col("value")
    kind = pl.when(value > 0).then(pl.lit("dearer")).otherwise(pl.lit("cheaper"))
    rows = steps.select("name", "value", start=value.cum_sum() - value, kind=kind)
    total = "Difference" + " " * ("Difference" in rows["name"])  # A user's name must not share its row.
    rows = pl.concat([rows, rows.select(name=pl.lit(total), value=value.sum(), start=0.0, kind=pl.lit("sum"))])
    scale = Scale.of(rows["value"], unit)
    rows = described(rows, scale, ["name"], signed=True).with_columns(pl.col("start") / scale.size)
    rows = rows.with_columns(end=pl.col("start") + value, following=pl.col("name").shift(-1))
    rows = rows.with_columns(right=pl.max_horizontal("start", "end"))
    y = listed("name", rows["name"].to_list(), paddingInner=0.3)
    x: dict[str, Any] = {"title": scale.titled("Change in present value"), "axis": {"tickCount": 5}}
    palette = {"dearer": colours.DEARER, "cheaper": colours.CHEAPER, "sum": colours.INK}
    links = alt.Chart(rows.drop_nulls("following")).mark_rule(color=colours.MUTED, strokeWidth=0.6, aria=False)
    return layered(
        links.encode(alt.X("end:Q", **x), y, alt.Y2("following:N")),
        with_tips(rows).mark_bar().encode(alt.X("start:Q", **x), y, coloured("kind", palette), alt.X2("end:Q")),
        labels(rows).encode(alt.X("right:Q", **x), y),
        height=24 * rows.height,
    )


def labels(rows: pl.DataFrame, **style: Any) -> alt.Chart:
    texts: alt.Chart = alt.Chart(rows).mark_text(align="left", dx=5, aria=False, **style)
    return texts.encode(alt.Text("label:N"))
