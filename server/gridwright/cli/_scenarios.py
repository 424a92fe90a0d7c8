"""The commands that read and manage stored scenarios."""

import sys
from typing import Annotated

import typer

from gridwright.cli._options import Json, Server, connected, print_json

app = typer.Typer(no_args_is_help=True, help="List, show and delete stored scenario revisions.")
_RevisionId = Annotated[str, typer.Argument(metavar="REVISION", help="An id from `gridwright scenarios list`.")]


@app.command("list")
def list_scenarios(json: Json = False, server: Server = None) -> None:
    """List the revisions, newest first."""
    from gridwright.cli._tables import local_time, print_table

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
def show(revision: _RevisionId, json: Json = False, server: Server = None) -> None:
    """Print a revision as it was saved, with its --set changes applied."""
    from ruamel.yaml import YAML

    with connected(server) as client:
        document = client.scenario(revision)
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
