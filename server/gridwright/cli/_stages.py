"""The commands that run stages."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridwright.cli._options import (
    Changes,
    Json,
    RunId,
    Scenario,
    Server,
    Top,
    Weights,
    connected,
    fail,
    parse_changes,
    parse_pairs,
    parse_weights,
)

if TYPE_CHECKING:
    from gridwright.client import Results

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_Workers = Annotated[
    int | None, typer.Option(min=1, max=2**20, metavar="N", help="The most processes to use. Default: one per core.")
]
_Rescore = Annotated[bool, typer.Option("--rescore", help="Compute the metrics again, as after editing a plugin.")]


def study(
    scenario: Scenario,
    changes: Changes = None,
    workers: _Workers = None,
    top: Top = 10,
    json: Json = False,
    server: Server = None,
) -> None:
    """Plan, operate and evaluate a scenario."""
    overrides = parse_changes(changes)
    _run(lambda client, **how: client.study(scenario, overrides, **how), workers, top, json, server)


def plan(
    scenario: Scenario,
    changes: Changes = None,
    workers: _Workers = None,
    top: Top = 10,
    json: Json = False,
    server: Server = None,
) -> None:
    """Find candidate designs for a scenario."""
    overrides = parse_changes(changes)
    _run(lambda client, **how: client.plan(scenario, overrides, **how), workers, top, json, server)


def operate(run: RunId, workers: _Workers = None, top: Top = 10, json: Json = False, server: Server = None) -> None:
    """Operate a run's candidates, or those left after a cancel."""
    _run(lambda client, **how: client.operate(run, **how), workers, top, json, server)


def evaluate(
    run: RunId,
    weight: Weights = None,
    rescore: _Rescore = False,
    workers: _Workers = None,
    top: Top = 10,
    json: Json = False,
    server: Server = None,
) -> None:
    """Score and rank an operated run, without solving."""
    weights = parse_weights(weight)
    _run(lambda client, **how: client.evaluate(run, weights, rescore=rescore, **how), workers, top, json, server)


def resume(run: RunId, workers: _Workers = None, top: Top = 10, json: Json = False, server: Server = None) -> None:
    """Go on with a run or sweep that was interrupted, was cancelled or failed."""
    _run(lambda client, **how: client.resume(run, **how), workers, top, json, server)


def sweep(
    scenario: Scenario,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="a.b.c=VALUES", help="A field and its values: 1,2,5 or FROM:TO:STEP. Give it once or twice."
        ),
    ],
    find: Annotated[
        list[str] | None,
        typer.Option(
            metavar="buses.NAME|assets.NAME",
            help="Search the first field for where this bus changes type, or this asset is built. Repeatable.",
        ),
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(help="How closely to find it. Default: a thousandth of the field's span.")
    ] = None,
    plan_only: Annotated[bool, typer.Option("--plan-only", help="Neither operate nor evaluate the points.")] = False,
    changes: Changes = None,
    workers: _Workers = None,
    json: Json = False,
    server: Server = None,
) -> None:
    """Study a scenario over the values of one or two fields."""
    overrides = parse_changes(changes)
    fields = parse_pairs("--vary", vary, "assets.pv.capex_per_kw=500:1500:250", _values)
    if len(fields) < len(vary):
        fail("--vary: a field is given twice. List all its values in one.")
    options = {"find": find or (), "tolerance": tolerance, "plan_only": plan_only}
    _run(lambda client, **how: client.sweep(scenario, fields, overrides, **options, **how), workers, 0, json, server)


def _values(text: str, field: str) -> Any:
    from gridwright._document import parse_value
    from gridwright.client import Range

    if ends := re.fullmatch(f"({_NUMBER}):({_NUMBER})(?::({_NUMBER}))?", text.replace(" ", "")):
        return Range(*map(float, filter(None, ends.groups())))
    return parse_value(f"[{text}]", field)


def _run(start: Callable[..., "Results"], workers: int | None, top: int, json: bool, server: str | None) -> None:
    from gridwright.cli._progress import LiveProgress
    from gridwright.cli._report import print_results

    with connected(server) as client, LiveProgress(workers=workers, cancels=True) as progress:
        results = start(client, workers=workers or 0, on_event=progress.show)
    print_results(results, top, json=json)
