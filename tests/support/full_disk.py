"""Fills a disk. As a program it stores twelve blobs there, and deletes them one by one while it keeps the disk full.

It prints how many are still whole after each deletion, and at last the size of the file.
"""

import random
import sys
from contextlib import suppress
from pathlib import Path

from gridwright.store import _blobs
from gridwright.store._codec import Blob
from gridwright.store._database import Database


def fill(disk):
    with suppress(OSError), (disk / "filler").open("ab", buffering=0) as filler:
        while True:
            filler.write(bytes(2**20))


def delete_on_a_full_disk(disk, blob_bytes, in_the_file):
    blobs = [Blob(f"blob {number}", random.Random(number).randbytes(blob_bytes)) for number in range(12)]
    database = Database(disk / "store.duckdb")
    for number, blob in enumerate(blobs):
        with database.write() as transaction:
            _blobs.put(transaction, [blob])
        if number + 1 == in_the_file:
            database.checkpoint()
    while blobs:
        fill(disk)
        database.checkpoint()
        fill(disk)
        with database.write(frees=True) as transaction:
            transaction.run("DELETE FROM blobs WHERE id = ?", blobs.pop().id)
        fill(disk)
        database.shrink()
        with database.read() as transaction:
            ids = [name for (name,) in transaction.run("SELECT DISTINCT id FROM blobs")]
            print(sum(blob in blobs for blob in _blobs.get(transaction, ids).values()))
    database.close()
    print((disk / "store.duckdb").stat().st_size)


if __name__ == "__main__":
    delete_on_a_full_disk(Path(sys.argv[1]), *map(int, sys.argv[2:]))
