"""Charts of files, before there is a scenario."""

from datetime import UTC

import pandas as pd
import plotly.graph_objects as go

from gridwright.v1.file_service_pb2 import SERIES_KIND_LOAD, SERIES_KIND_PRICE, ComputeBillResponse, InspectFileResponse
from gridwright_dashboard._views.money import month_labels
from gridwright_dashboard._views.style import ACCENT, NEUTRAL, TECHNOLOGIES, axis, band, bars, figure, line
from gridwright_dashboard._views.words import step_text

_COLOURS = {"W/m2": TECHNOLOGIES["pv"], "m/s": TECHNOLOGIES["wind"]}
_CHARGES = {"energy": "", "demand": "/", "fixed": ".", "minimum": "x"}


def series(found: InspectFileResponse) -> go.Figure:
    shown, values = found.preview, found.preview.envelope
    stamps = pd.date_range(
        found.axis.start_time.ToDatetime(UTC), periods=len(values.mean), freq=f"{shown.minutes_per_point}min"
    )
    x = stamps.tz_convert(found.axis.timezone).tz_localize(None).to_numpy()
    by_kind = {SERIES_KIND_LOAD: NEUTRAL, SERIES_KIND_PRICE: TECHNOLOGIES["grid"]}
    colour = by_kind.get(found.kind) or _COLOURS.get(shown.unit, ACCENT)
    name = f"Mean of {step_text(shown.minutes_per_point)}" + ", within its range" * bool(values.high)
    traces = band("Value", x, list(values.low), list(values.high), colour) if values.high else []
    traces.append(
        line(
            name,
            x,
            list(values.mean),
            colour,
            line={"shape": "hv", "width": 1.5},
            yhoverformat=",.4~r",
            showlegend=True,
        )
    )
    unit = shown.unit.replace("{currency}", found.currency or "money")
    return figure(
        traces,
        230,
        yaxis=axis(unit),
        xaxis=axis("", tickformat="%d %b" if found.undated else ""),
        hovermode="x unified",
    )


def bills(billed: ComputeBillResponse) -> go.Figure:
    months = month_labels(pd.Index([own.month for own in billed.months]))
    traces = [
        bars(name.capitalize(), months, amounts, TECHNOLOGIES["grid"], marker={"pattern": {"shape": pattern}})
        for name, pattern in _CHARGES.items()
        if any(amounts := [getattr(own.charges, name) for own in billed.months])
    ]
    layout = {"barmode": "relative", "hovermode": "x unified", "showlegend": True}
    return figure(traces, 260, xaxis=axis("", type="category"), yaxis=axis("Bill per month"), **layout)
