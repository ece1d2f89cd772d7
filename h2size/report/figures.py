"""One theme for every figure, and text that stays text inside it."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from h2plant.plant.plant import Plant
from h2size.report.wording import number

# Okabe and Ito's colours, which readers with colour blindness can tell apart, and a grey.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6b7785", "#b8a900")
COLOURS = {
    **{section: kind.COLOUR for section, kind in Plant.kinds().items()},
    "unserved": PALETTE[5],
    "ink": "#1c2733",
    "muted": "#aab4be",
}

_AXIS = {
    "automargin": True,
    "gridcolor": "#e9edf1",
    "linecolor": "#c5cdd5",
    "zerolinecolor": "#c5cdd5",
    "exponentformat": "SI",
    "minexponent": 5,  # 200,000 and 20M
    "separatethousands": False,
    "title": {"standoff": 10, "font": {"size": 13}},
}
_THEME = {
    "font": {"family": "system-ui, 'Segoe UI', sans-serif", "size": 13, "color": COLOURS["ink"]},
    "colorway": PALETTE,
    "colorscale": {"sequential": "Viridis"},
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
    "margin": {"l": 10, "r": 20, "t": 30, "b": 10},
    "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    "hoverlabel": {"namelength": -1},
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}
_MARKUP = re.compile(r"<br>|&|<")
_HOVER_MARKUP = re.compile(r"<br>|</?extra>|&|<")
_ENTITIES = {"&": "&amp;", "<": "&lt;"}
_NOT_TEXT = ("template", "operation", "bdata", "source")


def figure(x_title: str, y_title: str, *, height: int = 360, **layout: Any) -> go.Figure:
    """An empty figure in the report's theme. Give each axis its unit: "Wind farm (kW)".

    Add traces with plotly's own methods. Avoid WebGL traces, which do not print everywhere.
    """
    axes = {"xaxis": {"title": {"text": x_title}}, "yaxis": {"title": {"text": y_title}}}
    empty = go.Figure(layout={"template": {"layout": _THEME}, "height": height, **axes})
    return empty.update_layout(**layout) if layout else empty


def as_text(part: Any, key: str = "") -> Any:
    """Escape every label in a figure's dictionary, since plotly reads some HTML in them."""
    if key in _NOT_TEXT:
        return part
    if isinstance(part, str):
        markup = _HOVER_MARKUP if key == "hovertemplate" else _MARKUP
        return markup.sub(lambda found: _ENTITIES.get(found[0], found[0]), part)
    if isinstance(part, dict):
        return {name: as_text(each, name) for name, each in part.items()}
    if isinstance(part, list | tuple) or (isinstance(part, np.ndarray) and part.dtype.kind in "OU"):
        return [as_text(each, key) for each in part]
    return part


def colour_of(column: str) -> str:
    """The colour of the component that a column such as ``battery_kwh`` is about."""
    if column not in Plant.size_keys():
        return PALETTE[6]
    return Plant.kinds()[Plant.size_keys()[column][0]].COLOUR


def sample_rows(table: pd.DataFrame, most: int = 4000) -> pd.DataFrame:
    """Few enough points for a browser, and the same ones every time."""
    return table if len(table) <= most else table.sample(most, random_state=0).sort_index()


def log_axis(low: float, high: float) -> dict[str, Any]:
    """Ticks at round numbers, each written in full: plotly's own are bare digits in between."""
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    multiples = (1,) if high > 300 * low else (1, 2, 5) if high > 5 * low else range(1, 10)
    ticks = [each * 10.0**decade for decade in decades for each in multiples]
    return {"type": "log", "tickvals": ticks, "ticktext": [number(each, 1) for each in ticks]}


def add_star(plot: go.Figure, x: float, y: float, name: str) -> None:
    """Mark the design that the page is about."""
    outline = {"color": "white", "width": 1}
    marker = {"symbol": "star", "size": 17, "color": COLOURS["ink"], "line": outline}
    plot.add_scatter(x=[x], y=[y], mode="markers", name=name, marker=marker)


def add_target_boundary(plot: go.Figure, risk: pd.DataFrame, limit: float) -> bool:
    """Draw where a grid of risks, with sizes as its index and columns, crosses the limit."""
    least = 1e-5  # risk falls about exponentially with size, so interpolate its logarithm
    log_risk, level = np.log10(risk.clip(lower=least)), float(np.log10(max(limit, 1.01 * least)))
    if not log_risk.min(axis=None) < level < log_risk.max(axis=None):
        return False
    plot.add_contour(
        x=risk.columns,
        y=risk.index,
        z=log_risk,
        contours={"start": level, "end": level, "size": 1, "coloring": "none"},
        autocontour=False,
        line={"color": COLOURS["ink"], "width": 2},
        hoverinfo="skip",
    )
    return True
