"""How one design fares in outages, and with less than perfect foresight."""

import pandas as pd
import plotly.graph_objects as go

from gridwright._client._numbers import column
from gridwright_dashboard._views.study import Study
from gridwright_dashboard._views.style import ACCENT, ALARM, axis, bars, faded, figure, line
from gridwright_dashboard._views.table import Table
from gridwright_dashboard._views.words import metric_heading, metric_scale

WAYS = {
    "perfect": "Perfect foresight",
    "persistence": "Forecast: as yesterday",
    "noisy": "Forecast with error",
    "load_following": "Rule: load following",
    "cycle_charging": "Rule: cycle charging",
    "hybrid_inverter": "Rule: hybrid inverter",
}


def survival(starts: pd.DataFrame) -> go.Figure:
    """It ends a little after the longest outage that is ever carried."""
    curve = pd.Series(starts.attrs["survived"]) * 100
    curve = curve.iloc[: max(6, int((curve > 0).sum()) + 2)]
    style = {"line": {"shape": "vh"}, "fill": "tozeroy", "fillcolor": faded(ACCENT, 0.2)}
    hover = "%{y:.1f}% of outages of %{x} h are carried<extra></extra>"
    traces = [line("Carried", curve.index, curve, ACCENT, hovertemplate=hover, **style)]
    xaxis, yaxis = axis("Length of the outage (h)", rangemode="tozero"), axis("Carried to its end (%)", range=[0, 102])
    return figure(traces, xaxis=xaxis, yaxis=yaxis, hovermode="x")


def survival_text(starts: pd.DataFrame) -> str:
    most = len(starts.attrs["survived"])
    half, worst = (
        f"{own:.4g} h" + " or more" * bool(own >= most)
        for own in (starts.hours.quantile(0.5, "lower"), starts.hours.min())
    )
    return (
        f"Half of all outages are carried for at least {half}, and the worst-timed one for {worst}. "
        "One is tried at every hour, from the stores' levels as operated, with fuel enough. Only critical load counts."
    )


def ways(study: Study, compared: pd.DataFrame) -> go.Figure:
    done = compared[compared.fault == ""]
    broken = done.broken_limits.map(bool)
    labels = [WAYS.get(way, way) + " (breaks a limit)" * bad for way, bad in broken.items()]
    look = {"marker": {"pattern": {"shape": ["/" * bad for bad in broken]}}, "texttemplate": "%{x:,.4~r}"}
    colours = [ALARM if bad else ACCENT for bad in broken]
    shown = bars("Total cost", done.total_per_year, labels, colours, orientation="h", hoverinfo="skip", **look)
    xaxis = axis(f"Total cost ({study.run.currency}/yr)")
    return figure([shown], 300, xaxis=xaxis, yaxis=axis("", autorange="reversed"), margin={"t": 8, "b": 8})


def ways_table(study: Study, compared: pd.DataFrame) -> Table:
    done = compared[compared.fault == ""]
    names = [name for name in ("TC", "TOS", "PGI", "ALED", "LPSP", "fuel_l") if name in study.metrics and name in done]
    names = [name for name in names if done[name].fillna(0).any()]
    columns = [
        column([None if pd.isna(own) else own * metric_scale(study.metrics[name]) for own in done[name]])
        for name in names
    ]
    rows = list(zip([WAYS.get(way, way) for way in done.index], *columns, strict=True))
    return Table(["Operated with", *(metric_heading(study.metrics[name]) for name in names)], rows)
