"""Stores scenario revisions with their files and prepared series."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gridwright._errors import Failure, not_found
from gridwright.sdk import Values
from gridwright.store import _blobs
from gridwright.store._codec import Blob
from gridwright.store._database import Transaction
from gridwright.v1.scenario_service_pb2 import Revision


def save(
    transaction: Transaction,
    revision: Revision,
    document: dict[str, Any],
    files: Mapping[str, bytes],
    series: Mapping[str, Mapping[str, Values]],
) -> Revision:
    """Gives `revision` its id, number and time and stores it, unless the same content is stored already."""
    file_blobs = {name: Blob.of_bytes(content) for name, content in sorted(files.items())}
    series_blobs = {(asset, name): Blob.of_values(own[name]) for asset, own in series.items() for name in own}
    blobs = [*file_blobs.values(), *series_blobs.values()]
    # The order of the assets shows in results; that of other keys does not, and a Struct does not keep it.
    identity = json.dumps([document, list(document["assets"]), sorted(blob.id for blob in blobs)], sort_keys=True)
    identity += json.dumps({name: blob.id for name, blob in file_blobs.items()})
    revision.id = hashlib.sha256(identity.encode()).hexdigest()[:16]
    if transaction.run("SELECT 1 FROM revisions WHERE id = ?", revision.id):
        return get(transaction, revision.id)

    sql = "SELECT coalesce(max(position), 0) + 1, coalesce(max(number) FILTER (name = ?), 0) + 1 FROM revisions"
    [(position, revision.number)] = transaction.run(sql, revision.name)
    revision.create_time.GetCurrentTime()
    revision.files.update({name: blob.id for name, blob in file_blobs.items()})
    row = revision.id, position, revision.name, revision.number, json.dumps(document), revision.SerializeToString()
    transaction.insert("revisions", [row])
    transaction.insert("files", [(revision.id, name, blob.id) for name, blob in file_blobs.items()])
    transaction.insert("series", [(revision.id, *key, blob.id) for key, blob in series_blobs.items()])
    _blobs.put(transaction, blobs)
    return revision


def _column(transaction: Transaction, column: str, revision_id: str) -> Any:
    if rows := transaction.run(f"SELECT {column} FROM revisions WHERE id = ?", revision_id):
        return rows[0][0]
    raise not_found("revision_id", f"there is no scenario revision '{revision_id}'", "List the scenarios for its id.")


def get(transaction: Transaction, revision_id: str) -> Revision:
    return Revision.FromString(_column(transaction, "record", revision_id))


def document(transaction: Transaction, revision_id: str) -> dict[str, Any]:
    return dict(json.loads(_column(transaction, "document", revision_id)))


def series(transaction: Transaction, revision_id: str) -> dict[str, dict[str, Values]]:
    rows = transaction.run("SELECT asset, name, blob_id FROM series WHERE revision_id = ?", revision_id)
    blobs = _blobs.get(transaction, (blob_id for _, _, blob_id in rows))
    found: dict[str, dict[str, Values]] = {}
    for asset, name, blob_id in rows:
        found.setdefault(asset, {})[name] = blobs[blob_id].values()
    return found


def file(transaction: Transaction, file_id: str) -> bytes | None:
    if transaction.run("SELECT 1 FROM files WHERE blob_id = ? LIMIT 1", file_id):
        return _blobs.get(transaction, [file_id])[file_id].content()
    return None


class StoredFiles(Mapping[str, bytes]):
    """A revision's files by name. Each is unpacked only if it is asked for."""

    def __init__(self, transaction: Transaction, revision: Revision) -> None:
        self._transaction = transaction
        self._ids = dict(revision.files)

    def __getitem__(self, name: str) -> bytes:
        return _blobs.get(self._transaction, [self._ids[name]])[self._ids[name]].content()

    def __iter__(self) -> Iterator[str]:
        return iter(self._ids)

    def __len__(self) -> int:
        return len(self._ids)


def page(transaction: Transaction, before: int | None, count: int) -> list[tuple[int, Revision]]:
    sql = "SELECT position, record FROM revisions WHERE coalesce(position < ?, true) ORDER BY position DESC LIMIT ?"
    return [(position, Revision.FromString(record)) for position, record in transaction.run(sql, before, count)]


def delete(transaction: Transaction, revision_id: str) -> None:
    get(transaction, revision_id)
    if runs := transaction.run("SELECT id FROM runs WHERE revision_id = ? ORDER BY position LIMIT 10", revision_id):
        message = f"The revision {revision_id} has runs. Delete them first: {', '.join(run for (run,) in runs)}."
        raise Failure("FAILED_PRECONDITION", "REVISION_HAS_RUNS", message)
    delete_unused(transaction, [revision_id])


def delete_unused(transaction: Transaction, revision_ids: Sequence[str]) -> None:
    """Those of them that have no runs."""
    unused = "SELECT unnest(?::VARCHAR[]) EXCEPT SELECT revision_id FROM runs"
    for table, column in (("revisions", "id"), ("files", "revision_id"), ("series", "revision_id")):
        transaction.run(f"DELETE FROM {table} WHERE {column} IN ({unused})", list(revision_ids))
    _blobs.drop_unused(transaction)
