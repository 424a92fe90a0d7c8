"""The commands that write a run's results to a file."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from gridwright.cli._files import write_files
from gridwright.cli._options import (
    Json,
    RunId,
    Server,
    Weights,
    Whose,
    Year,
    candidate_index,
    connected,
    fail,
    parse_weights,
    print_json,
    printable,
)

_Force = Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")]


def export(
    run: RunId,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The .csv, .parquet or .xlsx file to write.")],
    dispatch: Annotated[
        str | None,
        typer.Option(metavar="INDEX|best", help="Write this candidate's dispatch in place of the candidates."),
    ] = None,
    totals: Annotated[str | None, typer.Option(metavar="INDEX|best", help="Or its energy and bills by month.")] = None,
    cashflow: Annotated[str | None, typer.Option(metavar="INDEX|best", help="Or its cash flow.")] = None,
    year: Year = 1,
    day: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="Only this day of the dispatch, by default the best one's.")
    ] = None,
    weight: Weights = None,
    force: _Force = False,
    json: Json = False,
    server: Server = None,
) -> None:
    """Write a run's candidates, or one's dispatch, totals or cash flow, to a file."""
    from gridwright._client._export import WRITERS

    if (write := WRITERS.get(file.suffix.lower()[1:])) is None:
        fail(f"FILE: '{file.name}' is not of a known format. End its name with .csv, .parquet or .xlsx.")
    wanted = {"--dispatch": dispatch if day is None else dispatch or "best", "--totals": totals, "--cashflow": cashflow}
    option, *more = [name for name in wanted if wanted[name] is not None] or [""]
    if more:
        fail(f"{more[0]}: a file holds one table, and {option} asks for another. Write them one by one.")
    index, weights = candidate_index(option, wanted.get(option) or "best"), parse_weights(weight)
    with connected(server) as client:
        results = client.rank(run, weights) if weights else client.results(run)
        tables: dict[str, Callable[[], Any]] = {
            "": results.table,
            "--dispatch": lambda: client.dispatch(run, index(results), year, day=day),
            "--totals": lambda: client.totals(run, index(results), year),
            "--cashflow": lambda: client.cash_flow(run, index(results)),
        }
        table = tables[option]()
        content = write(table)
    write_files({file: content}, replace=force)
    if json:
        print_json({"file": str(file), "rows": len(table)})
    else:
        print(f"Wrote {len(table):,} rows to {printable(str(file))}.")


def report(
    run: RunId,
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="The .html file to write.")] = Path("report.html"),
    candidate: Whose = "best",
    weight: Weights = None,
    force: _Force = False,
    json: Json = False,
    server: Server = None,
) -> None:
    """Write a report on one design, with charts and all assumptions, as one HTML file."""
    if file.suffix.lower() not in (".html", ".htm"):
        fail(f"FILE: a report is a web page, and '{file.name}' would not open as one. End its name with .html.")
    find, weights = candidate_index("--candidate", candidate), parse_weights(weight)
    from gridwright_dashboard._views.report import report_html

    with connected(server) as client:
        results = client.rank(run, weights) if weights else client.results(run)
        index = find(results)
        page = report_html(client, results, index)
    write_files({file: page.encode()}, replace=force)
    if json:
        print_json({"file": str(file), "candidate": index})
    else:
        print(f"Wrote {printable(str(file))}. It opens in any browser, with no connection.")
