"""The DuckDB file: opening it, transactions and bulk inserts."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from gridwright._errors import Failure
from gridwright.store import _format

# A checkpoint rewrites a table's last row group and keeps the old copy until it is done. The smallest row groups,
# with blobs cut into small pieces, hold that to a few megabytes where it would double the file.
_ROW_GROUP_SIZE = 2048
_CONFIG: dict[str, Any] = {"threads": 1, "autoinstall_known_extensions": False, "autoload_known_extensions": False}


class Transaction:
    """A consistent view of the store, for one thread."""

    def __init__(self, cursor: duckdb.DuckDBPyConnection) -> None:
        self.cursor = cursor

    def run(self, sql: str, *parameters: Any) -> list[tuple[Any, ...]]:
        return self.cursor.execute(sql, parameters).fetchall()

    def insert(self, table: str, rows: Sequence[Sequence[Any]]) -> None:
        if rows:
            columns = {str(index): pa.array(column) for index, column in enumerate(zip(*rows, strict=True))}
            self.cursor.from_arrow(pa.table(columns)).insert_into(table)


class Database:
    def __init__(self, path: Path) -> None:
        self._writing = threading.Lock()
        self._connection = duckdb.connect(config=_CONFIG)
        quoted = str(path).replace("'", "''")  # ATTACH takes no parameters.
        try:
            if path.exists():  # Read-only first, so that a newer store is not touched.
                self._connection.execute(f"ATTACH '{quoted}' AS store (TYPE duckdb, READ_ONLY)")
                self._refuse_newer(path)
                self._connection.execute("DETACH store")
            self._connection.execute(f"ATTACH '{quoted}' AS store (TYPE duckdb, ROW_GROUP_SIZE {_ROW_GROUP_SIZE})")
            with self.write() as transaction:
                _format.migrate(transaction.cursor)
        except BaseException as error:
            self._connection.close()
            if isinstance(error, duckdb.Error):
                raise Failure("FAILED_PRECONDITION", "STORE_UNREADABLE", f"{path} cannot be opened: {error}") from None
            raise

    def _refuse_newer(self, path: Path) -> None:
        with self.read() as transaction:
            found, known = _format.stored_format(transaction.cursor), len(_format.MIGRATIONS)
        if found > known:
            message = f"{path} has format {found}, and this release reads up to {known}. Upgrade Gridwright."
            raise Failure("FAILED_PRECONDITION", "STORE_TOO_NEW", message)

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        with self._connection.cursor() as cursor:  # Closing it rolls back what was not committed.
            cursor.execute("USE store; BEGIN")
            yield Transaction(cursor)

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        with self._writing, self.read() as transaction:
            yield transaction
            transaction.cursor.commit()

    def checkpoint(self) -> None:
        """Moves the log into the file. If a reader is in the way, a later checkpoint does it."""
        with self._writing, self._connection.cursor() as cursor, suppress(duckdb.TransactionException):
            cursor.execute("CHECKPOINT store")

    def close(self) -> None:
        with self._writing:
            self._connection.close()
