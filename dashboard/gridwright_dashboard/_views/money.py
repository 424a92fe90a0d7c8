"""Charts and tables of one design's bills and cash flow."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from gridwright_dashboard._views.style import ACCENT, DASHES, NEUTRAL, TECHNOLOGIES, axis, bars, figure, line
from gridwright_dashboard._views.table import Table
from gridwright_dashboard._views.words import key_label

_WITH_EQUIPMENT = "grant", "replacement", "salvage"
_CASH_FLOW = {
    "investment": "Investment",
    "grant": "Grant",
    "replacement": "Replacements",
    "salvage": "Unused life",
    "om": "Upkeep",
    "bill": "Bill",
    "fuel": "Fuel",
    "total": "Total paid",
    "baseline": "With nothing built",
    "savings": "Saved",
    "cumulative_savings": "Saved so far",
}


def month_labels(periods: pd.Index) -> list[str]:
    """The year is left out where that leaves no doubt."""
    months = pd.to_datetime(periods, format="%Y-%m")
    return list(months.strftime("%b" if months.month.is_unique else "%b %Y"))


def monthly_bills(totals: pd.DataFrame, currency: str) -> go.Figure:
    months, traces = month_labels(totals.index), []
    if totals.baseline.notna().all():
        traces.append(bars("Before", months, totals.baseline, NEUTRAL, offsetgroup="before"))
    if totals.bill.any() or not totals.fuel.any():
        traces.append(bars("After: bill", months, totals.bill, TECHNOLOGIES["grid"], offsetgroup="after"))
    if totals.fuel.any():
        traces.append(bars("After: fuel", months, totals.fuel, TECHNOLOGIES["diesel"], offsetgroup="after"))
    layout = {"barmode": "relative", "hovermode": "x unified", "showlegend": True}
    return figure(traces, xaxis=axis("", type="category"), yaxis=axis(f"Paid ({currency}/month)"), **layout)


def cash_flow(years: pd.DataFrame, currency: str) -> go.Figure:
    """Against building nothing; without a baseline, what is paid."""
    saves = years.savings.notna().all()
    yearly, name = (years.savings, "Saved") if saves else (years.total, "Paid")
    traces = [
        bars(f"{name} in the year", years.index, yearly, NEUTRAL),
        line(f"{name} so far", years.index, yearly.cumsum(), ACCENT, mode="lines+markers", yhoverformat=",.5~r"),
    ]
    return figure(traces, xaxis=axis("Year"), yaxis=axis(f"{name} ({currency})"), hovermode="x unified")


def paid_so_far(cash_flows: Mapping[str, pd.DataFrame], currency: str) -> go.Figure:
    traces = [
        line(name, years.index, years.total.cumsum(), colour, line={"dash": dash}, yhoverformat=",.5~r")
        for (name, years), colour, dash in zip(cash_flows.items(), (ACCENT, NEUTRAL), DASHES, strict=False)
    ]
    yaxis = axis(f"Paid so far, undiscounted ({currency})", rangemode="tozero")
    return figure(traces, xaxis=axis("Year"), yaxis=yaxis, hovermode="x unified")


def cash_flow_table(years: pd.DataFrame, *, brief: bool = False) -> Table:
    """In `brief`, all that goes with buying equipment is one column, so that it fits a printed page."""
    headings = _CASH_FLOW | {"investment": "Equipment"} if brief else _CASH_FLOW
    if brief:
        years = years.assign(
            investment=years[["investment", *_WITH_EQUIPMENT]].sum(axis=1), **dict.fromkeys(_WITH_EQUIPMENT, 0)
        )
    names = [name for name in _CASH_FLOW if name == "total" or years[name].fillna(0).round(2).any()]
    decimals = 0 if years.total.abs().max() >= 1000 else 2
    rows = [[str(year), *(f"{row[name]:z,.{decimals}f}" for name in names)] for year, row in years.iterrows()]
    return Table(["Year", *(headings[name] for name in names)], rows)


def lives_text(years: pd.DataFrame) -> str:
    """An asset's sizes are named where their lives differ, as when cycles wear out a battery's kWh before its kW."""
    lives: dict[str, dict[str, float | None]] = {}
    for key, life_years in years.attrs["lives_years"].items():
        asset, _, size = key.rpartition(".")
        lives.setdefault(asset, {})[size] = life_years
    said = dict.fromkeys(
        f"{asset if len(set(by_size.values())) == 1 else f'{asset} ({key_label(size)})'} lasts {life_years:.3g} years"
        for asset, by_size in lives.items()
        for size, life_years in by_size.items()
        if life_years is not None
    )
    return f"Lives: {', '.join(said)}." * bool(said)
