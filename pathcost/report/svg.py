"""A chart as an SVG element that needs no script."""

from __future__ import annotations

import re

import altair as alt
import vl_convert
from markupsafe import Markup

from pathcost.report.drawing import Chart

# Vega fails on a name that every JavaScript object has as a property. A trailing space does not show.
_RESERVED = re.compile(
    r'(?<!\\)"(constructor|to\w*String|valueOf|hasOwnProperty|\w+(?:PrototypeOf|IsEnumerable)|__\w+__)"'
)
_MARK = re.compile(r'<path aria-label="([^"]*)" role="graphics-symbol"([^>]*)/>')


def svg(chart: Chart, width: int | None = None) -> Markup:
    """Vega escapes all text. Each mark's description also becomes its tooltip."""
    if width is not None:
        chart = chart.copy(deep=False)
        chart.width = width
    with alt.data_transformers.enable("default", max_rows=None), alt.theme.enable("none"):
        specification = _RESERVED.sub(r'"\1 "', chart.to_json(validate=False, indent=None))
    drawn = vl_convert.vegalite_to_svg(specification, allowed_base_urls=[])
    return Markup(_MARK.sub(r'<path role="graphics-symbol"\2><title>\1</title></path>', drawn))
