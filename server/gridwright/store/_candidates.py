"""Stores a run's candidates with their metrics and dispatch."""

from collections.abc import Mapping, Sequence

from gridwright.sdk import Flow, Role
from gridwright.store import _blobs
from gridwright.store._codec import Blob
from gridwright.store._database import Transaction
from gridwright.v1.candidate_pb2 import Candidate

PackedDispatch = dict[Flow, Blob]
_CHOSEN = "run_id = ? AND candidate IN (SELECT unnest(?::INTEGER[]))"


def put(transaction: Transaction, run_id: str, candidates: Sequence[Candidate]) -> None:
    """Replaces those of the same index."""
    if not candidates:
        return
    records, metrics = [], []
    for candidate in candidates:
        bare = Candidate.FromString(candidate.SerializeToString())
        bare.ClearField("metrics")
        records.append((run_id, candidate.index, bare.SerializeToString()))
        metrics += [
            (run_id, candidate.index, position, own.name, own.value if own.HasField("value") else None, own.fault)
            for position, own in enumerate(candidate.metrics)
        ]
    for table, rows in (("candidates", records), ("metrics", metrics)):
        transaction.run(f"DELETE FROM {table} WHERE {_CHOSEN}", run_id, [candidate.index for candidate in candidates])
        transaction.insert(table, rows)


def drop_from(transaction: Transaction, run_id: str, index: int) -> None:
    """Of candidates that have no dispatch."""
    for table in ("candidates", "metrics"):
        transaction.run(f"DELETE FROM {table} WHERE run_id = ? AND candidate >= ?", run_id, index)


def get(transaction: Transaction, run_id: str, after: int = -1, count: int | None = None) -> list[Candidate]:
    sql = "SELECT candidate, record FROM candidates WHERE run_id = ? AND candidate > ? ORDER BY candidate LIMIT ?"
    found = {index: Candidate.FromString(record) for index, record in transaction.run(sql, run_id, after, count)}
    sql = "SELECT candidate, name, value, fault FROM metrics"
    sql += " WHERE run_id = ? AND candidate BETWEEN ? AND ? ORDER BY position"
    for index, name, value, fault in transaction.run(sql, run_id, after + 1, max(found, default=after)):
        found[index].metrics.add(name=name, value=value, fault=fault)
    return list(found.values())


def put_dispatch(transaction: Transaction, run_id: str, by_candidate: Mapping[int, PackedDispatch]) -> None:
    """Replaces that of the same candidate. With yearly stages, each flow holds all years in a row."""
    rows = [
        (run_id, index, position, flow.asset, flow.name, flow.role.value, flow.bus, blob.id)
        for index, dispatch in by_candidate.items()
        for position, (flow, blob) in enumerate(dispatch.items())
    ]
    if by_candidate:
        transaction.run(f"DELETE FROM dispatch WHERE {_CHOSEN}", run_id, list(by_candidate))
    transaction.insert("dispatch", rows)
    _blobs.put(transaction, (blob for dispatch in by_candidate.values() for blob in dispatch.values()))


def get_dispatch(transaction: Transaction, run_id: str, indices: Sequence[int]) -> dict[int, PackedDispatch]:
    sql = f"SELECT candidate, asset, flow, role, bus, blob_id FROM dispatch WHERE {_CHOSEN} ORDER BY position"
    rows = transaction.run(sql, run_id, list(indices))
    blobs = _blobs.get(transaction, {row[-1] for row in rows})
    found: dict[int, PackedDispatch] = {}
    for index, asset, name, role, bus, blob_id in rows:
        found.setdefault(index, {})[Flow(asset=asset, name=name, role=Role(role), bus=bus)] = blobs[blob_id]
    return found
