"""What others install and build on: the wheel, its proto files from Node, and the example distribution."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from pytest import approx

from gridwright.client import Client
from gridwright_dashboard._editor import draft as drafts
from support import browser, forms, processes, sites

ROOT = Path(__file__).parents[1]


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def test_the_wheel_has_every_file_of_the_packages_and_the_protos(wheel):
    sources = [*(ROOT / "proto").rglob("*.proto")]
    expected = {f"gridwright/{own.relative_to(ROOT).as_posix()}" for own in sources}
    for folder in (ROOT / name for name in ("server", "plugins", "dashboard", "datasets")):
        files = (own for own in folder.rglob("*") if own.is_file() and "__pycache__" not in own.parts)
        expected |= {own.relative_to(folder).as_posix() for own in files}
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name} == expected


def test_a_node_client_made_from_the_wheels_protos_alone(wheel, server, client, tmp_path):
    zipfile.ZipFile(wheel).extractall(tmp_path)
    rows = "".join(f"2025-01-{6 + hour // 24:02} {hour % 24:02}:00,1\n" for hour in range(96))
    (tmp_path / "meter.csv").write_text(f"time,kW\n{rows}")
    script, protos = ROOT / "tests/clients/node/client.js", tmp_path / "gridwright/proto"
    seen = json.loads(call("node", script, protos, server.address, tmp_path / "meter.csv"))
    results = client.results(seen["runId"])
    assert (seen["state"], seen["sequences"]) == ("RUN_STATE_SUCCEEDED", [*range(1, results.run.last_sequence + 1)])
    # Four dear hours of 1 kW, from nine tenths of the battery.
    assert seen["best"]["design"]["sizes"][0]["value"] == approx(4 / 0.9)
    assert seen["best"]["costs"]["totalPerYear"] == results.best.costs.total_per_year
    assert (seen["status"], seen["error"]["reason"]) == ("INVALID_ARGUMENT", "INVALID_INPUT")
    assert seen["error"]["violations"][0]["field"] == "assets.battery.soc_min"


def test_the_hydrogen_example_is_installed_listed_given_a_form_sized_operated_and_scored(home, tmp_path):
    """Each night takes 12 kWh, which is 0.6 kg. That is made from 30 kWh in the 12 hours of sun."""
    target = tmp_path / "site"
    pip = sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation"
    call(*pip, "--target", target, ROOT / "examples/hydrogen")
    prices = {"electrolyser_capex_per_kw": 500, "tank_capex_per_kg": 400, "fuel_cell_capex_per_kw": 1000}
    hydrogen = {"kind": "hydrogen", "electrolysis_kwh_per_kg": 50, "fuel_cell_kwh_per_kg": 20, **prices}
    tariff = {"kind": "subscribed_power", "price_per_kwh": 0.2, "subscribed_kw": 0, "surcharge_per_kwh": 0.3}
    document = sites.site(
        [1] * 48, sun=([1] * 12 + [0] * 12) * 2, pv={"size_kw": 5}, tariff=tariff, assets={"h2": hydrogen}
    )
    document |= {"plan": {"method": "optimal"}, "finance": {"years": 15}}

    with processes.serving(home, PYTHONPATH=target) as server, Client(server.address) as client:
        listed = processes.run_json(home, "plugins")
        theirs = [
            own
            for family in ("assets", "tariffs", "metrics")
            for own in listed[family]
            if own["distribution"] == "gridwright-hydrogen"
        ]
        assert [own.get("kind") or own["name"] for own in theirs] == ["hydrogen", "subscribed_power", "hydrogen_share"]
        assert theirs[0]["schema"]["properties"]["tank_kg"]["x-unit"] == "kg"
        shown = forms.every_form(server, drafts.from_revision(client, client.save_scenario(document).id))
        assert {"Tank price (USD/kg)", "Largest (kg)", "Subscribed (kW)"} <= set(shown.labels)

        results = client.study(document)
        row = results.table().iloc[0]
        assert row[["h2.tank_kg", "h2.electrolyser_kw", "h2.fuel_cell_kw"]].tolist() == approx([0.6, 2.5, 1])
        assert (row.hydrogen_share, row.TC) == approx((0.5, (240 + 1250 + 1000) / 15))
        assert client.dispatch(results.run.id, 0)["h2.fuel_cell_kw"].tolist() == approx(([0] * 12 + [1] * 12) * 2)


@pytest.mark.thorough
@pytest.mark.timeout(1200)
@pytest.mark.parametrize(
    ("version", "source"), [("3.11", "wheel"), ("3.13", "git"), ("3.13", "wheel"), ("3.11", "git")]
)
def test_it_installs_outside_the_checkout_and_runs_the_house_and_the_dashboard(
    wheel, home, tmp_path, monkeypatch, version, source
):
    python = os.environ.get(f"PYTHON{version.replace('.', '')}") or shutil.which(f"python{version}")
    if not python or subprocess.run([python, "--version"], capture_output=True).returncode:
        pytest.skip(f"Put python{version} on the path, or name it in PYTHON{version.replace('.', '')}.")
    call(python, "-m", "venv", tmp_path / "venv")
    call(tmp_path / "venv/bin/pip", "install", wheel if source == "wheel" else f"git+{ROOT.as_uri()}", cwd=tmp_path)
    monkeypatch.setattr(processes, "GRIDWRIGHT", str(tmp_path / "venv/bin/gridwright"))
    studied = processes.run_json(home, "study", "house", cwd=tmp_path)
    assert len(studied["candidates"]) == 372
    with browser.dashboard(home, cwd=tmp_path) as dashboard, browser.chromium() as chromium:
        tab = browser.Tab(chromium.new_context(), dashboard.url).open(f"run?run={studied['run']}")
        assert "Pareto front" in tab.charts()[0]
        assert b"What to build" in tab.download("Report")
