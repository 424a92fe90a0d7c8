"""From a `SweepRequest` to the grid that it asks for."""

from typing import Any

from google.protobuf.struct_pb2 import ListValue

from gridwright._document import named_files, plain
from gridwright.api._scenario_message import unpack
from gridwright.api._uploads import Files
from gridwright.jobs._grid import Grid, expand
from gridwright.scenario._registry import Registry
from gridwright.sdk import InputError
from gridwright.store import _revisions, _runs
from gridwright.store._database import Database
from gridwright.v1.run_pb2 import Run
from gridwright.v1.sweep_pb2 import SweptField
from gridwright.v1.sweep_service_pb2 import SweepRequest


def to_grid(request: SweepRequest, database: Database, files: Files, registry: Registry) -> Grid:
    """It is not checked yet."""
    with database.read() as transaction:
        stored = dict(_revisions.StoredFiles(transaction, _revisions.get(transaction, request.revision_id)))
        base = _revisions.document(transaction, request.revision_id)
    sweep = request.sweep
    return Grid(
        fields=[(own.field, _values(f"sweep.fields.{at}", own)) for at, own in enumerate(sweep.fields)],
        plan_only=sweep.plan_only,
        find=list(sweep.find),
        given_tolerance=sweep.tolerance if sweep.HasField("tolerance") else None,
        base=base,
        files=stored | {name: files.content(f"files.{name}", file_id) for name, file_id in request.files.items()},
        registry=registry,
    )


def grid_again(run: Run, database: Database, files: Files, registry: Registry) -> Grid:
    """A file that only the values name is stored once a point has used it."""
    request = SweepRequest(revision_id=run.revision_id, sweep=run.sweep)
    for swept in request.sweep.fields:
        swept.ClearField("range")
    with database.read() as transaction:
        for point in _runs.points_of(transaction, run):
            request.files.update(_revisions.get(transaction, point.revision_id).files)
    grid = to_grid(request, database, files, registry)
    for field, values in grid.fields:
        for _, name in named_files([{field.rpartition(".")[2]: own} for own in values]):
            if name not in grid.files:
                raise InputError(field, f"the file '{name}' was not stored before the sweep stopped", "Start it anew.")
    return grid


def _values(path: str, field: SweptField) -> list[Any]:
    if not all(own.WhichOneof("kind") for own in field.values):
        raise InputError(f"{path}.values", "one of them is empty", "Set its kind; null removes the field.")
    if not field.HasField("range"):
        return list(plain(unpack(ListValue(values=field.values)), path))
    if field.values:
        raise InputError(path, "it has both values and a range", "Give one of the two.")
    step = field.range.step if field.range.HasField("step") else None
    return list(plain(expand(f"{path}.range", field.range.start, field.range.stop, step), path))
