"""The commands that tell what the server offers."""

import difflib
import shlex
from json import dumps, loads
from pathlib import Path
from typing import Annotated, Any

import typer

from gridwright.cli._options import Json, Server, connected, fail, print_json, printable, warn


def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Copy this example's files.")] = None,
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where to copy them.")] = Path(),
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
    json: Json = False,
    server: Server = None,
) -> None:
    """List the bundled examples, or copy one to edit it."""
    from gridwright.cli._files import write_files
    from gridwright.cli._tables import print_table

    with connected(server) as client:
        listed = [{"name": own.name, "description": own.description} for own in client.examples()]
        files = client.example_files(name) if name else {}
    # The names come from the server, which must not choose where they are written.
    contents = {folder / Path(own).name: content for own, content in files.items()}
    write_files(contents, replace=force)
    paths = list(map(str, contents))
    if json:
        print_json({"files": paths} if name else {"examples": listed})
    elif name:
        print(printable(f"Wrote {', '.join(paths)}. Next: gridwright study {shlex.quote(paths[0])}"))
    else:
        print_table(["name", "what it shows"], [list(own.values()) for own in listed], left=[0], prose=1)


def plugins(
    kind: Annotated[str | None, typer.Argument(metavar="[KIND]", help="Show this asset's or tariff's keys.")] = None,
    json: Json = False,
    server: Server = None,
) -> None:
    """List the installed assets, tariffs and metrics."""
    with connected(server) as client:
        installed = client.plugins()
    warn(installed.faults)
    document: dict[str, Any] = {
        family: [
            _fields(own, "kind", "description") | {"schema": loads(own.json_schema)}
            for own in getattr(installed, family)
            if kind in (None, own.kind)
        ]
        for family in ("assets", "tariffs")
    }
    chosen = document["assets"] + document["tariffs"]
    if kind is None:
        document["metrics"] = [
            _fields(own, "name", "title", "description", "unit", "category") | {"better": _better(own)}
            for own in installed.metrics
        ]
        document |= {"scenario_schema": loads(installed.scenario_json_schema), "faults": list(installed.faults)}
    elif not chosen:
        kinds = [own.kind for own in (*installed.assets, *installed.tariffs)]
        near = difflib.get_close_matches(kind, kinds) or kinds
        fail(f"KIND: no asset or tariff is called '{kind}'. Try {', '.join(near)}.")
    if json:
        print_json(document)
    elif kind is None:
        _print_overview(document)
    else:
        for plugin in chosen:
            _print_keys(plugin)


def _fields(plugin: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(plugin, name) for name in (*names, "distribution", "version")}


def _better(metric: Any) -> str:
    from gridwright.v1.plugin_service_pb2 import Better

    return Better.Name(metric.better).removeprefix("BETTER_").lower()


def _print_overview(document: dict[str, Any]) -> None:
    from gridwright.cli._tables import print_table

    for family in ("asset", "tariff"):
        rows = [
            (own["kind"], own["distribution"], " ".join(own["description"].split())) for own in document[f"{family}s"]
        ]
        print_table([family, "from", "what it models"], rows, left=(0, 1), prose=2)
        print()
    metrics = [(own["name"], own["unit"] or "fraction", own["better"], own["title"]) for own in document["metrics"]]
    print_table(["metric", "unit", "better", "in full"], metrics, left=(0, 1, 2), prose=3)
    print("\nFor the keys of an asset or tariff: gridwright plugins KIND")


def _print_keys(plugin: dict[str, Any]) -> None:
    from gridwright.cli._tables import print_table

    schema = plugin["schema"]
    rows = []
    for key, own in schema.get("properties", {}).items():
        default = own.get("default")
        shown = "-" if default is None or isinstance(default, dict) else dumps(default)
        shown = "required" if key in schema.get("required", ()) else shown
        rows.append((key, own.get("x-unit", ""), shown, own.get("description", "")))
    print(printable(f"{plugin['kind']}: {' '.join(plugin['description'].split())}"), end="\n\n")
    print_table(["key", "unit", "default", "meaning"], rows, left=(0, 1, 2), prose=3)
