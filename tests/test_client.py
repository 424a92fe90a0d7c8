"""Whole studies through the Python client."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridwright._document import parse_document
from gridwright.client import Client, GridwrightError
from gridwright.v1.run_pb2 import RUN_STATE_CANCELLED, RUN_STATE_FAILED
from support import processes, sites, stages
from support.seeds import seeds


@pytest.mark.parametrize("export", seeds([0.2, None], 1))
def test_one_and_two_workers_give_the_same_results_to_the_last_bit(client, export):
    one, two = (client.study(sites.house(50, export=export), workers=workers) for workers in (1, 2))
    assert (one.run.workers, two.run.workers) == (1, 2)
    assert one.candidates == two.candidates
    assert len({own.costs.total_per_year for own in one.candidates}) > 30


def test_a_candidate_scores_what_its_design_scores_alone(studied):
    for index in (0, 17, 29):
        row = studied.table().loc[index]
        alone = stages.operate(sites.fixed(sites.house(30), row["pv.size_kw"], row["battery.size_kwh"]))
        expected = {name: np.nan if value is None else value for name, value in alone.metrics.items()}
        assert row[list(expected)].to_dict() == approx(expected, abs=1e-6, nan_ok=True)


def test_the_ranking_follows_from_the_table(studied):
    table = studied.table()
    cheap = (table.TC.max() - table.TC) / np.ptp(table.TC)
    independent = (table.PGI - table.PGI.min()) / np.ptp(table.PGI)
    assert table.score.tolist() == approx((2 * cheap + independent).tolist())
    assert table.sort_values("rank").score.round(8).is_monotonic_decreasing
    assert studied.best.index == table["rank"].idxmin()
    assert table.day.tolist() == pd.date_range(sites.START, periods=30).strftime("%Y-%m-%d").tolist()


def test_correlations_are_those_of_pandas(client, studied):
    names = ["pv.size_kw", "battery.size_kwh", "TC", "PGI", "LPSP"]
    pd.testing.assert_frame_equal(client.correlations(studied.run.id).loc[names, names], studied.table()[names].corr())


def test_the_stored_dispatch_gives_the_reported_bill(client, studied):
    dispatch = client.dispatch(studied.run.id, studied.best.index)
    price = np.repeat([0.15, 0.25, 0.54, 0.15], [7, 7, 7, 3])[dispatch.index.hour]
    assert dispatch.index[0] == pd.Timestamp(sites.START, tz="UTC")
    assert studied.best.costs.bill_per_year == approx((dispatch["grid.import_kw"] * price).sum() * 365 / 30)


def test_new_weights_rank_again_without_solving(client, gate):
    document, go_on = gate
    go_on()
    before = client.study(document)
    Path(document["assets"]["gate"]["until"]).unlink()  # Any solve would now wait for ever.
    after = client.evaluate(before.run.id, {"PGI": 1}, rescore=True)
    assert after.best.index == before.table().PGI.idxmax() != before.best.index
    assert dict(client.results(before.run.id).run.weights) == {"PGI": 1}
    assert after.table().TC.equals(before.table().TC)


def test_bad_weights_leave_the_ranking_as_it_was(client, studied):
    with pytest.raises(GridwrightError, match=r"weights\.PGY: no installed metric"):
        client.evaluate(studied.run.id, {"PGY": 1})
    assert client.results(studied.run.id) == studied


def test_an_interrupt_cancels_the_run(client, gate):
    seen = []

    def interrupt(event):
        seen.append(event)
        if len(seen) == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        client.study(gate[0], on_event=interrupt)
    assert seen[-1].run.state == RUN_STATE_CANCELLED
    assert seen[-1] == list(client.watch(seen[0].run_id))[-1]


def test_days_that_cannot_be_served_are_reported_and_yield_no_candidate(client):
    load_kw = np.ones(5 * 24)
    load_kw[3 * 24 + 18] = 7.5
    document = sites.site(load_kw, sun=0 * load_kw, pv={"capex_per_kw": 1}, tariff=sites.flat(0.2))
    results = client.plan(document, {"assets.grid.import_limit_kw": 5})
    assert results.table().day.tolist() == ["2025-01-06", "2025-01-10"]
    assert "assets.grid.import_limit_kw: 3 of 5 days cannot be served" in results.warnings[-1]
    with pytest.raises(GridwrightError, match=r"import_limit_kw: .*2025-01-06 00:00, by 0.5 kW") as raised:
        client.plan(document, {"assets.grid.import_limit_kw": 0.5})
    assert (raised.value.reason, client.runs()[0].state) == ("INFEASIBLE", RUN_STATE_FAILED)


def test_scenarios_are_immutable_revisions(client):
    csv = b"time,kw\n2025-01-01 00:00,1\n2025-01-01 01:00,3\n"
    name = "O'Brien\"); DROP TABLE runs; --"
    document = {"name": name, "assets": {"home": {"kind": "load", "power_kw": {"file": "a.csv"}}}}
    first = client.save_scenario(document, files={"a.csv": csv})
    assert client.save_scenario(document, files={"a.csv": csv}) == first
    second = client.save_scenario(first, {"finance.years": 9})
    third = client.save_scenario(first, files={"a.csv": csv.replace(b",3", b",4")})
    assert [(own.name, own.number) for own in client.scenarios()[:3]] == [(name, 3), (name, 2), (name, 1)]
    assert (client.scenario(first.id), client.file(second.files["a.csv"])) == (document, csv)

    run_id = client.plan(third).run.id
    with pytest.raises(GridwrightError, match=f"Delete them first: {run_id}"):
        client.delete_scenario(third.id)
    client.delete_run(run_id)
    client.delete_scenario(third.id)
    assert client.scenarios()[0] == second


def test_a_tariff_in_another_folder_keeps_its_own_files(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rates").mkdir()
    stamps = pd.date_range(sites.START, periods=24, freq="h")
    pd.DataFrame({"time": stamps, "kW": 2}).to_csv("2025.csv", index=False)
    pd.DataFrame({"time": stamps, "USD/kWh": 0.1}).to_csv("rates/2025.csv", index=False)
    Path("rates/spot.yaml").write_text("{kind: price_series, price_per_kwh: {file: 2025.csv}}")
    assert client.bill("2025.csv", "rates/spot.yaml").charges.total == approx(4.8)
    drafted = client.draft_scenario(["2025.csv", "rates/spot.yaml"], folder="plans")
    tariff = parse_document(drafted.document, "")["assets"]["grid"]["tariff"]
    assert (drafted.valid, tariff["price_per_kwh"]) == (True, {"file": "../rates/2025.csv"})


def test_a_tariff_may_be_given_together_with_its_prices(client):
    stamps = pd.date_range(sites.START, periods=24, freq="h")
    files = {
        "prices.csv": pd.DataFrame({"time": stamps, "USD/kWh": 0.1}).to_csv(index=False).encode(),
        "spot.yaml": b"{kind: price_series, price_per_kwh: {file: prices.csv}, fixed_per_month: 7}",
        "meter.csv": pd.DataFrame({"time": stamps, "kW": 2}).to_csv(index=False).encode(),
    }
    drafted = client.draft_scenario(list(files), files=files)
    tariff = parse_document(drafted.document, "")["assets"]["grid"]["tariff"]
    assert (drafted.valid, tariff["fixed_per_month"]) == (True, 7)


def test_it_takes_the_server_that_the_commands_take_unless_it_is_given_a_folder(server, shared_home, monkeypatch, home):
    monkeypatch.setenv("GRIDWRIGHT_HOME", str(home))
    monkeypatch.setenv("GRIDWRIGHT_SERVER", f"plain://{server.address}")
    with Client() as named, Client(home=shared_home) as local:
        assert (named.address, local.address) == (f"plain://{server.address}", server.address)


def test_a_server_that_is_gone_is_a_clear_error(home):
    with processes.serving(home) as server:
        client = Client(server.address)
    with pytest.raises(GridwrightError, match="No Gridwright server answers") as raised, client:
        client.runs()
    assert (raised.value.code, raised.value.reason) == ("UNAVAILABLE", "NO_SERVER")


def test_a_start_level_that_blocks_the_plan_is_named(client):
    with pytest.raises(GridwrightError, match=r"Move assets\.battery\.soc_initial away from full and empty"):
        client.plan(sites.house(4), {"assets.grid": None, "assets.battery.soc_initial": 1})


def test_leave_to_shed_beside_a_grid_warns(client):
    for changes, warned in (({}, True), ({"assets.grid": None}, False)):
        revision = client.save_scenario(sites.house(4, limits={"max_lpsp": 0.1}), changes)
        assert ("limits.max_lpsp" in [warning.field for warning in revision.warnings]) == warned


@pytest.mark.parametrize("step_minutes", seeds([7, 45, 5, 10, 25], 2))
def test_a_study_runs_at_any_step(client, step_minutes):
    changes = {"time.step_minutes": step_minutes, "assets.grid.tariff.fixed_per_day": 1}
    table = client.study(sites.house(4), changes).table()
    assert (sorted(table["rank"]), table.LPSP.max()) == ([1, 2, 3, 4], 0)
    assert (table.ALSH + table.ALDH).tolist() == approx([8760] * 4)
