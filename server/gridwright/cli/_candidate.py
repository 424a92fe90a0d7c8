"""The commands that look closely at one candidate."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridwright.cli._options import Json, RunId, Server, Whose, Year, candidate_index, connected, print_json

if TYPE_CHECKING:
    from gridwright.client import Client

_CURVE_HOURS = 1, 2, 4, 8, 12, 24, 48, 72, 168, 336, 720


def _ask(
    server: str | None, run: str, candidate: str, ask: Callable[["Client", int], Any]
) -> tuple[Any, dict[str, Any]]:
    """The table, and what heads its JSON."""
    find = candidate_index("--candidate", candidate)
    with connected(server) as client:
        results = client.results(run)
        index = find(results)
        return ask(client, index), {"run": run, "candidate": index, "currency": results.run.currency}


def _rows(table: Any) -> list[dict[str, Any]]:
    table = table.reset_index()
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def _print(table: Any, units: Mapping[str, str], always: tuple[str, ...] = ()) -> None:
    """The columns that `units` names and that hold anything. A unit of % shows a fraction."""
    from gridwright._client._numbers import column
    from gridwright.cli._tables import print_columns

    rows, columns = _rows(table), [(table.index.name, [str(own) for own in table.index])]
    for name, unit in units.items():
        values = [row.get(name) and row[name] * (100 if unit == "%" else 1) for row in rows]
        if any(values) or (name in always and name in table):
            columns.append((f"{name.removesuffix('_kwh').replace('_', ' ')}\n{unit}", column(values)))
    print_columns(columns)


def compare(
    run: RunId,
    candidate: Whose = "best",
    way: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="perfect, persistence, noisy, load_following, cycle_charging or hybrid_inverter. Repeatable; "
            "default: all.",
        ),
    ] = None,
    json: Json = False,
    server: Server = None,
) -> None:
    """Operate one design with perfect foresight, on forecasts and under rules."""
    from gridwright.cli._tables import say

    table, head = _ask(server, run, candidate, lambda client, index: client.compare(run, index, way or ()))
    if json:
        print_json(head | {"ways": _rows(table)})
        return
    money, done = f"{head['currency']}/yr", table[table.fault == ""]
    if "perfect" in done.index:
        done = done.assign(over_perfect=done.total_per_year - done.total_per_year["perfect"])
    if len(done):
        units = {"TC": money, "over_perfect": money, "TOS": money, "PGI": "%", "ALED": "kWh/yr", "LPSP": "%"}
        _print(done, units | {"fuel_l": "/yr", "storage_cycles": "/yr"}, ("TC", "PGI", "LPSP"))
        say("", "TC: total cost; TOS: operating savings; PGI: grid independence; ALED: energy imported or shed;")
        say("LPSP: demand that is shed, which lowers TC. Forecasts are of load and weather.")
    for name, row in table.iterrows():
        say(*(f"{name} breaks {limit}" for limit in row.broken_limits))
        say(*(f"{name} has no result: {line}" for line in row.fault.splitlines()))


def survival(
    run: RunId,
    candidate: Whose = "best",
    most_hours: Annotated[int, typer.Option(min=1, max=2**20, metavar="H", help="The longest outage to try.")] = 336,
    year: Year = 1,
    json: Json = False,
    server: Server = None,
) -> None:
    """Show how long the critical load is carried, wherever in the year an outage starts."""
    from gridwright.cli._tables import print_table, say

    table, head = _ask(
        server, run, candidate, lambda client, index: client.survival(run, index, year, most_hours=most_hours)
    )
    hours, curve, rule = table.hours, table.attrs["survived"], table.attrs["rule"]
    if json:
        starts = {"start": table.index[0].isoformat(), "hours": hours.tolist()}
        print_json(head | {"rule": rule, "survived": list(curve.values()), **starts})
        return
    shown = [*(own for own in _CURVE_HOURS if own < most_hours), most_hours]
    shown = shown[: sum(curve[own] > 0 for own in shown) + 1]
    print_table(["outage\nh", "survived\n% of starts"], [(own, f"{100 * curve[own]:.1f}") for own in shown])

    def length(own: float) -> str:
        return f"{own:.4g} h or more" if own >= most_hours else f"{own:.4g} h"

    worst = f"At worst it is {length(hours.min())}, from {hours.idxmin():%Y-%m-%d %H:%M}."
    say("", f"Half of all outages are carried for at least {hours.quantile(0.5, 'lower'):.4g} h. {worst}")
    say(f"Each starts from the stores' levels as operated, and is met by {rule}, with fuel enough.")


def cashflow(run: RunId, candidate: Whose = "best", json: Json = False, server: Server = None) -> None:
    """Show what is paid and saved in each year of the project."""
    from gridwright._client._numbers import number
    from gridwright.cli._tables import say

    table, head = _ask(server, run, candidate, lambda client, index: client.cash_flow(run, index))
    lives = table.attrs["lives_years"]
    if json:
        print_json(head | {"years": _rows(table), "lives_years": lives})
        return
    _print(table, {name: head["currency"] for name in table if not name.startswith("discounted")}, ("total",))
    present = f"In present value it costs {number(table.discounted_total.sum())} {head['currency']}"
    saves = f", and saves {number(table.discounted_savings.sum())}" if table.savings.notna().all() else ""
    say("", f"What is paid is positive, and om is upkeep. {present}{saves}.")
    if lives:
        said = (f"{name} {'without end' if years is None else f'{years:.3g}'}" for name, years in lives.items())
        say(f"Lives in years: {', '.join(said)}.")


def totals(
    run: RunId,
    by: Annotated[str, typer.Option(metavar="day|month", help="The period of a row.")] = "month",
    candidate: Whose = "best",
    year: Year = 1,
    json: Json = False,
    server: Server = None,
) -> None:
    """Show energy, bills and savings by month or by day."""
    table, head = _ask(server, run, candidate, lambda client, index: client.totals(run, index, year, period=by))
    if json:
        print_json(head | {"periods": _rows(table)})
        return
    table.loc["all"] = table.sum(min_count=1)
    _print(table, {name: "kWh" if name.endswith("_kwh") else head["currency"] for name in table})
