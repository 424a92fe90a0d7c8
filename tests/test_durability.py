"""Real servers and workers that are killed, hang, or run out of memory."""

import json
import random
import re
import time
from functools import partial
from pathlib import Path

import psutil
import pytest
import zstandard
from pytest import approx

from gridwright.client import Client, GridwrightError
from gridwright.store import _runs
from gridwright.store._database import Database
from gridwright.v1.common_pb2 import STAGE_PLAN
from gridwright.v1.run_pb2 import RUN_STATE_SUCCEEDED
from support import processes, sites
from support.processes import finish
from support.seeds import seeds

STORES = Path(__file__).with_name("stores")
PLUGINS = {"PYTHONPATH": processes.PLUGINS}


def long_house():
    return sites.house(48, plan={"method": ["daily", "optimal"]})


@pytest.fixture(scope="module")
def undisturbed(client):
    return client.study(long_house())


def planning(event):
    return event.progress.stage == STAGE_PLAN and event.progress.done


def operating(event):
    return event.candidate.HasField("operation")


def test_a_server_killed_in_plan_and_again_in_operate_goes_on_from_what_was_finished(home, undisturbed):
    for moment in (planning, operating, None):
        with processes.serving(home, "--workers", 1, **PLUGINS) as server, Client(server.address) as client:
            if moment is planning:
                done, run_id = client.study(sites.house(2)), client.study(long_house(), wait=False).run.id
            if moment is operating:  # A refused request must not leave the run stopped.
                with pytest.raises(GridwrightError):
                    client.evaluate(run_id, {"nothing": 1})
            if moment:
                next(filter(moment, client.watch(run_id)))
                server.kill()
                continue
            assert finish(client, run_id).candidates == undisturbed.candidates
            assert (client.results(done.run.id), client.run(run_id).goal.automatic_resumes) == (done, 3)
            events = list(client.watch(run_id))
    assert [own.sequence for own in events] == list(range(1, len(events) + 1))
    # Each was announced once as planned, once as operated and once as ranked, so none was done twice.
    assert sorted(own.candidate.index for own in events if own.HasField("candidate")) == sorted([*range(49)] * 3)


@pytest.mark.parametrize("seed", seeds(range(12), 1))
def test_the_store_is_whole_after_a_kill_at_any_moment_of_storing_deleting_and_shrinking(home, undisturbed, seed):
    with processes.serving(home, **PLUGINS) as server, Client(server.address) as client:
        kept, doomed = client.study(sites.house(3)), client.study(sites.fixed(sites.house(30, repeat=6), 2, 2))
        dispatch, run_id = client.dispatch(kept.run.id, 1), client.study(long_house(), wait=False).run.id
        with processes.start(home, "runs", "delete", doomed.run.id):
            time.sleep(random.Random(seed).uniform(0.2, 2.5))
            server.kill()
    processes.stop_server(home)  # The command may have started one.
    with processes.serving(home, **PLUGINS) as server, Client(server.address) as client:
        assert (client.results(kept.run.id), client.dispatch(kept.run.id, 1).equals(dispatch)) == (kept, True)
        assert finish(client, run_id).candidates == undisturbed.candidates
        if doomed.run.id in [own.id for own in client.runs()]:
            assert len(client.dispatch(doomed.run.id, 0)) == 30 * 24 * 6
    assert not list(home.glob("*copy*"))


def test_a_cancelled_sweep_is_resumed_with_its_finished_points_also_those_out_of_turn(client, run, tmp_path):
    def points():
        return {own.id: own for own in client.runs() if own.sweep_id == run_id}

    vary = {"assets.odd.until": [str(tmp_path), str(tmp_path / "open"), str(tmp_path.parent)]}
    run_id = client.sweep(trouble("wait", until=str(tmp_path)), vary, wait=False).run.id
    first = next(own.candidate for own in client.watch(run_id) if own.HasField("candidate"))
    processes.wait_until(lambda: sum(own.state == RUN_STATE_SUCCEEDED for own in points().values()) == 2)
    client.cancel(run_id)
    assert f"gridwright runs resume {run_id}" in run("runs", "show", run_id).stdout
    before, _ = points(), (tmp_path / "open").touch()
    assert json.loads(run("runs", "resume", run_id, "--json").stdout)["state"] == "succeeded"
    again, second, third = client.results(run_id).candidates
    assert (again, second.costs, third.costs, points().keys()) == (first, first.costs, first.costs, before.keys())
    assert points()[third.point.run_id].operate_seconds == before[third.point.run_id].operate_seconds


def test_resuming_what_is_done_changes_nothing_and_a_plan_can_be_taken_further(client):
    planned = client.plan(sites.house(2))
    assert client.resume(planned.run.id).candidates == planned.candidates
    assert client.resume(planned.run.id, "evaluate").candidates == client.study(sites.house(2)).candidates


def test_a_killed_workers_task_is_done_again(server, client, undisturbed):
    run_id = client.study(long_house(), wait=False).run.id
    next(filter(operating, client.watch(run_id)))
    for worker in processes.workers_of(server):
        worker.kill()
    assert finish(client, run_id).candidates == undisturbed.candidates


def trouble(does, **keys):
    return sites.fixed(sites.house(1, assets={"odd": {"kind": "trouble", "does": does, **keys}}), 1, 1)


def test_a_plugin_that_hangs_is_named_and_fails_its_own_run_alone(home, tmp_path):
    slow, hung = sites.fixed(sites.house(1), 1, 1), "did not return within 3 s"
    slow["assets"]["slow"] = slow["assets"].pop("pv")
    cases = {
        "assets.odd: the plugin 'trouble'": trouble("spin", until=str(tmp_path / "pid")),
        "the plugin 'touchy'": slow,
    }
    with processes.serving(home, "--plugin-seconds", 3, **PLUGINS) as server, Client(server.address) as client:
        runs = {who: client.study(document, wait=False).run.id for who, document in cases.items()}
        bystander = client.study(sites.house(2), wait=False).run.id
        with pytest.raises(GridwrightError, match=f"assets.grid: the plugin 'stalling' {hung}"):
            client.save_scenario(sites.site([1, 1], tariff={"kind": "stalling"}))
        for who, run_id in runs.items():
            error = finish(client, run_id).run.error
            assert (error.reason, f"{who} {hung}" in error.message) == ("PLUGIN_HUNG", True), error.message
        assert finish(client, bystander).run.state == RUN_STATE_SUCCEEDED


def test_so_is_one_that_hoards_memory_be_it_in_a_run_on_saving_at_a_swept_value_or_over_a_file(home):
    with processes.serving(home, "--worker-memory-mb", 400, **PLUGINS) as server, Client(server.address) as client:
        for field, call in (
            ("assets.odd", lambda: client.study(trouble("hoard"))),
            ("assets.odd", lambda: client.save_scenario(trouble("hoard", when="saving"))),
            ("sweep", lambda: client.sweep(trouble("hoard", when="never"), {"assets.odd.when": ["validating"]})),
        ):
            with pytest.raises(GridwrightError, match=f"{field}: the plugin 'trouble' took more than 400 MB") as raised:
                call()
            assert raised.value.reason == "OUT_OF_MEMORY"
        files = {"hoard": b"", "load.csv": b"time,kW\n2025-01-01 00:00,1\n2025-01-01 01:00,1\n"}
        for call in (partial(client.bill, "load.csv", "hoard"), partial(client.draft_scenario, ["hoard"])):
            with pytest.raises(GridwrightError, match="tariff: the plugin 'stalling' took more than 400 MB"):
                call(files=files)
        assert client.study(sites.house(2)).best


def test_no_worker_outlives_its_server_even_where_python_never_gets_a_turn(home, tmp_path):
    with processes.serving(home, **PLUGINS) as server, Client(server.address) as client:
        client.study(trouble("spin", until=str(tmp_path / "pid")), wait=False)
        processes.wait_until(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text())
        family = psutil.Process(server.pid).children(recursive=True)
        assert int((tmp_path / "pid").read_text()) in [own.pid for own in family]
        server.kill()
        try:
            processes.wait_until(lambda: not any(map(processes.is_running, family)), 20)
        finally:
            for own in filter(processes.is_running, family):
                own.kill()


def test_when_cancel_returns_the_solve_has_ended(server, client):
    def seconds():
        return {own: sum(own.cpu_times()[:2]) for own in processes.workers_of(server)}

    before, run_id = seconds(), client.study(sites.hard_milp(), wait=False).run.id
    [solving] = processes.wait_until(lambda: [own for own, now in seconds().items() if now - before.get(own, 2) > 2])
    client.cancel(run_id)
    assert not processes.is_running(solving)


def test_deleted_runs_give_their_space_back_and_a_backup_opens_elsewhere(home, tmp_path):
    store, elsewhere = home / "store.duckdb", tmp_path / "elsewhere"
    with Client(home=home) as client:
        kept = client.study(sites.house(2))
        dispatch, small = client.dispatch(kept.run.id, 0), store.stat().st_size
        big = client.study(sites.noisy_load(300_000)).run
        assert store.stat().st_size > small + 4e6
        assert processes.run(home, "backup", elsewhere / "store.duckdb").returncode == 0
        assert "exists" in processes.run(home, "backup", elsewhere / "store.duckdb").stderr
        client.delete_run(big.id)
        client.delete_scenario(big.revision_id)
        assert store.stat().st_size <= small
        assert client.dispatch(kept.run.id, 0).equals(dispatch)
        assert client.study(sites.house(2)).candidates == kept.candidates
    with processes.serving(elsewhere) as server, Client(server.address) as client:
        assert (client.results(kept.run.id), len(client.dispatch(big.id, 0))) == (kept, 300_000)


def first_format(home):
    """Puts such a store in the folder, and gives what is known of it."""
    home.mkdir()
    (home / "store.duckdb").write_bytes(zstandard.decompress((STORES / "format-1.duckdb.zst").read_bytes()))
    return json.loads((STORES / "format-1.json").read_text())


def test_a_run_that_is_resumed_with_another_solver_says_so(home):
    run_id, database = first_format(home)["planned"], Database(home / "store.duckdb")
    with database.write() as transaction:
        run = _runs.get(transaction, run_id)
        run.versions["scip"] = "0.1"
        _runs.update(transaction, run, [])
    database.close()
    with Client(home=home) as client:
        assert re.search(r"resumed with .*scip [\d.]+ in place of 0\.1", " ".join(client.resume(run_id).warnings))


def test_a_store_of_the_first_format_opens_whole_and_its_plan_can_be_resumed(home):
    known = first_format(home)
    with Client(home=home) as client:
        studied = client.results(known["studied"]["run"])
        assert studied.to_dict() == known["studied"]
        assert client.dispatch(studied.run.id, 2)["grid.import_kw"].tolist() == known["import_kw"]
        assert client.file(client.revision(studied.run.revision_id).files["meter.csv"]).startswith(b"time,kW")
        assert client.results(known["swept"]).table()["assets.pv.capex_per_kw"].tolist() == [500, 900]
        assert client.resume(known["planned"]).table().TC.tolist() == approx(studied.table().TC.tolist())
