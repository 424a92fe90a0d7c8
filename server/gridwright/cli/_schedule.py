"""The command that prints one day's schedule."""

from typing import Annotated, Any

import typer

from gridwright.cli._options import Json, RunId, Server, Whose, Year, candidate_index, connected, fail, print_json

_FLOWS_PER_TABLE = 7


def schedule(
    run: RunId,
    day: Annotated[str, typer.Argument(metavar="YYYY-MM-DD", help="A day on the site's clock.")],
    candidate: Whose = "best",
    asset: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this asset and its converters. Repeatable.")
    ] = None,
    year: Year = 1,
    json: Json = False,
    server: Server = None,
) -> None:
    """Print what every asset does on one day."""
    find = candidate_index("--candidate", candidate)
    if not day:
        fail("YYYY-MM-DD: no day is given.")
    with connected(server) as client:
        index = find(client.results(run))
        table = client.dispatch(run, index, year, day=day)
    owners = {name: name.partition(".")[0] for name in table}
    for name in asset or ():
        if name not in owners.values():
            fail(f"--asset: there is no asset '{name}'. Choose from: {', '.join(dict.fromkeys(owners.values()))}.")
    table = table[[name for name in table if not asset or owners[name] in asset]]
    if json:
        times = [stamp.isoformat() for stamp in table.index]
        print_json({"run": run, "candidate": index, "day": day, "times": times, "flows": table.to_dict("list")})
    else:
        _print(table, converters=bool(asset))


def _print(table: Any, *, converters: bool) -> None:
    from gridwright._client._numbers import column
    from gridwright.cli._tables import print_columns

    names = [name for name in table if table[name].any() and (converters or name.count(".") == 1)]
    for first in range(0, len(names), _FLOWS_PER_TABLE):
        shown = names[first : first + _FLOWS_PER_TABLE]
        flows = [("\n".join(name.rsplit(".", 1)), column(table[name].tolist())) for name in shown]
        print_columns([("time", [f"{stamp:%H:%M}" for stamp in table.index]), *flows])
        print()
    left_out = "Flows that are zero all day" + ("" if converters else ", and those of converters,")
    print(f"Power is the mean from each time on, and kWh the level at the step's end. {left_out} are left out.")
