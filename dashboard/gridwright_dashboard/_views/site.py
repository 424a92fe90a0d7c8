"""One design's yearly stages, its choice of AC or DC, and its buildings."""

import plotly.graph_objects as go

from gridwright._client._numbers import column, number
from gridwright._client._results import is_placed, metrics_dict
from gridwright.v1.candidate_pb2 import Candidate
from gridwright_dashboard._views.study import Study
from gridwright_dashboard._views.style import ACCENT, NEUTRAL, axis, bars, faded, figure, inert, panels
from gridwright_dashboard._views.table import Table
from gridwright_dashboard._views.words import metric_heading, metric_text, planned_unit, size_names, size_text

_PATTERNS = "", "/", ".", "\\", "x"
_COSTS = {"converters": "Converters", "equipment": "Other equipment", "running": "Bills, fuel and use"}


def stages(study: Study, candidate: Candidate) -> go.Figure:
    """What stands in each year, with a panel for each unit."""
    years = candidate.design.stages
    built = [(at, own) for at, own in enumerate(years[-1].sizes) if own.value > 1e-6 and not is_placed(own)]
    names, units = size_names(own for _, own in built), list(dict.fromkeys(own.unit for _, own in built)) or ["kW"]
    traces = []
    for place, (at, size) in enumerate(built):
        twins = study.twins(size.asset, (own.asset for _, own in built[:place]))
        traces.append(
            bars(
                f"{names[size.asset, size.name]} ({size.unit})",
                [own.year for own in years],
                [own.sizes[at].value for own in years],
                study.colour(size.asset),
                marker={"pattern": {"shape": _PATTERNS[twins % len(_PATTERNS)]}},
                yaxis=f"y{units.index(size.unit) + 1}",
            )
        )
    layout = panels([f"Standing ({unit})" for unit in units], first_weight=2)
    layout["xaxis"] |= axis("Year", type="category")
    return figure(traces, 280 + 80 * len(units), barmode="stack", showlegend=True, **layout)


def stages_table(study: Study, candidate: Candidate) -> Table:
    years, currency = candidate.design.stages, study.run.currency
    names = size_names(years[0].built)
    built = [
        ", ".join(f"{size_text(own)} of {names[own.asset, own.name]}" for own in year.built if own.value > 1e-6)
        for year in years
    ]
    columns = {"Year": [str(own.year) for own in years], "Build at its start": [own or "nothing" for own in built]}
    columns[f"Investment ({currency})"] = column([own.investment for own in years])
    if candidate.yearly_costs:
        columns[f"Total cost ({currency}/yr)"] = column([own.total_per_year for own in candidate.yearly_costs])
    return Table(list(columns), list(zip(*columns.values(), strict=True)), words=(0, 1))


def ac_against_dc(study: Study, candidate: Candidate) -> go.Figure | None:
    """The differences, which the totals would dwarf."""
    both = [own for own in candidate.bus_choices if own.ac.HasField("objective") and own.dc.HasField("objective")]
    looks = [(NEUTRAL, ""), (NEUTRAL, "/"), (faded(NEUTRAL, 0.45), ""), (ACCENT, "")]
    traces = [
        bars(
            label,
            [inert(own.bus) for own in both],
            [getattr(own.dc, name) - getattr(own.ac, name) for own in both],
            colour,
            marker={"pattern": {"shape": pattern}},
        )
        for (name, label), (colour, pattern) in zip((_COSTS | {"objective": "In all"}).items(), looks, strict=True)
    ]
    yaxis = axis(f"DC less AC ({planned_unit(candidate, study.run.currency)})")
    return figure(traces, xaxis=axis("Bus", type="category"), yaxis=yaxis, hovermode="x unified") if both else None


def bus_choices_table(study: Study, candidate: Candidate) -> Table:
    chosen, rows = {own.bus: own.type for own in candidate.design.buses}, []
    for choice in candidate.bus_choices:
        for current, option in (("ac", choice.ac), ("dc", choice.dc)):
            names = "objective", *_COSTS, "loss_kwh_per_year"
            figures = [number(getattr(option, name) if option.HasField("objective") else None) for name in names]
            note = option.fault or "chosen" * (chosen[choice.bus] == current)
            rows.append([choice.bus, current.upper(), *figures, note])
    total = f"Whole site ({planned_unit(candidate, study.run.currency)})"
    return Table(["Bus", "As", total, *_COSTS.values(), "Losses (kWh/yr)", ""], rows, words=(0, 1, 7))


def buildings_table(study: Study, candidate: Candidate) -> Table:
    buildings, currency = candidate.buildings, study.run.currency
    columns = {
        "Building": [own.name for own in buildings],
        f"Investment ({currency})": column([own.costs.investment for own in buildings]),
        f"Bill ({currency}/yr)": column([own.costs.bill_per_year for own in buildings]),
        "Bought from others (kWh/yr)": column([own.bought_kwh_per_year for own in buildings]),
        "Sold to them (kWh/yr)": column([own.sold_kwh_per_year for own in buildings]),
    }
    for metric in (study.metrics[name] for name in ("TC", "TOS", "PGI") if name in study.metrics):
        columns[metric_heading(metric)] = [metric_text(metric, metrics_dict(own).get(metric.name)) for own in buildings]
    return Table(list(columns), list(zip(*columns.values(), strict=True)))
