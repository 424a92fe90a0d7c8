"""Colours, and what every chart has in common."""

import html
import zlib
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

NEUTRAL = "#8A8F98"
ACCENT = "#7C5CD6"
"""For what is no technology, such as money and the chosen design."""
ALARM = "#D81B60"
# The first six are from Okabe and Ito's "Color Universal Design".
TECHNOLOGIES = {
    "pv": "#E69F00",
    "wind": "#56B4E9",
    "battery": "#009E73",
    "grid": "#0072B2",
    "diesel": "#D55E00",
    "ev_parking": "#CC79A7",
    "supercapacitor": "#9911FF",
    "line": "#BBAA66",
}
_NEUTRAL_KINDS = "load", "flexible_load", ""
_SPARE = "#AA5533", "#BB77FF", "#17A5B5"
_PANEL_GAP = 0.06
DASHES = "solid", "dash", "dot", "dashdot", "longdash"
CONFIG = {
    "displaylogo": False,
    "showSendToCloud": False,  # Plotly's default is a button that uploads the chart.
    "modeBarButtonsToRemove": ["lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d"],
    "responsive": True,
}


def colour_of(kind: str) -> str:
    """Another plugin's kind has the same spare colour in every run."""
    if kind in _NEUTRAL_KINDS:
        return NEUTRAL
    return TECHNOLOGIES.get(kind) or _SPARE[zlib.crc32(kind.encode()) % len(_SPARE)]


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def inert(text: str) -> str:
    """Plotly reads tags in all text, and `%{...}` in some."""
    return html.escape(text, quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": inert(title)}, "automargin": True, "exponentformat": "none", **more}


def figure(traces: list[dict[str, Any]], height: int = 360, /, **layout: Any) -> go.Figure:
    legend = {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"}
    margin, tools = {"l": 8, "r": 36, "t": 36, "b": 8}, {"orientation": "v"}
    return go.Figure(traces, {"height": height, "legend": legend, "margin": margin, "modebar": tools} | layout)


def line(name: str, x: Any, y: Any, colour: str, **more: Any) -> dict[str, Any]:
    style = {"color": colour, "width": 2} | more.pop("line", {})
    return {"type": "scatter", "mode": "lines", "name": inert(name), "x": x, "y": y, "line": style, **more}


def bars(name: str, x: Any, y: Any, colour: Any, **more: Any) -> dict[str, Any]:
    marker = {"color": colour} | more.pop("marker", {})
    return {"type": "bar", "name": inert(name), "x": x, "y": y, "marker": marker, "yhoverformat": ",.5~r", **more}


def band(name: str, x: Any, low: Any, high: Any, colour: str, **more: Any) -> list[dict[str, Any]]:
    shared = {"showlegend": False, "yhoverformat": ",.4~r", "connectgaps": False, **more}
    edge = {"width": 0, "shape": "hv"}
    return [
        line(f"{name}, lowest", x, low, colour, line=edge, **shared),
        line(f"{name}, highest", x, high, colour, line=edge, fill="tonexty", fillcolor=faded(colour, 0.25), **shared),
    ]


def panels(titles: Sequence[str], first_weight: float = 1) -> dict[str, Any]:
    """The layout of panels above each other that share their x axis. The nth is `yN`, from the top."""
    weights, top, layout = [first_weight, *[1] * (len(titles) - 1)], 1.0, dict[str, Any]()
    for place, (title, weight) in enumerate(zip(titles, weights, strict=True), 1):
        bottom = max(0, top - weight / sum(weights) * (1 - _PANEL_GAP * (len(titles) - 1)))
        layout[f"yaxis{place}"] = axis(title, domain=[bottom, top], rangemode="tozero")
        top = bottom - _PANEL_GAP
    return layout | {"xaxis": {"anchor": f"y{len(titles)}"}, "hovermode": "x unified", "hoversubplots": "axis"}
