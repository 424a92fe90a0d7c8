"""The DuckDB file: opening it, transactions and bulk inserts, copies, and what happens when the disk is full."""

import logging
import os
import secrets
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from gridwright._errors import Failure
from gridwright.store import _format
from gridwright.store._space import Space, is_disk_full

# A checkpoint rewrites a table's last row group and keeps the old copy until it is done. The smallest row groups,
# with blobs cut into small pieces, hold that to a few megabytes where it would double the file.
_ROW_GROUP_SIZE = 2048
_CONFIG: dict[str, Any] = {
    "threads": 1,
    "allocator_background_threads": True,  # They give back what the threads of calls have freed.
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}
_FREE_SHARE_TO_SHRINK = 0.2
_MOST_CACHED_BYTES, _MOST_WRITES = 128 * 2**20, 1000
_SHARE_AT_REST = 1 / 8
_log = logging.getLogger(__name__)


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


def _attach(connection: duckdb.DuckDBPyConnection, path: Path, name: str, option: str = "") -> None:
    quoted = str(path).replace("'", "''")  # ATTACH takes no parameters.
    connection.execute(f"ATTACH '{quoted}' AS {name} (TYPE duckdb, {option or f'ROW_GROUP_SIZE {_ROW_GROUP_SIZE}'})")


class Database:
    def __init__(self, path: Path) -> None:
        self._path, self.space = path, Space(path)
        self._writing = threading.RLock()
        self._writes = self._users = 0
        self._used = False
        """Since the last `trim`."""
        self._detached = False
        """After `_reopen`, until a use finds that the file can be opened."""
        self._in_use = threading.Condition()
        """Guards `_users`, and the connection while it is replaced."""
        self._connection = self._connect()
        try:
            if path.exists():  # Read-only first, so that a newer store is not touched.
                _attach(self._connection, path, "store", "READ_ONLY")
                self._refuse_newer()
                self._connection.execute("DETACH store")
            for left in path.parent.glob(f"{path.name}.copy_{'[0-9a-f]' * 12}*"):
                left.unlink()
            _attach(self._connection, path, "store")
            with self.write(frees=True) as transaction:
                _format.migrate(transaction.cursor)
        except BaseException as error:
            self._connection.close()
            if isinstance(error, duckdb.Error):
                raise Failure("FAILED_PRECONDITION", "STORE_UNREADABLE", f"{path} cannot be opened: {error}") from None
            raise

    def _connect(self) -> duckdb.DuckDBPyConnection:
        return duckdb.connect(config=_CONFIG | {"temp_directory": f"{self._path}.tmp"})

    def _refuse_newer(self) -> None:
        with self.read() as transaction:
            found, known = _format.stored_format(transaction.cursor), len(_format.MIGRATIONS)
        if found > known:
            message = f"{self._path} has format {found}, and this release reads up to {known}. Upgrade Gridwright."
            raise Failure("FAILED_PRECONDITION", "STORE_TOO_NEW", message)

    @contextmanager
    def _cursor(self) -> Iterator[duckdb.DuckDBPyConnection]:
        with self._in_use:
            if self._detached:
                _attach(self._connection, self._path, "store")
                self._detached = False
            self._users += 1
            self._used = True
        try:
            with self._connection.cursor() as cursor:  # Closing it rolls back what was not committed.
                yield cursor
        finally:
            with self._in_use:
                self._users -= 1
                self._in_use.notify_all()

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        with self._cursor() as cursor:
            cursor.execute("USE store; BEGIN")
            yield Transaction(cursor)

    @contextmanager
    def write(self, *, frees: bool = False) -> Iterator[Transaction]:
        """What `frees` space or ends a run may use the last of the disk."""
        with self._writing:
            short = not self.space.has_room()
            if short and not (frees or self.space.has_room(freed_bytes=self._blocks_bytes()[1])):
                raise self.space.full()
            with self._surviving_a_full_disk(), self.read() as transaction:
                yield transaction
                if short and frees:
                    self._commit_on_the_reserve(transaction.cursor)
                else:
                    transaction.cursor.commit()
            self._writes += 1

    def _commit_on_the_reserve(self, cursor: duckdb.DuckDBPyConnection) -> None:
        """To the log alone. If that is long, DuckDB would go on to a checkpoint, and use up the reserve."""
        with self._cursor() as settings:
            settings.execute("SET GLOBAL checkpoint_threshold = '1TB'")
            try:
                with self.space.lent():
                    cursor.commit()
            finally:
                settings.execute("RESET GLOBAL checkpoint_threshold")

    def _blocks_bytes(self) -> tuple[int, int]:
        """Within the file: what is used, and what is free."""
        sql = "SELECT used_blocks * block_size, free_blocks * block_size FROM pragma_database_size()"
        with self.read() as transaction:
            [(used, free)] = transaction.run(f"{sql} WHERE database_name = 'store'")
        return used, free

    @contextmanager
    def _surviving_a_full_disk(self) -> Iterator[None]:
        """Another program may fill it after the check. If that stops a checkpoint, DuckDB must be opened again."""
        try:
            yield
        except duckdb.Error as error:
            if not (is_disk_full(error) or isinstance(error, duckdb.FatalException)):
                raise
            _log.error("The store cannot be written: %s", error)
            with suppress(duckdb.Error):
                self._reopen()
            if is_disk_full(error):
                raise self.space.full() from None
            raise

    def _reopen(self, replacement: Path | None = None, wait_seconds: float = 10) -> bool:
        """Unless it stays in use for all that time."""
        with self._writing, self._in_use:
            if not self._in_use.wait_for(lambda: not self._users, wait_seconds):
                return False
            self._connection.close()
            try:
                if replacement and not Path(f"{self._path}.wal").exists():  # A log belongs to the old file.
                    replacement.replace(self._path)
                    _sync_folder(self._path.parent)
            finally:
                self._connection, self._writes, self._detached = self._connect(), 0, True
            return True

    def checkpoint(self) -> None:
        """Moves the log into the file. If a reader is in the way or the disk is full, a later checkpoint does it."""
        with self._writing, suppress(duckdb.TransactionException, Failure), self._surviving_a_full_disk():
            if self.space.has_room():
                with self._cursor() as cursor:
                    cursor.execute("CHECKPOINT store")
            else:  # Closing tries it too, and then a failure takes no reader with it.
                with self.space.lent(needed=False):
                    self._reopen()

    def trim(self) -> bool:
        """Call it now and then. It says whether it opened the store anew.

        DuckDB's memory grows with use, and a limit on it would fail large runs. A store that nobody has used since
        the last call keeps less than a busy one.
        """
        with self._writing, suppress(duckdb.Error):  # The next use meets the same fault, and has someone to tell.
            share = 1 if self._used else _SHARE_AT_REST
            cached_bytes, self._used = self.cached_bytes(), False
            if cached_bytes > share * _MOST_CACHED_BYTES or self._writes > share * _MOST_WRITES:
                self.checkpoint()
                return self._reopen(wait_seconds=0.2)
        return False

    def cached_bytes(self) -> int:
        with self._cursor() as cursor:
            return int(cursor.execute("SELECT sum(memory_usage_bytes) FROM duckdb_memory()").fetchall()[0][0])

    def shrink(self) -> None:
        """After a deletion. DuckDB reuses free blocks, but only a new file is without them. Writers wait meanwhile."""
        with self._writing:
            self.checkpoint()
            used, free = self._blocks_bytes()
            with self.read() as transaction:
                # Deleted rows stay in a row group that has others left, and count in the table's estimate.
                sql = "SELECT 1 - (SELECT count(*) FROM blobs) / greatest(estimated_size, 1) FROM duckdb_tables()"
                [(dead,)] = transaction.run(f"{sql} WHERE database_name = 'store' AND table_name = 'blobs'")
            if max(free / max(used + free, 1), dead) >= _FREE_SHARE_TO_SHRINK:
                with suppress(Failure), self.copy() as smaller:  # With no room for that, the free blocks are reused.
                    self._reopen(smaller)

    @contextmanager
    def copy(self) -> Iterator[Path]:
        """A whole store beside this one, as of one moment. It is deleted afterwards."""
        name = f"copy_{secrets.token_hex(6)}"
        path = Path(f"{self._path}.{name}")
        try:
            try:
                self._copy_to(path, name)
            except duckdb.Error as error:
                raise self.space.full() if is_disk_full(error) else error from None
            yield path
        finally:
            for own in (path, Path(f"{path}.wal")):
                own.unlink(missing_ok=True)

    def _copy_to(self, path: Path, name: str) -> None:
        if not self.space.has_room(self._blocks_bytes()[0]):
            raise self.space.full()
        with self._cursor() as cursor:
            _attach(cursor, path, name)
            try:
                cursor.execute(f"BEGIN; COPY FROM DATABASE store TO {name}; COMMIT; CHECKPOINT {name}")
            finally:
                with suppress(duckdb.TransactionException):
                    cursor.rollback()
                cursor.execute(f"DETACH {name}")

    def close(self) -> None:
        with self._writing:
            self._connection.close()


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Not every system can.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
