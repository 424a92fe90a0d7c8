"""The store's tables, its format version and the migrations between versions.

A `record` column holds a serialised `gridwright.v1` message, which later releases can always read. There are no
indexes: writes are serialised by a lock, and the scans are short.
"""

from collections.abc import Callable

from duckdb import DuckDBPyConnection

_FIRST_FORMAT = """
CREATE TABLE meta (format_version INTEGER NOT NULL);
INSERT INTO meta VALUES (0);

-- Files and series, as zstd frames cut into pieces. A series is little-endian doubles.
CREATE TABLE blobs (id VARCHAR NOT NULL, piece INTEGER NOT NULL, content BLOB NOT NULL USING COMPRESSION uncompressed);

CREATE TABLE revisions (
    id VARCHAR NOT NULL, position BIGINT NOT NULL, name VARCHAR NOT NULL, number INTEGER NOT NULL,
    document VARCHAR NOT NULL, record BLOB NOT NULL
);
CREATE TABLE files (revision_id VARCHAR NOT NULL, name VARCHAR NOT NULL, blob_id VARCHAR NOT NULL);
CREATE TABLE series (
    revision_id VARCHAR NOT NULL, asset VARCHAR NOT NULL, name VARCHAR NOT NULL, blob_id VARCHAR NOT NULL
);

CREATE TABLE runs (id VARCHAR NOT NULL, position BIGINT NOT NULL, revision_id VARCHAR NOT NULL, record BLOB NOT NULL);
CREATE TABLE events (run_id VARCHAR NOT NULL, sequence BIGINT NOT NULL, record BLOB NOT NULL);
CREATE TABLE requests (
    id VARCHAR NOT NULL, digest VARCHAR NOT NULL, run_id VARCHAR NOT NULL, first_sequence BIGINT NOT NULL
);
-- A candidate's record leaves out its metrics.
CREATE TABLE candidates (run_id VARCHAR NOT NULL, candidate INTEGER NOT NULL, record BLOB NOT NULL);
CREATE TABLE metrics (
    run_id VARCHAR NOT NULL, candidate INTEGER NOT NULL, position INTEGER NOT NULL,
    name VARCHAR NOT NULL, value DOUBLE, fault VARCHAR NOT NULL
);
CREATE TABLE dispatch (
    run_id VARCHAR NOT NULL, candidate INTEGER NOT NULL, position INTEGER NOT NULL,
    asset VARCHAR NOT NULL, flow VARCHAR NOT NULL, role VARCHAR NOT NULL, bus VARCHAR NOT NULL, blob_id VARCHAR NOT NULL
);
"""

MIGRATIONS: list[Callable[[DuckDBPyConnection], object]] = [
    lambda connection: connection.execute(_FIRST_FORMAT),
]
"""Entry n turns format n into n + 1, and format 0 is an empty file. Append; never change a released entry."""


def stored_format(connection: DuckDBPyConnection) -> int:
    if not connection.execute("SELECT 1 FROM duckdb_tables() WHERE table_name = 'meta'").fetchall():
        return 0
    return int(connection.execute("SELECT format_version FROM meta").fetchall()[0][0])


def migrate(connection: DuckDBPyConnection) -> None:
    """Call it within a transaction, so that a store has either its old format or the current one."""
    for version in range(stored_format(connection), len(MIGRATIONS)):
        MIGRATIONS[version](connection)
        connection.execute(f"UPDATE meta SET format_version = {version + 1}")
