"""Stores files and series by their content."""

from collections import defaultdict
from collections.abc import Iterable

from gridwright.store._codec import Blob
from gridwright.store._database import Transaction

# Below the size at which DuckDB moves a value out of its row group.
_PIECE_BYTES = 4000


def put(transaction: Transaction, blobs: Iterable[Blob]) -> None:
    new = {blob.id: blob.packed for blob in blobs}
    if not new:
        return
    for (known,) in transaction.run("SELECT id FROM blobs WHERE piece = 0 AND id IN (SELECT unnest(?))", list(new)):
        del new[known]
    rows = [
        (blob_id, piece, packed[start : start + _PIECE_BYTES])
        for blob_id, packed in new.items()
        for piece, start in enumerate(range(0, len(packed), _PIECE_BYTES))
    ]
    transaction.insert("blobs", rows)


def get(transaction: Transaction, ids: Iterable[str]) -> dict[str, Blob]:
    pieces: dict[str, list[bytes]] = defaultdict(list)
    # Asked by id, DuckDB would load most of a large store's content before it is sure that the ids differ.
    rows = "SELECT rowid FROM blobs WHERE id IN (SELECT unnest(?::VARCHAR[]))"
    sql = f"SELECT id, content FROM blobs WHERE rowid IN ({rows}) ORDER BY piece"
    for blob_id, content in transaction.run(sql, list(ids)):
        pieces[blob_id].append(content)
    return {blob_id: Blob(blob_id, b"".join(parts)) for blob_id, parts in pieces.items()}


def drop_unused(transaction: Transaction) -> None:
    transaction.run(
        "DELETE FROM blobs WHERE id NOT IN "
        "(SELECT blob_id FROM files UNION SELECT blob_id FROM series UNION SELECT blob_id FROM dispatch)"
    )
