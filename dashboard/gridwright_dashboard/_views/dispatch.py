"""Charts of how one design runs: over time, by day and hour, and as flows of energy."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from gridwright._client._numbers import number
from gridwright.v1.candidate_pb2 import Size
from gridwright.v1.candidate_service_pb2 import GetTracesResponse, Trace
from gridwright_dashboard._views.balance import Balance, Stream, Values, balance_of, edges_of, trace_label
from gridwright_dashboard._views.study import Study
from gridwright_dashboard._views.style import (
    ALARM,
    DASHES,
    NEUTRAL,
    axis,
    band,
    faded,
    figure,
    inert,
    line,
    panels,
)

_PEAKS_DRAWN = "demand", "generation", "import", "export", "unserved"
_HOVER = ",.4~r"


def _held(values: Sequence[float] | Values) -> Values:
    """With the last value again, so that its step is drawn to its end."""
    return np.append(values, values[-1])


def dispatch(
    study: Study, response: GetTracesResponse, sizes: Sequence[Size], buses: Collection[str] = ()
) -> go.Figure:
    """`sizes` are those that stand in the year shown."""
    x, titles = edges_of(response).to_numpy(), ["Power (kW)"]
    balance = balance_of(study, response, buses)
    traces = list(_power(balance, x))
    if peaks := list(_peaks(balance, x)):
        titles, traces = ["Mean power (kW)", "Peak (kW)"], traces + peaks
    stores = [own for own in response.traces if own.role == "stored" and (not buses or own.bus in buses)]
    size_kwh = {own.asset: own.value for own in reversed(sizes) if own.unit == "kWh"}
    if stores := [own for own in stores if size_kwh.get(own.asset, 1) > 1e-6]:
        in_percent = all(own.asset in size_kwh for own in stores)
        titles.append("Charge (%)" if in_percent else "Stored (kWh)")
        for at, own in enumerate(stores):
            scale = 100 / size_kwh[own.asset] if in_percent else 1
            name = f"{own.asset} state of charge" if in_percent else trace_label(own)
            twins = study.twins(own.asset, (other.asset for other in stores[:at]))
            traces += _level(name, own, scale, x, study.colour(own.asset), twins, len(titles))
    if prices := [own for own in response.traces if own.role == "price"]:
        titles.append(prices[0].unit)
        for at, own in enumerate(prices):
            traces += _level(trace_label(own), own, 1, x, study.colour(own.asset), at, len(titles))
    layout = panels(titles, first_weight=2.8)
    if outages := [own for own in response.traces if own.role == "outage" and any(own.envelope.mean)]:
        share = _held(np.max([own.envelope.mean for own in outages], axis=0))
        look = {"line": {"width": 0, "shape": "hv"}, "fill": "tozeroy", "fillcolor": faded(ALARM, 0.12)}
        traces.append(line("outage", x, share, ALARM, yaxis="y9", yhoverformat=".0%", **look))
        layout["yaxis9"] = {"overlaying": "y", "range": [0, 1], "visible": False}
    layout["xaxis"]["range"] = [pd.Timestamp(x[0]), pd.Timestamp(x[-1])]
    return figure(traces, 260 + 90 * len(titles), **layout)


def _power(balance: Balance, x: Any) -> Iterator[dict[str, Any]]:
    for sign, streams in ((1, balance.feeding), (-1, balance.taking)):
        for own in streams:
            fill = {"fillcolor": faded(own.colour, 0.8 if sign > 0 else 0.45)}
            if own.role in ("unserved", "dumped"):
                fill["fillpattern"] = {"shape": "/"}  # type: ignore[assignment]
            style = {"width": 0, "shape": "hv"}
            shared = {"stackgroup": str(sign), "legendgroup": own.label, **_hover(own), **fill}
            yield line(own.label, x, sign * _held(own.mean), own.colour, line=style, **shared)
    if balance.demand:
        total = np.sum([own.mean for own in balance.demand], axis=0)
        whole = Stream(
            "demand", "demand", "", NEUTRAL, total, balance.demand[0].high if len(balance.demand) == 1 else None
        )
        # Plotly lets a span be dragged out only where there are markers.
        unseen = {"mode": "lines+markers", "marker": {"opacity": 0}, "legendgroup": whole.label}
        yield line(whole.label, x, _held(total), NEUTRAL, line={"shape": "hv", "width": 2.5}, **unseen, **_hover(whole))


def _hover(stream: Stream) -> dict[str, Any]:
    if stream.high is None:
        return {"customdata": _held(stream.mean), "hovertemplate": f"%{{customdata:{_HOVER}}} kW"}
    text = f"%{{customdata[0]:{_HOVER}}} kW, at most %{{customdata[1]:{_HOVER}}}"
    return {"customdata": np.column_stack([_held(stream.mean), _held(stream.high)]), "hovertemplate": text}


def _peaks(balance: Balance, x: Any) -> Iterator[dict[str, Any]]:
    for own in (*balance.demand, *balance.feeding, *balance.taking):
        if own.high is not None and own.role in _PEAKS_DRAWN:
            style = {"width": 1.2, "dash": "dot" if own.role == "export" else "solid"}
            yield line(f"{own.label} peak", x, _held(own.high), own.colour, line=style, yaxis="y2", yhoverformat=_HOVER)


def _level(name: str, trace: Trace, scale: float, x: Any, colour: str, twins: int, panel: int) -> list[dict[str, Any]]:
    values, shared = trace.envelope, {"yaxis": f"y{panel}", "legendgroup": name}
    style = {"dash": DASHES[twins % len(DASHES)], "width": 1.5}
    if values.high:
        found = band(name, x, scale * _held(values.low), scale * _held(values.high), colour, hoverinfo="skip", **shared)
    elif trace.role == "stored":  # A level is that at its step's end.
        return [line(name, x[1:], np.multiply(values.mean, scale), colour, line=style, yhoverformat=_HOVER, **shared)]
    else:
        found = []
    mean = scale * _held(values.mean)
    return [*found, line(name, x, mean, colour, line=style | {"shape": "hv"}, yhoverformat=_HOVER, **shared)]


def heat_map(study: Study, response: GetTracesResponse) -> go.Figure:
    """Of the response's one trace, whose points last an hour at most."""
    [trace], starts = response.traces, edges_of(response)[:-1]
    cells = pd.Series(list(trace.envelope.mean)).groupby([starts.hour, starts.normalize()]).mean().unstack()
    colour = ALARM if trace.role == "unserved" else study.colour(trace.asset)
    shown = {
        "type": "heatmap",
        "x": cells.columns,
        "y": cells.index + 0.5,
        "z": cells.to_numpy(),
        "colorscale": [[0, faded(colour, 0.04)], [1, faded(colour, 1)]],
        "colorbar": {"title": {"text": inert(trace.unit)}, "thickness": 12},
        "hovertemplate": f"%{{x|%a %d %b}}<br>%{{z:{_HOVER}}} {inert(trace.unit)}<extra></extra>",
        "hoverongaps": False,
    }
    days = axis("", showgrid=False, **({"dtick": "D1", "tickformat": "%b %d"} if len(cells.columns) < 15 else {}))
    hours = axis("Hour of the day", tickvals=[0, 6, 12, 18, 24], range=[0, 24], showgrid=False)
    return figure([shown], 320, yaxis=hours, xaxis=days)


def energy_flow(
    study: Study, response: GetTracesResponse, buses: Collection[str] = (), name: str = "site"
) -> go.Figure:
    """Of a response with one point. All passes through one node, since electricity on a bus has no origin."""
    balance, hours = balance_of(study, response, buses), response.axis.steps * response.axis.step_minutes / 60
    nodes = [(name, NEUTRAL)]
    links: list[tuple[int, int, float, str]] = []

    def add(stream: Stream, extra_kwh: float = 0) -> tuple[int, float]:
        kwh = float(stream.mean[0]) * hours
        nodes.append((f"{stream.label}: {number(kwh + extra_kwh)} kWh", stream.colour))
        return len(nodes) - 1, kwh

    curtailed = {own.kind: own for own in balance.curtailed}
    for own in balance.feeding:
        spare = curtailed.get(own.kind) if own.role == "renewable" else None
        node, kwh = add(own, float(spare.mean[0]) * hours if spare else 0)
        links.append((node, 0, kwh, own.colour))
        if spare:
            links.append((node, *add(spare), NEUTRAL))
    for own in (*balance.demand, *balance.taking):
        links.append((0, *add(own), own.colour))
    sources, targets, values, colours = zip(*links, strict=True) if links else ((), (), (), ())
    diagram = {
        "type": "sankey",
        "valueformat": _HOVER,
        "valuesuffix": " kWh",
        "textfont": {"shadow": "none", "size": 13},
        "node": {
            "label": [inert(label) for label, _ in nodes],
            "color": [colour for _, colour in nodes],
            "pad": 22,
            "thickness": 16,
            "line": {"width": 0},
        },
        "link": {"source": sources, "target": targets, "value": values, "color": [faded(own, 0.35) for own in colours]},
    }
    return figure([diagram], 380, margin={"l": 8, "r": 8, "t": 16, "b": 16})
