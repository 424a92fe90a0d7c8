"""The commands that run stages."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridwright.cli._options import Json, RunId, Server, Top, connected, fail

if TYPE_CHECKING:
    from gridwright.client import Results

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_Scenario = Annotated[str, typer.Argument(metavar="SCENARIO", help="A YAML or JSON file, or an example's name.")]
_Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="a.b.c=VALUE", help="Change a field; VALUE is YAML, and null removes it. Repeatable."
    ),
]
_Workers = Annotated[
    int | None, typer.Option(min=1, max=2**20, metavar="N", help="The most processes to use. Default: one per core.")
]
_Weight = Annotated[
    list[str] | None,
    typer.Option("--weight", metavar="METRIC=W", help="Rank by these weights in place of the run's. Repeatable."),
]
_Rescore = Annotated[bool, typer.Option("--rescore", help="Compute the metrics again, as after editing a plugin.")]


def study(
    scenario: _Scenario,
    changes: _Set = None,
    workers: _Workers = None,
    top: Top = 10,
    json: Json = False,
    server: Server = None,
) -> None:
    """Plan, operate and evaluate a scenario."""
    overrides = _pairs("--set", changes, "assets.pv.size_kw=5")
    _run(lambda client, **how: client.study(scenario, overrides, **how), workers, top, json, server)


def plan(
    scenario: _Scenario,
    changes: _Set = None,
    workers: _Workers = None,
    top: Top = 10,
    json: Json = False,
    server: Server = None,
) -> None:
    """Find candidate designs for a scenario."""
    overrides = _pairs("--set", changes, "assets.pv.size_kw=5")
    _run(lambda client, **how: client.plan(scenario, overrides, **how), workers, top, json, server)


def operate(run: RunId, workers: _Workers = None, top: Top = 10, json: Json = False, server: Server = None) -> None:
    """Operate a run's candidates, or those left after a cancel."""
    _run(lambda client, **how: client.operate(run, **how), workers, top, json, server)


def evaluate(
    run: RunId,
    weight: _Weight = None,
    rescore: _Rescore = False,
    workers: _Workers = None,
    top: Top = 10,
    json: Json = False,
    server: Server = None,
) -> None:
    """Score and rank an operated run, without solving."""
    weights = _pairs("--weight", weight, "TC=2")
    for name, value in weights.items():
        if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > 1e300:
            fail(f"--weight {name}: {value!r:.40} is not a number. Write it like {name}=2, one --weight a metric.")
    _run(lambda client, **how: client.evaluate(run, weights, rescore=rescore, **how), workers, top, json, server)


def sweep(
    scenario: _Scenario,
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
    changes: _Set = None,
    workers: _Workers = None,
    json: Json = False,
    server: Server = None,
) -> None:
    """Study a scenario over the values of one or two fields."""
    overrides = _pairs("--set", changes, "assets.pv.size_kw=5")
    fields = _pairs("--vary", vary, "assets.pv.capex_per_kw=500:1500:250", _values)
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


def _pairs(
    option: str, items: list[str] | None, example: str, parse: Callable[[str, str], Any] | None = None
) -> dict[str, Any]:
    from gridwright._document import DocumentError, parse_value

    pairs: dict[str, Any] = {}
    for item in items or ():
        key, _, text = (part.strip() for part in item.partition("="))
        if not text:  # An unset shell variable must not remove a key.
            fail(f"{option}: '{item}' gives no value. Write it like {example}.")
        pairs.pop(key, None)  # The last one counts, and in its own place.
        try:
            pairs[key] = (parse or parse_value)(text, key)
        except DocumentError as error:
            fail("{}: {}. {}".format(*error.args))
    return pairs


def _run(start: Callable[..., "Results"], workers: int | None, top: int, json: bool, server: str | None) -> None:
    from gridwright.cli._progress import LiveProgress
    from gridwright.cli._report import print_results

    with connected(server) as client, LiveProgress(workers=workers, cancels=True) as progress:
        results = start(client, workers=workers or 0, on_event=progress.show)
    print_results(results, top, json=json)
