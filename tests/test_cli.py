"""The commands, against the shared server."""

import csv
import json
import os
import pty
import re
import signal
import subprocess
import sys
from contextlib import suppress
from functools import partial

import pytest
from pytest import approx

from gridwright.v1.run_pb2 import RUN_STATE_CANCELLED, RUN_STATE_RUNNING
from support import processes, sites


@pytest.fixture
def run_json(server, shared_home, tmp_path):
    return partial(processes.run_json, shared_home, cwd=tmp_path)


def sunny(capex_per_kw=1000, **keys):
    """2 kW at 0.10 costs 1,752 a year. PV covers half of it."""
    pv = {"size_kw": 4, "capex_per_kw": capex_per_kw, "life_years": 20}
    return sites.site([2] * 24, sun=[0.25] * 24, pv=pv, tariff=sites.flat(0.1), site={"currency": "EUR"}, **keys)


def test_the_table_has_units_and_a_sentence_on_cost_and_savings(run, write):
    done = run("study", write(sunny()))
    assert re.search(r"kW +EUR +EUR/yr +EUR/yr +%\n.*\n +1\* +0 +4.000 +4,000 +1,076 +876.0 +0.0\n", done.stdout)
    sentence = "4.000 kW of pv, costs 4,000 EUR to build and 1,076 EUR a year all told, and saves 676 EUR a year"
    assert sentence in done.stdout
    assert "Operate 1/1" in done.stderr
    assert "Warning: time:" in done.stderr


def test_a_loss_a_missing_baseline_and_a_broken_limit_are_said(run, write):
    assert "saves nothing: that is 124 EUR a year more than the 1,752 EUR" in run("study", write(sunny(5000))).stdout
    alone = run("study", write(sunny()), "--set", "assets.grid=null").stdout
    assert "no baseline" in alone
    assert "It breaks limits.max_lpsp: it sheds 8,760 kWh a year, 50% of demand" in alone


def test_json_of_a_study_is_what_show_gives(run_json, write):
    document = run_json("study", write(sunny()), "--set", "assets.grid=null", "--set", "assets.pv.size_kw=8")
    [candidate] = document["candidates"]
    assert set(document["seconds"]) == {"plan", "operate", "evaluate"}
    assert (candidate["sizes"], candidate["rank"]) == ({"pv": 8}, 1)
    assert candidate["design"] == {"sizes": {"pv": {"size_kw": {"value": 8, "unit": "kW"}}}}
    assert (candidate["metrics"]["TC"], candidate["metrics"]["TOS"]) == (approx(400), None)
    assert run_json("runs", "show", document["run"]) == document
    assert run_json("runs", "watch", document["run"]) == document


def test_stage_by_stage_gives_what_a_study_gives(run, run_json, write):
    scenario = write(sites.house(6))
    planned = run_json("plan", scenario)
    assert all("metrics" not in own and own["objective"] > 0 and own["gap"] == 0 for own in planned["candidates"])
    assert f"Next: gridwright operate {planned['run']}" in run("runs", "show", planned["run"]).stdout
    assert f"Next: gridwright evaluate {planned['run']}" in run("operate", planned["run"]).stdout
    assert run_json("evaluate", planned["run"])["candidates"] == run_json("study", scenario)["candidates"]
    assert "The cheapest candidate" in run("evaluate", planned["run"], "--weight", "PGI=1").stdout


def test_runs_and_scenarios_are_listed_and_deleted(run, run_json, write):
    document = run_json("study", write(sunny(name="Short-lived")))
    assert run_json("runs", "list")["runs"][0]["run"] == document["run"]
    assert "had already ended" in run("runs", "cancel", document["run"]).stdout
    assert run_json("scenarios", "list")["scenarios"][0]["revision"] == document["revision"]
    assert "name: Short-lived" in run("scenarios", "show", document["revision"]).stdout
    assert run("runs", "delete", document["run"]).returncode == 0
    assert run("scenarios", "delete", document["revision"]).returncode == 0
    assert "Short-lived" not in run("runs", "list").stdout + run("scenarios", "list").stdout


def test_users_text_stays_text_on_the_terminal_and_in_a_spreadsheet(run, run_json, write, tmp_path):
    document = sunny(name="[/bold] :smile: \x1b[2J")
    document["assets"]["=1+1[/i]"] = document["assets"].pop("pv")
    run_id = run_json("study", write(document))["run"]
    for shown in (run("runs", "show", run_id).stdout, run("runs", "list").stdout):
        assert r"[/bold] :smile: \x1b[2J" in shown
    run("export", run_id, "out.csv", "--dispatch", "best")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [float(row["'=1+1[/i].output_kw"]) for row in rows] == [1] * 24
    assert rows[0]["time"] == "2025-01-06 00:00:00+00:00"


def test_export_replaces_a_file_only_when_told(run, studied, tmp_path):
    (tmp_path / "out.csv").write_text("mine")
    assert run("export", studied.run.id, "out.csv").returncode == 2
    assert (tmp_path / "out.csv").read_text() == "mine"
    run("export", studied.run.id, "out.csv", "--force")
    rows = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert [float(row["TC"]) for row in rows] == studied.table().TC.tolist()


def test_correlations(run, run_json, studied):
    pearson = run_json("correlations", studied.run.id)["correlations"]
    assert (pearson["PGI"]["PGD"], pearson["LPSP"]["TC"]) == (approx(-1), None)
    assert re.search(rf"PGI +{pearson['PGI']['pv.size_kw']:.2f}", run("correlations", studied.run.id).stdout)


def test_plugins(run, run_json):
    assert re.search(r"flywheel +extras", run("plugins").stdout)
    assert re.search(r"charge_efficiency +fraction +1.0", run("plugins", "battery").stdout)
    assert {"name": "TC", "better": "less"}.items() <= next(
        own for own in run_json("plugins")["metrics"] if own["name"] == "TC"
    ).items()


def test_a_copied_example_is_the_example(run, run_json):
    assert "house" in run("examples").stdout
    assert run_json("examples", "house", "mine")["files"] == ["mine/house.yaml", "mine/house.csv"]
    assert run("examples", "house", "mine").returncode == 2
    copied, bundled = (run_json("plan", scenario, "--set", "time.days=3") for scenario in ("mine/house.yaml", "house"))
    assert copied["revision"] == bundled["revision"]


def test_the_server_option_goes_before_or_after_the_command(server, studied, home):
    for arguments in (["--server", server.address, "runs", "list"], ["runs", "list", "--server", server.address]):
        assert studied.run.id in processes.run(home, *arguments, http_proxy="http://127.0.0.1:9").stdout
    assert not home.exists()


def test_ctrl_c_cancels_the_run_and_says_how_to_go_on(shared_home, client, gate, write):
    with processes.start(shared_home, "study", write(gate[0]), "--json") as command:
        next(line for line in command.stderr if line.startswith("Plan 6/6"))
        processes.wait_until(lambda: client.runs()[0].completed_stage)
        os.killpg(command.pid, signal.SIGINT)
        out, err = command.communicate()
    latest = client.runs()[0]
    assert (command.returncode, out, latest.state) == (130, "", RUN_STATE_CANCELLED)
    assert err.splitlines()[-1].endswith(f"go on with: gridwright runs resume {latest.id}")


def test_a_run_is_cancelled_from_another_command_and_not_by_a_watcher(run, shared_home, client, gate, write):
    with processes.start(shared_home, "study", write(gate[0])) as command:
        run_id = re.match(r"Run (\w+)", command.stderr.readline())[1]
        with processes.start(shared_home, "runs", "watch", run_id) as watcher:
            watcher.stderr.readline()
            watcher.send_signal(signal.SIGINT)
            watcher.communicate()
        assert client.results(run_id).run.state == RUN_STATE_RUNNING
        assert "is cancelled" in run("runs", "cancel", run_id).stdout
        assert "was cancelled" in command.communicate()[1]
    assert command.returncode == 1


def test_a_terminal_gets_bars_while_standard_output_stays_json(server, shared_home, write):
    ours, theirs = pty.openpty()
    command = [processes.GRIDWRIGHT, "study", write(sunny()), "--json"]
    environment = processes.environment(shared_home, TERM="xterm")
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:
            while part := terminal.read(4096):
                shown += part
        assert json.load(process.stdout)["state"] == "succeeded"
    assert re.search("Operate.*━", shown.decode())


def test_help_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", "-m", "gridwright.cli", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"grpc", "numpy", "pandas", "pydantic", "pyomo", "duckdb"}
