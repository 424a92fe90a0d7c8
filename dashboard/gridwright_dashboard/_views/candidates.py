"""Charts and the table of all of a run's candidates."""

from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from gridwright._client._numbers import number
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.run_pb2 import Progress
from gridwright_dashboard._views.study import Study
from gridwright_dashboard._views.style import (
    ACCENT,
    ALARM,
    DASHES,
    NEUTRAL,
    TECHNOLOGIES,
    axis,
    figure,
    inert,
    line,
    panels,
)
from gridwright_dashboard._views.words import metric_heading, planned_unit, with_unit

_METHODS = {
    "daily": ("Sized for one day", "circle"),
    "optimal": ("Optimum", "star"),
    "frontier": ("Frontier", "diamond"),
    "genetic": ("Genetic search", "square"),
    "fixed": ("As given", "circle"),
}
_MOST_SIZES_IN_HOVER = 8


def usual_axes(study: Study) -> tuple[str, str]:
    """The two heaviest weights, the heavier upward."""
    weights = study.run.weights
    heaviest = [name for name in sorted(weights, key=lambda name: (-weights[name], name)) if weights[name]]
    sheds = any(own.frontier.field == "limits.max_lpsp" for own in study.results.candidates)
    names = dict.fromkeys([*heaviest, "TC", *["LPSP"] * sheds, "PGI", *study.metrics])
    y, x, *_ = (name for name in names if name in study.metrics)
    return x, y


def _about(study: Study, candidate: Candidate) -> str:
    lines = [f"Design #{candidate.index}" + f", rank {candidate.rank}" * candidate.HasField("rank")]
    lines += [f"Sized for {candidate.day}"] * bool(candidate.day)
    sizes = [own for own in study.sizes if own.varies][:_MOST_SIZES_IN_HOVER]
    lines += [f"{own.name}: {number(own.values[candidate.index])} {own.unit}" for own in sizes]
    return "<br>".join(map(inert, lines))


def _group(candidate: Candidate) -> tuple[str, str]:
    if candidate.broken_limits:
        return "Breaks a limit", "x"
    if candidate.operation.relaxed:
        return "Only screened", "circle-open"
    return _METHODS.get(candidate.method, (candidate.method, "circle"))


def _points(study: Study, places: dict[int, tuple[Any, Any]], titles: tuple[str, str]) -> list[dict[str, Any]]:
    groups: dict[tuple[str, str], list[Candidate]] = {}
    for own in study.results.candidates:
        if own.index in places:
            groups.setdefault(_group(own), []).append(own)
    hover = "%{{text}}<br>{}: %{{x}}<br>{}: %{{y}}<extra></extra>".format(*map(inert, titles))
    return [
        {
            "type": "scatter",
            "mode": "markers",
            "name": inert(name),
            "x": [places[own.index][0] for own in group],
            "y": [places[own.index][1] for own in group],
            "customdata": [own.index for own in group],
            "text": [_about(study, own) for own in group],
            "hovertemplate": hover,
            "marker": {
                "symbol": symbol,
                "size": {"star": 16, "diamond": 11}.get(symbol, 8),
                "color": {"x": ALARM, "circle": NEUTRAL, "circle-open": NEUTRAL}.get(symbol, ACCENT),
                "opacity": 0.6 if len(group) > 20 else 1,
            },
            "showlegend": True,
        }
        for (name, symbol), group in groups.items()
    ]


def trade_off(study: Study, x: str, y: str, front: Collection[int] = (), chosen: int | None = None) -> go.Figure:
    """`front` has the indices on the Pareto front of these two metrics. Each point's `customdata` is its index."""
    pairs = {own.index: (study.shown(own, x), study.shown(own, y)) for own in study.results.candidates}
    places = {index: pair for index, pair in pairs.items() if None not in pair}
    titles = metric_heading(study.metrics[x]), metric_heading(study.metrics[y])
    traces = _points(study, places, titles)
    if on_front := sorted(places[index] for index in front if index in places):
        xs, ys = zip(*on_front, strict=True)
        traces.append(line("Pareto front", xs, ys, ACCENT, hoverinfo="skip"))
    if chosen in places:
        ring = {"symbol": "circle-open", "size": 22, "color": ACCENT, "line": {"width": 3}}
        at = places[chosen]
        traces.append(line("This design", [at[0]], [at[1]], ACCENT, mode="markers", marker=ring, hoverinfo="skip"))
    xaxis, yaxis = (axis(title, hoverformat=",.4~r") for title in titles)
    return figure(traces, 330, xaxis=xaxis, yaxis=yaxis, hovermode="closest")


def sizes_found(study: Study) -> go.Figure | None:
    """The first two sizes that vary, against each other; one alone, by candidate."""
    if not (sizes := [own for own in study.sizes if own.varies][:2]):
        return None
    xs = sizes[0].values if len(sizes) == 2 else range(len(study.results.candidates))
    titles = sizes[0].heading if len(sizes) == 2 else "Design", sizes[-1].heading
    places = dict(enumerate(zip(xs, sizes[-1].values, strict=True)))
    xaxis, yaxis = (axis(title, hoverformat=",.4~r") for title in titles)
    return figure(_points(study, places, titles), 420, xaxis=xaxis, yaxis=yaxis)


def sizes_by_day(study: Study) -> go.Figure | None:
    """A panel for each unit."""
    daily = [own for own in study.results.candidates if own.day]
    sizes = [own for own in study.sizes if own.varies]
    if len(daily) < 2 or not sizes:
        return None
    units, traces = list(dict.fromkeys(own.unit for own in sizes)), []
    for at, size in enumerate(sizes):
        twins = study.twins(size.asset, (own.asset for own in sizes[:at]))
        traces.append(
            line(
                size.heading,
                [own.day for own in daily],
                [size.values[own.index] for own in daily],
                study.colour(size.asset),
                line={"dash": DASHES[twins % len(DASHES)], "width": 1.5},
                yaxis=f"y{units.index(size.unit) + 1}",
                yhoverformat=",.4~r",
                showlegend=True,
            )
        )
    return figure(traces, 140 + 130 * len(units), **panels([f"Size ({unit})" for unit in units]))


def correlations(study: Study, pearson: pd.DataFrame, metrics: Sequence[str]) -> go.Figure | None:
    """Of the sizes and these metrics, as far as they vary."""
    labels = {own.key: own.heading for own in study.sizes}
    labels |= {name: study.metrics[name].title for name in metrics}
    names = [name for name in labels if pd.notna(pearson.loc[name, name])]
    if len(names) < 2:
        return None
    shown = [inert(labels[name]) for name in names]
    cells = {
        "type": "heatmap",
        "x": shown,
        "y": shown,
        "z": pearson.loc[names, names].to_numpy(),
        "zmin": -1,
        "zmax": 1,
        "colorscale": [[0, TECHNOLOGIES["diesel"]], [0.5, "#F2F2F2"], [1, TECHNOLOGIES["grid"]]],
        "texttemplate": "%{z:.2f}" if len(names) <= 16 else "",
        "hovertemplate": "%{x}<br>%{y}<br>%{z:.2f}<extra></extra>",
        "colorbar": {"title": {"text": "Pearson's r"}, "thickness": 12},
        "xgap": 1,
        "ygap": 1,
    }
    xaxis, yaxis = axis("", type="category", tickangle=-35), axis("", type="category", autorange="reversed")
    return figure([cells], 180 + 28 * len(names), xaxis=xaxis, yaxis=yaxis)


def search(steps: Sequence[Progress], unit: str) -> go.Figure:
    """The best cost so far, and for an exact plan the bound that rises to meet it."""
    rounds, traces = list(range(1, len(steps) + 1)), []
    for name, label, colour in (("best", "Best design so far", ACCENT), ("bound", "Proven lower bound", NEUTRAL)):
        values = [getattr(own, name) if own.HasField(name) else None for own in steps]  # type: ignore[arg-type]
        if any(own is not None for own in values):
            style = {"dash": "solid" if name == "best" else "dash"}
            traces.append(line(label, rounds, values, colour, mode="lines+markers", line=style, showlegend=True))
    xaxis, yaxis = axis("Report of the search", dtick=1 + len(steps) // 12), axis(with_unit("Cost", unit))
    # The first bounds can be so far off that all later ones would lie on one line.
    latest = [next(own for own in reversed(trace["y"]) if own is not None) for trace in traces]
    low, high = min(latest) - abs(min(latest)) / 4, max(latest) + abs(max(latest)) / 4
    yaxis["autorangeoptions"] = {"clipmin": low, "clipmax": high} if low < high else {}
    return figure(traces, 420, xaxis=xaxis, yaxis=yaxis)


def table(study: Study) -> pd.DataFrame:
    """By rank, under headings in full. Its index is the candidate's."""
    candidates, currency = study.results.candidates, study.run.currency
    columns: dict[str, Sequence[Any]] = {"Design": [own.index for own in candidates]}
    if ranked := study.results.best is not None:
        columns = {"Rank": [own.rank for own in candidates], **columns, "Pareto": [own.pareto for own in candidates]}
    columns["Found by"] = [own.day or own.method for own in candidates]
    columns |= {own.heading: own.values for own in study.sizes}
    if any(own.HasField("costs") for own in candidates):
        if any(own.broken_limits or own.operation.relaxed for own in candidates):
            columns["Caveat"] = [
                _group(own)[0] * bool(own.broken_limits or own.operation.relaxed) for own in candidates
            ]
        columns[f"Investment ({currency})"] = [
            own.costs.investment if own.HasField("costs") else None for own in candidates
        ]
        for name in dict.fromkeys([*sorted(study.run.weights), "TC", "TOS", "payback_years", "PGI", *study.metrics]):
            values = [study.shown(own, name) for own in candidates]
            columns |= {metric_heading(study.metrics[name]): values} if set(values) != {None} else {}
    else:
        planned: dict[str, dict[int, float]] = {}
        for own in candidates:
            for name, title in (("objective", "Planned cost"), ("bound", "Proven bound")):
                if own.HasField(name):  # type: ignore[arg-type]
                    planned.setdefault(f"{title} ({planned_unit(own, currency)})", {})[own.index] = getattr(own, name)
        columns |= {heading: [values.get(own.index) for own in candidates] for heading, values in planned.items()}
    found = pd.DataFrame(columns)
    return found.sort_values("Rank") if ranked else found
