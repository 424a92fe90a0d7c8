"""The commands that read and manage stored scenarios."""

import sys
from typing import Annotated

import typer

from gridwright.cli._options import Changes, Json, Scenario, Server, connected, parse_changes, print_json, warn

app = typer.Typer(no_args_is_help=True, help="Check a scenario; list, show and delete stored revisions.")
_RevisionId = Annotated[str, typer.Argument(metavar="REVISION", help="An id from `gridwright scenarios list`.")]


@app.command("list")
def list_scenarios(json: Json = False, server: Server = None) -> None:
    """List the revisions, newest first."""
    from gridwright._client._numbers import local_time
    from gridwright.cli._tables import print_table

    with connected(server) as client:
        revisions = [own for own in client.scenarios() if not own.swept]
    if json:
        documents = [
            {"revision": own.id, "scenario": own.name, "number": own.number, "created": own.create_time.ToJsonString()}
            for own in revisions
        ]
        print_json({"scenarios": documents})
    elif not revisions:
        print("There are no scenarios yet. Try: gridwright study house")
    else:
        rows = [(own.id, local_time(own.create_time), own.number, own.name) for own in revisions]
        print_table(["revision", "created", "number", "scenario"], rows, left=(0, 1, 3))


@app.command()
def check(scenario: Scenario, changes: Changes = None, json: Json = False, server: Server = None) -> None:
    """Check a scenario and read its files, without storing or solving."""
    from gridwright._client._files import span_dict
    from gridwright._client._results import notice_text

    overrides = parse_changes(changes)
    with connected(server) as client:
        checked = client.check_scenario(scenario, overrides)
    span, warnings = span_dict(checked.axis), list(map(notice_text, checked.warnings))
    warn(warnings)
    if json:
        print_json(span | {"warnings": warnings})
    else:
        print("It can be studied: {steps:,} steps of {step_minutes} minutes from {start}.".format_map(span))


@app.command()
def show(
    revision: _RevisionId,
    effective: Annotated[bool, typer.Option("--effective", help="Fill in the defaults too.")] = False,
    json: Json = False,
    server: Server = None,
) -> None:
    """Print a revision as it was saved, with its --set changes applied."""
    from ruamel.yaml import YAML

    with connected(server) as client:
        document = client.scenario(revision, effective=effective)
    if json:
        print_json(document)
    else:
        YAML().dump(document, sys.stdout)


@app.command()
def delete(revision: _RevisionId, json: Json = False, server: Server = None) -> None:
    """Delete a revision that has no runs."""
    with connected(server) as client:
        client.delete_scenario(revision)
    if json:
        print_json({"deleted": revision})
    else:
        print(f"Revision {revision} is deleted.")
