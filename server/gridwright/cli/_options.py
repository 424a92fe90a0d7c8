"""What the commands share: options, the connection, and how a failure ends the process."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

if TYPE_CHECKING:
    from gridwright.client import Client, Results

SERVER_VARIABLE = "GRIDWRIGHT_SERVER"
_FAILED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130
_EXIT_BY_REASON = {"FILE_TOO_LARGE": _BAD_INPUT, "NO_WORKERS": _FAILED}
_USERS_CODES = (
    "UNAUTHENTICATED",
    "INVALID_ARGUMENT",
    "NOT_FOUND",
    "FAILED_PRECONDITION",
    "ALREADY_EXISTS",
)

Server = Annotated[
    str | None,
    typer.Option(
        "--server",
        metavar="ADDRESS",
        envvar=SERVER_VARIABLE,
        help="A server's host:port, or tls://host:port. Default: the one for GRIDWRIGHT_HOME, started if need be.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
RunId = Annotated[str, typer.Argument(metavar="RUN", help="A run's id, from `gridwright runs list`.")]
Top = Annotated[int, typer.Option(min=1, metavar="N", help="How many candidates the table shows.")]
Year = Annotated[int, typer.Option(min=1, max=2**20, help="Which year, with yearly stages or assets that age.")]
Whose = Annotated[str, typer.Option("--candidate", metavar="INDEX|best", help="Which candidate.")]
Scenario = Annotated[str, typer.Argument(metavar="SCENARIO", help="A YAML or JSON file, or an example's name.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="a.b.c=VALUE", help="Change a field; VALUE is YAML, and null removes it. Repeatable."
    ),
]
Weights = Annotated[
    list[str] | None,
    typer.Option("--weight", metavar="METRIC=W", help="Rank by these weights in place of the run's. Repeatable."),
]


def parse_pairs(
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


def parse_changes(changes: list[str] | None) -> dict[str, Any]:
    return parse_pairs("--set", changes, "assets.pv.size_kw=5")


def parse_weights(weight: list[str] | None) -> dict[str, float]:
    weights = parse_pairs("--weight", weight, "TC=2")
    for name, value in weights.items():
        if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > 1e300:
            fail(f"--weight {name}: {value!r:.40} is not a number. Write it like {name}=2, one --weight a metric.")
    return weights


def candidate_index(option: str, text: str) -> Callable[["Results"], int]:
    """Refuses text that names no candidate at once, and gives what finds it in a run."""
    if text != "best" and not (text.isascii() and text.isdecimal() and len(text) < 10):
        fail(f"{option}: '{text}' is no candidate. Give the index under # in the results, or best.")

    def find(results: "Results") -> int:
        if text != "best":
            return int(text)
        if results.best is None:
            fix = "Give a point's index" if results.run.HasField("sweep") else "Evaluate it, or give an index"
            fail(f"{option}: the run {results.run.id} is not ranked, so none is best. {fix}.")
        return results.best.index

    return find


@contextmanager
def connected(server: str | None) -> Iterator["Client"]:
    from gridwright.client import Client, GridwrightError

    try:
        with Client(server) as client:
            yield client
    except GridwrightError as error:
        fail(error.message, _EXIT_BY_REASON.get(error.reason, _BAD_INPUT if error.code in _USERS_CODES else _FAILED))
    except UnicodeEncodeError as error:  # Protobuf refuses an argument whose bytes were not text.
        fail(f"{error.object!a:.80} is not valid text. Check the terminal's encoding.")
    except KeyboardInterrupt:
        raise typer.Exit(_INTERRUPTED) from None


def fail(message: str, exit_code: int = _BAD_INPUT) -> NoReturn:
    for line in message.splitlines():
        print(f"Error: {printable(line)}", file=sys.stderr)
    raise typer.Exit(exit_code)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {printable(warning)}", file=sys.stderr)


def printable(text: str) -> str:
    """Users' text, without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))
