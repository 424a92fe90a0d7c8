"""The same runs on a real Dask cluster."""

import os
import re
import signal
import time

import psutil
import pytest

from gridwright.client import Client
from gridwright.v1.run_pb2 import RUN_STATE_CANCELLED
from support import cluster, processes, sites

PLUGINS = {"PYTHONPATH": processes.PLUGINS}


def test_two_workers_of_which_one_is_killed_give_what_the_local_pool_gives(client, home, tmp_path):
    document = sites.house(40, plan={"method": ["daily", "optimal"]})
    with cluster.cluster(tmp_path) as dask:
        doomed, survivor, _ = dask.add_worker(**PLUGINS), dask.add_worker(**PLUGINS), dask.wait_for(2)
        flags = "--executor", "dask", "--scheduler", dask.address
        with processes.serving(home, *flags, **PLUGINS) as server, Client(server.address) as remote:
            run = remote.study(document, wait=False).run
            next(own for own in remote.watch(run.id) if own.candidate.HasField("operation"))
            cluster.kill(doomed)
            list(remote.watch(run.id))
            assert (run.workers, remote.results(run.id).candidates) == (2, client.study(document).candidates)
            assert any("A worker died" in line for line in server.log)
            assert not processes.workers_of(server)

            # Plan, Operate and a second run all have the same long series.
            del server.log[:]
            long = sites.site(
                sites.weather(400)[0], assets={"diesel": {"kind": "diesel", "size_kw": 9}}, plan={"method": "optimal"}
            )
            results = [remote.study(long) for _ in range(2)]
            remote.totals(results[1].run.id, 0)
            sent_kb = [int(own) for own in re.findall(r"Sent (\d+) kB", "".join(server.log))]
            assert sum(own > 400 * 24 * 8 / 1000 for own in sent_kb) == 1 < len(sent_kb)

            os.killpg(survivor.pid, signal.SIGSTOP)  # As when its machine loses power: no connection is closed.
            frozen = remote.plan(long, wait=False).run.id
            time.sleep(1)
            assert remote.cancel(frozen).state == RUN_STATE_CANCELLED
            os.killpg(survivor.pid, signal.SIGCONT)

            spinning = tmp_path / "pid"
            spin = {"odd": {"kind": "trouble", "does": "spin", "until": str(spinning)}}
            for end in (remote.cancel, lambda _: server.kill()):
                spinning.write_text("")
                run_id = remote.study(sites.fixed(sites.house(1, assets=spin), 1, 1), wait=False).run.id
                process = psutil.Process(int(processes.wait_until(spinning.read_text)))
                assert survivor.pid in [own.pid for own in process.parents()]
                end(run_id)
                processes.wait_until(lambda process=process: not processes.is_running(process))


@pytest.mark.parametrize("joins", ["before", pytest.param("later", marks=pytest.mark.thorough)])
def test_a_worker_with_other_plugins_is_refused(home, tmp_path, joins):
    said = r"worker tcp://\S+ is refused: extras is missing there and 1\.0 \(\w+\) here"
    with cluster.cluster(tmp_path) as dask:
        flags = "--executor", "dask", "--scheduler", dask.address
        if joins == "before":
            dask.add_worker(), dask.wait_for(1)
            done = processes.run(home, "serve", "--port", 0, *flags, **PLUGINS)
            assert (done.returncode, bool(re.search(said, done.stderr))) == (2, True)
            return
        with processes.serving(home, *flags, **PLUGINS) as server, Client(server.address) as client:
            stranger, _ = dask.add_worker(), dask.add_worker(**PLUGINS)
            processes.wait_until(lambda: re.search(said, "".join(server.log)))
            assert client.study(sites.house(4)).best
            assert not [
                own for own in psutil.Process(stranger.pid).children(True) if own.nice() > psutil.Process().nice()
            ]
