"""What the store keeps in DuckDB's cache, by DuckDB's own count of its blocks."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from gridwright.api import _memory
from gridwright.store import _blobs, _database
from gridwright.store._codec import Blob
from gridwright.store._database import Database
from support import processes

MB = 10**6


def noise(count, seed):
    random = np.random.default_rng(seed)
    return [Blob.of_bytes(random.bytes(10_000)) for _ in range(count)]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A store of 80 MB, and its blobs in the order that they were written."""
    path, blobs = tmp_path_factory.mktemp("store") / "store.duckdb", noise(8000, 0)
    with closing(Database(path)) as database, database.write() as transaction:
        _blobs.put(transaction, blobs)
    return path, blobs


@pytest.fixture
def database(stored):
    with closing(Database(stored[0])) as opened:
        yield opened


def read(database, blobs):
    with database.read() as transaction:
        assert _blobs.get(transaction, [own.id for own in blobs]) == {own.id: own for own in blobs}


@pytest.mark.parametrize("count", [10, 60, 300])
def test_reading_some_series_does_not_load_the_others(database, stored, count):
    read(database, [stored[1][0], *stored[1][-count:]])
    assert database.cached_bytes() < 20 * MB


@pytest.mark.parametrize("count", [3, 2000])
def test_a_transaction_reads_its_own_blobs_beside_stored_ones(tmp_path, count):
    old, new = noise(count, 1), noise(count, 2)
    with closing(Database(tmp_path / "store.duckdb")) as database:
        with database.write() as transaction:
            _blobs.put(transaction, old)
        with database.write() as transaction:
            _blobs.put(transaction, new)
            for chosen in (new[-1:], [old[1], new[1]], old + new):
                assert _blobs.get(transaction, [own.id for own in chosen]) == {own.id: own for own in chosen}


def test_a_busy_store_keeps_its_cache_and_one_at_rest_gives_it_up(database, stored):
    read(database, stored[1])
    assert (database.trim(), database.cached_bytes() > 80 * MB) == (False, True)
    assert [database.trim() for _ in range(4)] == [False, True, False, False]  # Asking was a use.
    assert database.cached_bytes() < 5 * MB
    read(database, stored[1])


def test_a_busy_store_gives_up_a_cache_beyond_its_bound_but_not_under_a_reader(database, stored, monkeypatch):
    monkeypatch.setattr(_database, "_MOST_CACHED_BYTES", 50 * MB)
    read(database, stored[1])
    with database.read() as transaction:
        assert not database.trim()
        assert transaction.run("SELECT count(DISTINCT id) FROM blobs") == [(8000,)]
    assert (database.trim(), database.cached_bytes() < 5 * MB) == (True, True)


def test_trimming_among_writers_and_readers_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(_database, "_MOST_WRITES", 4)
    monkeypatch.setattr(_memory, "_PERIOD_SECONDS", 0.01)
    shares, trimmed = [noise(25, seed) for seed in range(3)], []

    def work(blobs):
        for blob in blobs:
            with database.write() as transaction:
                _blobs.put(transaction, [blob])
            read(database, [blob])

    with closing(Database(tmp_path / "store.duckdb")) as database:
        trim = database.trim
        monkeypatch.setattr(database, "trim", lambda: trimmed.append(trim()) or trimmed[-1])
        with _memory.trimming(database), ThreadPoolExecutor(3) as threads:
            list(threads.map(work, shares))
            processes.wait_until(lambda: any(trimmed))
    with closing(Database(tmp_path / "store.duckdb")) as database:
        read(database, [blob for own in shares for blob in own])
