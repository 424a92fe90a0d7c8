"""What the server gives for charts and forms: traces, previews, rankings and checks, none of which is stored."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridwright.client import Client, GridwrightError
from support import sites


def by_name(response):
    return {f"{own.asset}.{own.name}": own.envelope for own in response.traces}


@pytest.fixture(scope="module")
def minutes(client):
    """A year of minutes at 1 kW, with one minute of 50 kW and one of none."""
    load_kw = np.ones(525_600)
    load_kw[[100_003, 400_001]] = 50, 0
    stamps = pd.date_range("2025-01-01", periods=len(load_kw), freq="min")
    files = {"meter.csv": pd.DataFrame({"time": stamps, "kW": load_kw}).to_csv(index=False).encode()}
    assets = {
        "home": {"kind": "load", "power_kw": {"file": "meter.csv"}},
        "grid": {"kind": "grid", "tariff": sites.flat(0.2)},
    }
    revision = client.save_scenario({"assets": assets, "operate": {"strategy": "load_following"}}, files=files)
    return client.study(revision).run.id, files


def test_a_year_of_minutes_is_thinned_with_its_peak_its_dip_and_its_energy(client, minutes):
    response = client.traces(minutes[0], 0, most_points=750)
    bought = by_name(response)["grid.import_kw"]
    assert (response.steps_per_point, len(bought.mean), response.ByteSize() < 100_000) == (1440, 365, True)
    assert (np.flatnonzero(np.array(bought.high) == 50).tolist(), np.argmin(bought.low), min(bought.low)) == (
        [69],
        277,
        0,
    )
    assert sum(bought.mean) * 24 == approx(8760 + 48 / 60)
    day = client.traces(minutes[0], 0, first_day="2025-03-11", last_day="2025-03-11", most_points=1500)
    assert (np.argmax(by_name(day)["grid.import_kw"].mean), by_name(day)["grid.import_kw"].high) == (100_003 % 1440, [])


def test_so_is_its_file(client, minutes):
    preview = client.inspect("meter.csv", files=minutes[1], preview_points=400).preview
    assert (preview.minutes_per_point, preview.unit, max(preview.envelope.high)) == (1440, "kW", 50)


def test_a_preview_leaves_gaps_open_and_converts_the_unit(client):
    rows = "".join(f"2025-01-01 {hour:02}:00,{1000 * hour}\n" for hour in range(24) if hour not in (4, 5, 6))
    shown = client.inspect("m.csv", files={"m.csv": f"time,W\n{rows}".encode()}, preview_points=12).preview.envelope
    assert list(shown.mean[:5]) == approx([0.5, 2.5, np.nan, 7, 8.5], nan_ok=True)


def test_the_columns_of_a_file_that_needs_a_choice_are_listed(client):
    files = {"m.csv": b"time,a kW,b kW\n2025-01-01 00:00,1,2\n2025-01-01 01:00,1,2\n"}
    with pytest.raises(GridwrightError, match="several columns"):
        client.inspect("m.csv", files=files)
    assert client.inspect("m.csv", files=files, columns_only=True).columns == ["a kW", "b kW"]


@pytest.mark.parametrize("most_points", [1, 7, 29, 100, 719, 720, 5000])
def test_points_are_the_means_and_extremes_of_the_dispatch(client, studied, most_points):
    response = client.traces(studied.run.id, 3, most_points=most_points)
    groups = client.dispatch(studied.run.id, 3).groupby(np.arange(720) // response.steps_per_point)
    assert len(groups) <= most_points
    for name, means in groups.mean().items():
        own = by_name(response)[name]
        assert list(own.mean) == approx(means.tolist())
        assert list(own.high or own.mean) == groups.max()[name].tolist()
        assert list(own.low or own.mean) == groups.min()[name].tolist()


def test_prices_follow_the_wall_clock_on_a_short_day_and_rise_with_the_years(client):
    tariff = sites.time_of_use(0.1, {"02:00-04:00": 0.5}, export=0.03)
    document = sites.site([1] * 71, sun=[0.5] * 71, tariff=tariff, start="2025-03-29 00:00")
    document["assets"]["pv"]["degradation_per_year"] = 0.01
    document |= {
        "site": {"timezone": "Europe/Berlin", "currency": "EUR"},
        "finance": {"years": 3, "escalation": {"bill": 0.1}},
    }
    response = client.traces(client.study(document).run.id, 0, 3, first_day="2025-03-30", last_day="2025-03-30")
    prices = by_name(response)
    assert list(prices["grid.import_price_per_kwh"].mean) == approx([0.121] * 2 + [0.605] + [0.121] * 20)
    assert list(prices["grid.export_price_per_kwh"].mean) == approx([0.0363] * 23)
    assert (response.years, response.traces[-1].unit) == ([1, 2, 3], "EUR/kWh")


@pytest.mark.parametrize(
    ("tariff", "names"),
    [
        (
            {"kind": "tiered", "tiers": [{"up_to_kwh": 9, "price_per_kwh": 1}, {"price_per_kwh": 2}]},
            ["first_tier_price_per_kwh"],
        ),
        (sites.flat(0.2) | {"net_metering": {}}, ["import_price_per_kwh"]),
        ({"kind": "subscription", "fee_per_month": 1, "price_per_kwh": 1}, []),
    ],
)
def test_no_price_is_shown_that_a_step_does_not_have(client, tariff, names):
    response = client.traces(client.study(sites.site([1] * 24, tariff=tariff)).run.id, 0)
    assert [own.name for own in response.traces if own.role == "price"] == names


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"first_day": "2024-01-01"}, "first_day: '2024-01-01' is no day"),
        ({"first_day": "2025-01-09", "last_day": "2025-01-08"}, "last_day: 2025-01-08 is before"),
        ({"most_points": -1}, "most_points: -1 is out of range"),
        ({"names": ["grid.import"]}, "names: .*grid.import_kw"),
        ({"year": 2}, "year: "),
    ],
)
def test_bad_requests_for_traces_name_their_field(client, studied, options, said):
    with pytest.raises(GridwrightError, match=said):
        client.traces(studied.run.id, 0, **options)


def test_rank_gives_what_evaluate_would_and_stores_nothing(client, run):
    before, weights = client.study(sites.house(8)), {"RF": 2.0, "ALSH": 1.0}
    ranked = client.rank(before.run.id, weights)
    shown = json.loads(run("runs", "show", before.run.id, "--weight", "RF=2", "--weight", "ALSH=1", "--json").stdout)
    assert client.results(before.run.id) == before
    assert ranked.best.index != before.best.index
    assert ranked.candidates == client.evaluate(before.run.id, weights).candidates
    assert (shown["weights"], shown["candidates"][ranked.best.index]["rank"]) == (weights, 1)
    for bad, said in (({"TX": 1}, "weights.TX"), ({"TC": 0}, "no weight"), ({"TC": float("nan")}, "weights.TC")):
        with pytest.raises(GridwrightError, match=said):
            client.rank(before.run.id, bad)


def test_a_check_stores_nothing_and_gives_a_presets_values(client, run, write):
    document, before = sites.house(2, name="Only checked"), client.scenarios()
    document["assets"]["battery"] = {"kind": "battery", "preset": "lead_acid", "size_kwh": 4, "duration_hours": 4}
    effective = json.loads(client.check_scenario(document).effective_json)
    assert 0 < effective["assets"]["battery"]["charge_efficiency"] < 1
    assert (effective["assets"]["grid"]["tariff"]["kind"], effective["finance"]["years"]) == ("time_of_use", 25)
    assert json.loads(run("scenarios", "check", write(document), "--json").stdout)["steps"] == 48
    assert run("scenarios", "check", write(document), "--set", "finance.years=0").returncode == 2
    assert client.scenarios() == before
    assert (
        json.loads(run("scenarios", "show", client.save_scenario(document).id, "--effective", "--json").stdout)
        == effective
    )


def test_a_client_for_other_peoples_input_opens_no_path(server, tmp_path):
    (secret := tmp_path / "secret.csv").write_text("time,kW\n2025-01-01 00:00,1\n2025-01-01 01:00,1\n")
    named = {"file": str(secret)}
    tariff = {"rate.yaml": json.dumps({"kind": "price_series", "price_per_kwh": named}).encode()}
    with Client(server.address, read_files=False) as client:
        for call in (
            lambda: client.check_scenario({"assets": {"home": {"kind": "load", "power_kw": named}}}),
            lambda: client.save_scenario(secret),
            lambda: client.inspect(secret),
            lambda: client.draft_scenario(["rate.yaml"], files=tariff),
            lambda: client.sweep(sites.house(1), {"assets.home.power_kw": [named]}),
        ):
            with pytest.raises(GridwrightError, match="has not been uploaded"):
                call()
