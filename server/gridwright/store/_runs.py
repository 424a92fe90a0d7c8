"""Stores runs, their events and the requests that started them."""

import secrets
from collections.abc import Sequence
from dataclasses import astuple, dataclass

from gridwright._errors import not_found
from gridwright.store import _blobs
from gridwright.store._database import Transaction
from gridwright.v1.run_pb2 import Run, RunEvent


@dataclass(frozen=True)
class Request:
    id: str
    digest: str
    """Of what was asked, to tell a repeat from a reused id."""
    run_id: str
    first_sequence: int


def create(transaction: Transaction, run: Run) -> None:
    """Gives the run its id and time."""
    while not run.id or transaction.run("SELECT 1 FROM runs WHERE id = ?", run.id):
        run.id = secrets.token_hex(4)
    run.create_time.GetCurrentTime()
    [(position,)] = transaction.run("SELECT coalesce(max(position), 0) + 1 FROM runs")
    transaction.insert("runs", [(run.id, position, run.revision_id, run.SerializeToString())])


def update(transaction: Transaction, run: Run, events: Sequence[RunEvent]) -> None:
    transaction.run("UPDATE runs SET record = ? WHERE id = ?", run.SerializeToString(), run.id)
    transaction.insert("events", [(run.id, event.sequence, event.SerializeToString()) for event in events])


def get(transaction: Transaction, run_id: str) -> Run:
    if rows := transaction.run("SELECT record FROM runs WHERE id = ?", run_id):
        return Run.FromString(rows[0][0])
    raise not_found("run_id", f"there is no run '{run_id}'", "List the runs for its id.")


def page(transaction: Transaction, before: int | None, count: int | None) -> list[tuple[int, Run]]:
    sql = "SELECT position, record FROM runs WHERE coalesce(position < ?, true) ORDER BY position DESC LIMIT ?"
    return [(position, Run.FromString(record)) for position, record in transaction.run(sql, before, count)]


def events(transaction: Transaction, run_id: str, after: int, count: int) -> list[RunEvent]:
    sql = "SELECT record FROM events WHERE run_id = ? AND sequence > ? ORDER BY sequence LIMIT ?"
    return [RunEvent.FromString(record) for (record,) in transaction.run(sql, run_id, after, count)]


def remember(transaction: Transaction, request: Request) -> None:
    transaction.insert("requests", [astuple(request)])


def recall(transaction: Transaction, request_id: str) -> Request | None:
    rows = transaction.run("SELECT id, digest, run_id, first_sequence FROM requests WHERE id = ?", request_id)
    return Request(*rows[0]) if rows else None


def points_of(transaction: Transaction, run: Run) -> list[Run]:
    """The runs of a sweep's points."""
    return [own for _, own in page(transaction, None, None) if own.sweep_id == run.id] if run.HasField("sweep") else []


def delete(transaction: Transaction, run_ids: Sequence[str]) -> None:
    transaction.run("DELETE FROM runs WHERE id IN (SELECT unnest(?))", list(run_ids))
    for table in ("events", "requests", "candidates", "metrics", "dispatch"):
        transaction.run(f"DELETE FROM {table} WHERE run_id IN (SELECT unnest(?))", list(run_ids))
    _blobs.drop_unused(transaction)
