"""Servers that commands start and that people start: finding, sharing, stopping, and the store between them."""

import json
import re
import signal

import duckdb
import psutil
import pytest

from gridwright._errors import Failure
from gridwright.client import Client
from gridwright.store import _format
from gridwright.store._database import Database
from support import processes, sites
from support.seeds import seeds


def family(home):
    server = psutil.Process(processes.record(home)["pid"])
    return [server, *server.children(recursive=True)]


def gone(members):
    return not any(map(processes.is_running, members))


def until_planned(command):
    run_id = command.stderr.readline().split()[1].rstrip(":")
    next(line for line in command.stderr if line.startswith("Plan 6/6"))
    return run_id


def test_commands_started_together_share_one_server_that_leaves_when_idle(home, write):
    scenario = write(sites.house(4))
    commands = [processes.start(home, "study", scenario, "--json") for _ in range(3)]
    documents = [json.loads(command.communicate()[0]) for command in commands]
    members = family(home)
    listening = [own.laddr.ip for own in members[0].net_connections() if own.status == psutil.CONN_LISTEN]
    assert {address.removeprefix("::ffff:") for address in listening} == {"127.0.0.1"}
    processes.wait_until(lambda: gone(members))
    assert not (home / "server.json").exists()
    assert (home / "server.log").read_text().count("listens on") == 1
    assert processes.run_json(home, "runs", "show", documents[0]["run"]) == documents[0]


@pytest.mark.thorough
def test_a_server_does_not_end_under_a_run_or_a_client(home, tmp_path, gate, write):
    document, go_on = gate
    with processes.start(home, "study", write(document), PYTHONPATH=processes.PLUGINS) as command:
        run_id = until_planned(command)
        command.kill()
    with Client(home=tmp_path / "attached") as attached:
        # A third server, with no run and no client, shows when the idle time has passed.
        processes.run(tmp_path / "idle", "runs", "list")
        processes.wait_until(lambda: not (tmp_path / "idle" / "server.json").exists())
        assert attached.runs() == []
    processes.stop_server(tmp_path / "attached")
    go_on()
    assert processes.run_json(home, "runs", "watch", run_id, PYTHONPATH=processes.PLUGINS)["state"] == "succeeded"


@pytest.mark.parametrize("how", seeds([signal.SIGTERM, signal.SIGKILL], 1))
def test_a_run_whose_server_ends_is_marked_and_can_go_on(home, gate, write, how):
    document, go_on = gate
    plugins = {"PYTHONPATH": processes.PLUGINS}
    with processes.start(home, "study", write(document), **plugins) as command:
        run_id = until_planned(command)
        processes.wait_until(lambda: processes.run_json(home, "runs", "show", run_id, **plugins)["completed_stage"])
        members = family(home)
        members[0].send_signal(how)
        assert "Traceback" not in command.communicate()[1]
    assert command.returncode == 1
    processes.wait_until(lambda: gone(members))
    shown = processes.run_json(home, "runs", "show", run_id, **plugins)
    assert (shown["state"], len(shown["candidates"])) == ("failed", 6)
    assert "server stopped" in shown["error"]
    go_on()
    assert processes.run_json(home, "operate", run_id, **plugins)["completed_stage"] == "operate"


def test_serve_stops_on_ctrl_c_and_refuses_a_port_in_use(home, tmp_path):
    with processes.serving(home) as server:
        second = processes.run(tmp_path / "other", "serve", "--port", server.address.split(":")[1])
        assert second.returncode == 2
        assert re.fullmatch("Error: port: .* may be in use. Choose another.\n", second.stderr)
        members = family(home)
        server.send_signal(signal.SIGINT)
        assert server.wait() == 0
    processes.wait_until(lambda: gone(members))


@pytest.mark.thorough
def test_the_hosts_zone_and_locale_change_nothing(home, client, write):
    scenario = write(sites.house(4, site={"timezone": "Europe/Berlin", "currency": "€"}, name="Zürich"))
    abroad = {"TZ": "Pacific/Kiritimati", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    there, here = processes.run_json(home, "study", scenario, **abroad), client.study(scenario).to_dict()
    for candidate in here["candidates"]:
        del candidate["metrics"]["peak_import"], candidate["metrics"]["touchy"]
    assert there["candidates"] == here["candidates"]
    assert "The best design" in processes.run(home, "runs", "show", there["run"], **abroad).stdout


def test_a_data_folder_that_cannot_be_used_is_named(tmp_path):
    (tmp_path / "file").touch()
    done = processes.run(tmp_path / "file", "runs", "list")
    assert done.returncode == 2
    assert "GRIDWRIGHT_HOME" in done.stderr


def test_a_newer_store_is_refused_untouched(home):
    home.mkdir()
    database = Database(home / "store.duckdb")
    with database.write() as transaction:
        transaction.run("UPDATE meta SET format_version = 99")
    database.close()
    before = (home / "store.duckdb").read_bytes()
    done = processes.run(home, "runs", "list")
    assert (done.returncode, (home / "store.duckdb").read_bytes()) == (2, before)
    assert "has format 99" in done.stderr


def test_a_migration_runs_once_and_one_that_fails_changes_nothing(tmp_path, monkeypatch):
    path, released = tmp_path / "it's.duckdb", list(_format.MIGRATIONS)

    def open_with(sql):
        monkeypatch.setattr(_format, "MIGRATIONS", [*released, lambda connection: connection.execute(sql)])
        Database(path).close()

    Database(path).close()
    with pytest.raises(Failure, match="cannot be opened"):
        open_with("CREATE TABLE notes AS SELECT 1; SELECT * FROM nowhere")
    for _ in range(2):
        open_with("CREATE TABLE notes AS SELECT 2")
    with duckdb.connect(path, read_only=True) as store:
        assert store.sql("SELECT * FROM notes, meta").fetchall() == [(2, len(released) + 1)]


@pytest.mark.thorough
def test_deleting_a_run_drops_its_series_and_keeps_those_it_shares(home):
    with Client(home=home) as client:
        first, twin, other = (client.study(sites.house(4, seed)).run for seed in (0, 0, 1))
        dispatch = client.dispatch(twin.id, 2)
        client.delete_run(first.id)
        assert client.dispatch(twin.id, 2).equals(dispatch)
        for run in (twin, other):
            client.delete_run(run.id)
            client.delete_scenario(run.revision_id)
    assert processes.filled_tables(home) == ["meta"]
