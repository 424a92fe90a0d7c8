"""A data folder whose disk is full, through another program or through the store itself."""

import random
import shlex
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from gridwright._errors import Failure
from gridwright.client import Client, GridwrightError
from gridwright.store import _blobs
from gridwright.store._codec import Blob
from gridwright.store._database import Database
from gridwright.v1.run_pb2 import RUN_STATE_FAILED
from support import full_disk, processes, sites


@contextmanager
def on_a_small_disk(home, script, **variables):
    """Runs a shell script, for which the folder is a disk of 64 MB."""
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"], capture_output=True).returncode:
        pytest.skip("This system gives no mount namespace.")
    home.mkdir()
    mount = f"mount -t tmpfs -o size=64m none {shlex.quote(str(home))}"
    options = {"env": processes.environment(home, **variables), "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(["unshare", "-rm", "sh", "-ec", f"{mount}; {script}"], **options) as shell:
        try:
            yield shell
        finally:
            if shell.poll() is None:
                for own in [*psutil.Process(shell.pid).children(), shell]:
                    own.kill()


def test_a_full_disk_is_said_and_loses_nothing(home, gate):
    """This process reaches the server's disk through /proc, and takes all the room that it finds after each step."""
    serve = f"{processes.GRIDWRIGHT} serve --port 0"
    with on_a_small_disk(home, f"{serve} || exec {serve}", PYTHONPATH=processes.PLUGINS) as shell:
        with Client(shell.stdout.readline().split()[3]) as client:
            disk = Path(f"/proc/{shell.pid}/root{home}")
            done, doomed = client.study(sites.house(2)), client.study(sites.house(2, seed=1))
            run_id = client.study(gate[0], wait=False).run.id
            processes.wait_until(lambda: client.run(run_id).completed_stage)
            full_disk.fill(disk)
            gate[1]()
            stopped = processes.finish(client, run_id)
            assert (stopped.run.state, stopped.run.error.reason) == (RUN_STATE_FAILED, "DISK_FULL")
            full_disk.fill(disk)
            with pytest.raises(GridwrightError, match=r"data folder, .*, is full"):
                client.save_scenario(sites.house(3))
            full_disk.fill(disk)
            client.delete_run(doomed.run.id)
            full_disk.fill(disk)
        psutil.Process(shell.pid).children()[0].kill()
        with Client(shell.stdout.readline().split()[3]) as client:
            assert (client.results(done.run.id), client.results(run_id)) == (done, stopped)
            with pytest.raises(GridwrightError, match=doomed.run.id):
                client.run(doomed.run.id)
            (disk / "filler").unlink()
            assert len(client.resume(run_id).table().TC.dropna()) == 6


@pytest.mark.parametrize(
    ("blob_bytes", "in_the_file", "most_file_bytes"),
    [
        pytest.param(1_200_000, 12, 1_000_000, id="no log"),
        pytest.param(1_200_000, 0, 5_000_000, id="a log that is larger than the reserve"),
        pytest.param(1_400_000, 0, 5_000_000, id="a log that is due for a checkpoint"),
    ],
)
def test_deleting_goes_on_while_another_program_takes_all_free_room(home, blob_bytes, in_the_file, most_file_bytes):
    script = shlex.join([sys.executable, full_disk.__file__, str(home), str(blob_bytes), str(in_the_file)])
    with on_a_small_disk(home, script) as shell:
        *whole, file_bytes = map(int, shell.communicate()[0].split())
    assert (shell.returncode, whole) == (0, list(range(11, -1, -1)))
    assert file_bytes <= most_file_bytes  # It shrinks, or has taken no more than half of the reserve.


def test_a_store_that_has_filled_its_disk_has_room_again_after_a_deletion_and_spares_other_files(tmp_path, monkeypatch):
    """The disk holds 140 MB. Too much is left in the store for a smaller copy to fit beside it."""

    def usage(_):
        return SimpleNamespace(free=140e6 - sum(own.stat().st_size for own in tmp_path.iterdir()))

    def store(name):
        with database.write() as transaction:
            _blobs.put(transaction, [Blob(name, random.Random(name).randbytes(8_000_000))])
        database.checkpoint()

    monkeypatch.setattr(shutil, "disk_usage", usage)
    (tmp_path / "copy-monday.duckdb").touch()
    database = Database(tmp_path / "store.duckdb")
    with pytest.raises(Failure, match="is full"):
        list(map(store, "abcdefghijklmnopqrstuvwxyz"))
    with database.write(frees=True) as transaction:
        transaction.run("DELETE FROM blobs WHERE id < 'e'")
    database.shrink()
    store("more")
    database.close()
    assert (tmp_path / "copy-monday.duckdb").exists()
