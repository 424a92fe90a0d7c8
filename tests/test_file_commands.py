"""inspect, bill and init, through the real command and server."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridwright.client import GridwrightError
from gridwright.sdk import Series
from gridwright.v1.file_service_pb2 import SeriesFile
from support import processes, weather_files
from support.billing import schedules
from support.sites import weather

RATE = {
    "energyratestructure": [[{"rate": 0.1}], [{"rate": 0.3}]],
    **schedules("energy", lambda month, hour: int(hour == 18)),
    "flatdemandstructure": [[{"rate": 10}]],
    "fixedmonthlycharge": 5,
}
STAMPS = pd.date_range("2024-10-20", "2024-11-10", freq="h", tz="America/New_York", inclusive="left")
LOAD_KW = weather(22)[0][: len(STAMPS)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("files")
    rows = (f"{at:%m/%d/%Y;%H:%M};{own * 1000:.0f};{own * 250:.2f}\n" for at, own in zip(STAMPS, LOAD_KW, strict=True))
    (path / "my meter.csv").write_text("Date;Time;Use (Wh);Solar (Wh)\n" + "".join(rows), encoding="utf-16")
    (path / "site.epw").write_bytes(weather_files.epw())
    (path / "rate.json").write_text(json.dumps({"items": [RATE]}))
    (path / "tariffs").mkdir()
    (path / "tariffs" / "netted.yaml").write_text("kind: urdb\nfile: ../rate.json\nnet_metering: {}\n")
    return path


@pytest.fixture
def run(server, shared_home, folder):
    return lambda *arguments: processes.run(shared_home, *arguments, cwd=folder)


def as_json(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


METER = "my meter.csv", "--column", "use", "--timezone", "America/New_York"


def test_inspect_tells_what_it_found(run):
    found = as_json(run("inspect", *METER, "--json"))
    expected = {"format": "csv", "kind": "load", "steps": 505, "step_minutes": 60, "unit": "Wh", "gaps": []}
    assert found | expected == found
    assert (found["total_kwh"], found["peak_kw"]) == approx((LOAD_KW.sum(), LOAD_KW.max()))
    assert (found["start"], found["end"]) == ("2024-10-20T00:00-04:00", "2024-11-10T00:00-05:00")
    assert "global irradiation  1,566 kWh/m2" in run("inspect", "site.epw").stdout


def test_inspect_names_the_option_that_settles_a_doubt(run):
    for arguments, option in ((METER[:1], "--column"), (METER[:3], "--timezone")):
        done = run("inspect", *arguments, "--json")
        assert (done.returncode, done.stdout, option in done.stderr) == (2, "", True)


def test_bill_gives_the_months_and_their_sum(run):
    found = as_json(run("bill", "--load", *METER, "--tariff", "rate.json", "--json"))
    shares, october = np.array([12 / 31, 9 / 30]), STAMPS.month == 10
    energy = (LOAD_KW * np.where(STAMPS.hour == 18, 0.3, 0.1)).sum()
    demand = 10 * shares @ [LOAD_KW[october].max(), LOAD_KW[~october].max()]
    assert [found[part] for part in ("energy", "demand", "fixed")] == approx([energy, demand, 5 * shares.sum()])
    assert [own["month"] for own in found["months"]] == ["2024-10", "2024-11"]
    assert found["total"] == approx(sum(own["total"] for own in found["months"]))

    generation = "--generation", METER[0], "--generation-column", "solar"
    netted = run("bill", "--load", *METER, "--tariff", "tariffs/netted.yaml", *generation)
    assert f"{0.75 * found['energy']:.2f}" in netted.stdout.splitlines()[-1]


def test_init_writes_a_scenario_that_is_studied_as_it_stands(run, folder):
    arguments = "init", *METER, "site.epw", "rate.json", "-o", "tariffs/mine.yaml"
    assert as_json(run(*arguments, "--json"))["valid"]
    text = (folder / "tariffs" / "mine.yaml").read_text()
    assert all(own in text for own in ('"../my meter.csv"', "weather: {file: ", "kind: urdb", "# CHECK"))
    best = min(as_json(run("study", "tariffs/mine.yaml", "--json"))["candidates"], key=lambda own: own["rank"])
    assert best["sizes"]["pv"] > 0
    assert "--force" in run(*arguments).stderr


def test_init_says_that_options_apply_to_the_first_file(run):
    assert "put this one first" in run("init", "site.epw", "my meter.csv", "-o", "other.yaml").stderr


def test_a_draft_for_each_kind_of_file_is_valid(client):
    files = {name: getattr(weather_files, name)() for name in ("ninja_csv", "open_meteo_json", "pvgis_hourly_csv")}
    files["wind"] = weather_files.year().wind.to_csv(header=["Wind speed (m/s)"], index_label="time").encode()
    files["prices"] = weather_files.year().air.to_csv(header=["EUR/MWh"], index_label="time").encode()
    for inputs, kinds in (([], []), (list(files), ["pv_3:", "wind:", "price_series", "currency: EUR"])):
        drafted = client.draft_scenario(inputs, files=files, timezone="Etc/GMT+5")
        assert drafted.valid, drafted.warnings
        assert [own for own in kinds if own not in drafted.document] == []


def test_a_files_name_stays_text_in_a_draft(client):
    name = 'a: {b} # "c"\nname: d.csv'
    drafted = client.draft_scenario([name], files={name: b"time,kW\n2025-01-01 00:00,1\n2025-01-01 01:00,2\n"})
    assert drafted.valid, drafted.warnings


def test_the_hosts_zone_and_locale_change_nothing(run, home, folder):
    arguments = "bill", "--load", *METER, "--tariff", "rate.json", "--json"
    variables = {"TZ": "Pacific/Kiritimati", "LC_ALL": "C", "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0}
    assert as_json(processes.run(home, *arguments, cwd=folder, **variables)) == as_json(run(*arguments))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_a_scenario_saved_another_way_is_the_same_scenario(client, tmp_path, encoding):
    text = "name: Müller\ntime: {start: 2025-01-01, days: 1}\n\nassets:\n  home: {kind: load, power_kw: 1}\n"
    (tmp_path / "plain.yaml").write_text(text, encoding="utf-8")
    (tmp_path / "other.yaml").write_text(text, encoding=encoding, newline="\r\n")
    plain, other = (client.save_scenario(tmp_path / name) for name in ("plain.yaml", "other.yaml"))
    assert (client.scenario(other.id), other.name) == (client.scenario(plain.id), "Müller")


def test_a_scenario_in_a_code_page_is_refused_for_that(client, tmp_path):
    (tmp_path / "old.yaml").write_text("name: Müller\n", encoding="cp1252")
    with pytest.raises(GridwrightError, match="not UTF-8"):
        client.save_scenario(tmp_path / "old.yaml")


def test_every_key_of_a_series_can_be_sent_over_grpc():
    assert set(SeriesFile.DESCRIPTOR.fields_by_name) == set(Series.model_fields) - {"values", "constant"}


def test_prices_that_are_inspected_have_no_sites_currency_to_differ_from(server, shared_home, tmp_path):
    (tmp_path / "prices.csv").write_text("time,price (EUR/MWh)\n2025-01-01 00:00,80\n2025-01-01 01:00,120\n")
    document = processes.run_json(shared_home, "inspect", tmp_path / "prices.csv")
    assert document["mean_price_per_kwh"] == approx(0.1)
    assert not [warning for warning in document["warnings"] if "currency" in warning]
