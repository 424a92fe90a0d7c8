"""A sweep's points along its first field."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from gridwright._client._sweep import point_values, value_of, value_text
from gridwright_dashboard._views import candidates
from gridwright_dashboard._views.study import Study
from gridwright_dashboard._views.style import ACCENT, DASHES, NEUTRAL, axis, figure, inert, line, panels
from gridwright_dashboard._views.words import metric_heading


def second_values(study: Study) -> list[str]:
    """Those of the second field, as text."""
    return [value_text(value_of(value)) for own in study.run.sweep.fields[1:] for value in own.values]


def along(study: Study, title: str, metric: str | None, at: str | None = None) -> go.Figure:
    """Cost or a metric above, and the sizes below. With two fields, it is for the second's value `at`."""
    run, first = study.run, study.run.sweep.fields[0]
    placed: list[tuple[Any, ...]] = [(own, *point_values(run, own).values()) for own in study.results.candidates]
    placed = [row for row in placed if at is None or value_text(row[2]) == at]
    numeric = all(own.WhichOneof("kind") == "number_value" for own in first.values)
    placed = sorted(placed, key=lambda row: row[1]) if numeric else placed
    points, x = [row[0] for row in placed], [row[1] if numeric else inert(value_text(row[1])) for row in placed]

    if metric:
        heading, costs = metric_heading(study.metrics[metric]), [study.shown(own, metric) for own in points]
    else:
        heading = f"Planned cost ({run.currency}{'' if any(own.design.stages for own in points) else '/yr'})"
        costs = [own.objective if own.HasField("objective") else None for own in points]
    marker = {"symbol": ["x" if own.broken_limits else "circle" for own in points], "size": 8}
    shared: dict[str, Any] = {
        "mode": "lines+markers",
        "customdata": [own.index for own in points],
        "yhoverformat": ",.5~r",
    }
    traces = [line(heading, x, costs, ACCENT, marker=marker, **shared)]
    sizes = [own for own in study.sizes if own.varies]
    units = list(dict.fromkeys(own.unit for own in sizes))
    for place, size in enumerate(sizes):
        twins = study.twins(size.asset, (own.asset for own in sizes[:place]))
        values, panel = [size.values[own.index] for own in points], f"y{units.index(size.unit) + 2}"
        style = {"dash": DASHES[twins % len(DASHES)]}
        traces.append(line(size.heading, x, values, study.colour(size.asset), line=style, yaxis=panel, **shared))
    layout = panels([heading, *(f"Size ({unit})" for unit in units)], first_weight=1.6)
    layout["xaxis"] |= axis(title, type="linear" if numeric else "category")
    layout["yaxis1"]["rangemode"] = "normal"
    return figure(traces, 340 + 110 * len(units), shapes=_thresholds(study, at), showlegend=True, **layout)


def _thresholds(study: Study, at: str | None) -> Sequence[dict[str, Any]]:
    return [
        {
            "type": "line",
            "x0": (own.low + own.high) / 2,
            "x1": (own.low + own.high) / 2,
            "yref": "paper",
            "y0": 0,
            "y1": 1,
            "line": {"color": NEUTRAL, "dash": "dash"},
            "label": {
                "text": inert(f"{own.decision.partition('.')[2]}: {own.below} to {own.above}"),
                "textposition": "end",
                "textangle": 0,
                "xanchor": "left",
                "yanchor": "top",
            },
        }
        for own in study.run.thresholds
        if at is None or value_text(value_of(own.at)) == at
    ]


def table(study: Study) -> pd.DataFrame:
    points = study.results.candidates
    values = pd.DataFrame([point_values(study.run, own) for own in points], dtype=object)
    for name in values:
        numeric = all(type(own) in (int, float) for own in values[name])
        values[name] = values[name].astype(float) if numeric else values[name].map(value_text)
    for bus in dict.fromkeys(bus.bus for own in points for bus in own.design.buses):
        values[f"{bus} bus"] = [
            next((it.type.upper() for it in own.design.buses if it.bus == bus), "") for own in points
        ]
    if any(own.point.HasField("error") for own in points):
        values["Why it has no design"] = [own.point.error.message for own in points]
    return values.join(candidates.table(study).drop(columns=["Design", "Found by"]), rsuffix=" ")
