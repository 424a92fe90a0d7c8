"""The commands that read the user's files: inspect, bill and init."""

import inspect as python_inspect
import re
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from gridwright.cli._options import Json, Server, connected, fail, print_json, printable, warn

# The keys of a series, each with its type, what stands for its value, and its help.
_KEYS: dict[str, tuple[Any, str, str]] = {
    "column": (str, "NAME", "The column's name, or the start of it."),
    "unit": (str, "U", "The file's unit, such as W, kWh, W/kW or EUR/MWh."),
    "year": (int, "Y", "Take one calendar year, or date a file that has none."),
    "date_order": (str, "dmy|mdy|ymd", "The order of day, month and year."),
    "decimal": (str, "point|comma", "The decimal mark."),
    "stamps": (str, "start|end", "Which end of its step a stamp marks."),
    "file_timezone": (str, "Z", "The stamps' clock, if not the site's: a zone, or a fixed one such as UTC+10."),
    "sheet": (str, "NAME", "A workbook's sheet."),
    "where": (list[str], "COLUMN=TEXT", "Keep only the rows whose cell starts so. Repeatable."),
    "plus": (list[str], "NAME", "Add this column. Repeatable."),
    "minus": (list[str], "NAME", "Subtract this column. Repeatable."),
    "counter": (str, "true|false", "Whether the values are a cumulative meter's readings."),
    "rated_kw": (float, "KW", "For a yield: the size of the system whose output it is."),
    "start": (str, "STAMP", "The first stamp of rows that have none."),
    "step_minutes": (int, "N", "Their step."),
    "duplicates": (str, "first|last|mean", "What counts where rows with one stamp disagree."),
    "fill_gaps_hours": (float, "H", "The longest gap to fill. Default: 24."),
    "encoding": (str, "NAME", "The text's code page, such as cp1250."),
}
_Timezone = Annotated[
    str, typer.Option(metavar="Z", help="The site's IANA zone. Default: the file's own, else UTC.", show_default=False)
]
_CHARGES = "import_kwh", "export_kwh", "peak_kw", "energy", "demand", "fixed", "minimum", "total"


def _reads_series(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command an option for each key of a series, and passes them to it together as `keys`."""

    @wraps(command)
    def with_options(**given: Any) -> None:
        keys = {name: value for name in _KEYS if (value := given.pop(name)) not in (None, [])}
        if "file_timezone" in keys:
            keys["timezone"] = keys.pop("file_timezone")
        if "counter" in keys:
            if keys["counter"] not in ("true", "false"):
                fail(f"--counter: '{keys['counter']}' is neither true nor false. Give one of the two.")
            keys["counter"] = keys["counter"] == "true"
        if bad := [own for own in keys.get("where", ()) if "=" not in own]:
            fail(f"--where: '{bad[0]}' gives no text. Write it like Type=Import.")
        if "where" in keys:
            keys["where"] = dict(own.split("=", 1) for own in keys["where"])
        command(keys=keys, **given)

    signature, keyword = python_inspect.signature(command), python_inspect.Parameter.KEYWORD_ONLY
    options = [
        python_inspect.Parameter(
            name, keyword, default=None, annotation=Annotated[kind | None, typer.Option(metavar=shown, help=text)]
        )
        for name, (kind, shown, text) in _KEYS.items()
    ]
    parameters = [*(own for own in signature.parameters.values() if own.name != "keys"), *options]
    with_options.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {own.name: own.annotation for own in parameters}
    return with_options


def _as_options(text: str) -> str:
    """The server names a series' keys, which here are options."""
    text = text.replace("the file's own `timezone`", "`file_timezone`")
    return re.sub(f"`({'|'.join([*_KEYS, 'timezone'])})`", lambda found: f"--{found[1].replace('_', '-')}", text)


@contextmanager
def _naming_options() -> Iterator[None]:
    from gridwright.client import GridwrightError

    try:
        yield
    except GridwrightError as error:
        said = _as_options(error.message)
        if said != error.message and re.match(r"inputs\.[1-9]", said):
            said += " Options apply to the first file, so put this one first, or add it to the scenario by hand."
        error.message = said
        raise


def _print(document: dict[str, Any], json: bool, as_text: Callable[[dict[str, Any]], None]) -> None:
    document["warnings"] = list(map(_as_options, document["warnings"]))
    warn(document["warnings"])
    if json:
        print_json(document)
    else:
        as_text(document)


@_reads_series
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A load, weather, yield or price file.")],
    timezone: _Timezone = "",
    json: Json = False,
    server: Server = None,
    *,
    keys: dict[str, Any],
) -> None:
    """Tell what a file holds: format, span, totals and gaps."""
    from gridwright._client._files import inspection_dict

    with connected(server) as client, _naming_options():
        found = client.inspect({"file": file, **keys}, timezone=timezone)
    _print(inspection_dict(found), json, _print_inspection)


def _print_inspection(found: dict[str, Any]) -> None:
    from gridwright._client._files import FIGURES
    from gridwright._client._numbers import number

    start, end = (found[side][:16].replace("T", " ") for side in ("start", "end"))
    rows = {
        "format": f"{found['format']}, {found['kind']}",
        "column": found["column"] + (f", in {found['unit']}" if found["unit"] else ""),
        "others": "; ".join(name for name in found["columns"] if name not in found["column"].split(" + "))[:200],
        "span": f"{start} to {end}, {found['timezone']}" + (" (the year is a stand-in)" if found["undated"] else ""),
        "steps": f"{found['steps']:,} of {found['step_minutes']} minutes, stamped at their {found['stamps']}",
        **{label: f"{number(found[name])} {unit}" for name, (label, unit) in FIGURES.items() if name in found},
        "gaps": f"{found['gap_count']:,}" if found["gap_count"] else "none",
    }
    if found.get("filled_kwh"):
        rows["gaps"] += f", which hold {number(found['filled_kwh'])} kWh of the energy"
    for label, text in rows.items():
        if text:
            print(f"{label:<{max(map(len, rows))}}  {printable(text)}")


@_reads_series
def bill(
    load: Annotated[Path, typer.Option(metavar="FILE", help="The load. The options for reading apply to it.")],
    tariff: Annotated[Path, typer.Option(metavar="FILE", help="A URDB rate, or a scenario's tariff as YAML or JSON.")],
    generation: Annotated[Path | None, typer.Option(metavar="FILE", help="Power to take off the load.")] = None,
    generation_column: Annotated[str | None, typer.Option(metavar="NAME", help="That file's column.")] = None,
    generation_unit: Annotated[str | None, typer.Option(metavar="U", help="That file's unit.")] = None,
    timezone: _Timezone = "",
    json: Json = False,
    server: Server = None,
    *,
    keys: dict[str, Any],
) -> None:
    """Give the monthly bills of a load under a tariff."""
    from gridwright._client._files import bill_dict

    if generation is None and (generation_column or generation_unit):
        fail("--generation: its column or unit is given, but no file. Give it, even if it is the load's.")
    own = (
        {key: keys[key] for key in keys if key not in ("column", "unit", "plus", "minus")} if generation == load else {}
    )
    generated = generation and {**own, "file": generation, "column": generation_column, "unit": generation_unit}
    with connected(server) as client, _naming_options():
        billed = client.bill({"file": load, **keys}, tariff, generation=generated, timezone=timezone)
    _print(bill_dict(billed), json, _print_bill)


def _print_bill(billed: dict[str, Any]) -> None:
    from gridwright.cli._tables import print_table

    names = [name for name in _CHARGES if name == "total" or any(month[name] for month in billed["months"])]
    headers = [name.replace("_kwh", "\nkWh").replace("_kw", "\nkW") for name in names]
    rows = [[own.get("month", "all"), *(f"{own[name]:z,.2f}" for name in names)] for own in [*billed["months"], billed]]
    print_table(["month", *headers], rows, left=[0])


@_reads_series
def init(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...",
            help="Load, weather, yield, prices or a tariff. The options for reading apply to the first.",
        ),
    ] = None,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="Where to write it.")] = Path(
        "scenario.yaml"
    ),
    timezone: _Timezone = "",
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    json: Json = False,
    server: Server = None,
    *,
    keys: dict[str, Any],
) -> None:
    """Write a commented scenario around your files."""
    from gridwright._client._results import notice_text
    from gridwright.cli._files import write_files

    files = files or []
    if keys and not files:
        fail("FILE: options for reading are given, but no file. Give the load first.")
    if output.resolve() in [file.resolve() for file in files]:
        fail(f"--output: {output} is one of the inputs. Choose another name.")
    inputs = [{"file": file, **(keys if not at else {})} for at, file in enumerate(files)]
    with connected(server) as client, _naming_options():
        drafted = client.draft_scenario(inputs, folder=output.parent, timezone=timezone)
    write_files({output: drafted.document.encode()}, replace=force)
    warnings = list(map(notice_text, drafted.warnings))
    warn(warnings)
    if json:
        print_json({"file": str(output), "valid": drafted.valid, "warnings": warnings})
    else:
        todo = "Put in your own values where it says CHECK" if drafted.valid else "Mend what the first warning names"
        print(printable(f"Wrote {output}. {todo}, then: gridwright study {shlex.quote(str(output))}"))
