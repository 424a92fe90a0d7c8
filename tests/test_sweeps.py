"""Sweeps, through the client and the commands."""

import csv
import threading

import pytest
from pytest import approx

from gridwright._document import DocumentError, override
from gridwright.client import Client, GridwrightError, Range
from gridwright.v1.run_pb2 import RUN_STATE_CANCELLED
from support import processes, sites
from support.streets import street

PRICE, TARIFF = "assets.pv.capex_per_kw", "assets.grid.tariff.price_per_kwh"


def solar(**keys):
    """A kW of PV gives 4,380 kWh a year, and lasts one."""
    pv = {"capex_per_kw": 100, "life_years": 1}
    return sites.site([1] * 24, sun=[0.5] * 24, pv=pv, tariff=sites.flat(0.2), plan={"method": "optimal"}, **keys)


def test_each_point_is_what_a_study_of_it_gives(client):
    events, document = [], sites.house(3)
    vary = {"assets.battery.capex_per_kwh": Range(0.4e3, 0.8e3, 0.2e3), "assets.pv.size_kw": [1, {"max": 3}]}
    results = client.sweep(document, vary, on_event=events.append)
    table = results.table()
    assert table["assets.battery.capex_per_kwh"].tolist() == [400, 600, 800] * 2
    assert [own.candidate for own in events if own.HasField("candidate")] == list(results.candidates)
    assert [own.progress.done for own in events if own.HasField("progress")] == list(range(7))
    alone = client.study(document, {"assets.battery.capex_per_kwh": 600, "assets.pv.size_kw": {"max": 3}})
    assert (results.candidates[4].costs, results.best) == (alone.best.costs, None)
    assert client.dispatch(results.run.id, 4).equals(client.dispatch(alone.run.id, alone.best.index))
    assert len(client.results(table.run[4]).candidates) == 3
    assert client.sweep(document, vary, workers=1).table().drop(columns="run").equals(table.drop(columns="run"))


def test_the_price_at_which_an_asset_is_built_is_found_for_each_value_of_a_second_field(client):
    results = client.sweep(
        solar(), {PRICE: [2000, 100], TARIFF: [0.1, 0.3, 0.9]}, find=["assets.pv"], tolerance=20, plan_only=True
    )
    assert [own.at.number_value for own in results.run.thresholds] == [0.1, 0.3]
    for own in results.run.thresholds:
        assert (own.below, own.above) == ("built", "not built")
        assert own.high - 20 <= own.low < 4380 * own.at.number_value < own.high
    assert results.table().searched.tolist() == [False] * 6 + [True] * 14


def test_a_field_of_whole_numbers_is_searched_in_them(client):
    document = solar()
    document["assets"]["pv"] = document["assets"]["pv"] | {"capex_per_kw": 5000, "life_years": None}
    [own] = client.sweep(document, {"finance.years": [1, 12]}, find=["assets.pv"], plan_only=True).run.thresholds
    assert (own.low, own.high, own.above) == (5, 6, "built")  # 5,000 / 876 is 5.7 years.


def test_a_point_with_no_design_is_kept_and_the_sweep_goes_on(client):
    vary = {"assets.grid.import_limit_kw": [0.5, 2], "time.days": [1, 3]}
    results = client.sweep(solar(), vary, {"assets.pv.size_kw": 0})
    assert [own.point.error.reason for own in results.candidates] == [
        "INFEASIBLE",
        "",
        "INVALID_INPUT",
        "INVALID_INPUT",
    ]
    assert "3 of 4 points have no design" in results.warnings[-1]
    with pytest.raises(GridwrightError, match="point 0 has no design"):
        client.dispatch(results.run.id, 0)
    with pytest.raises(GridwrightError, match="no design serves the load"):
        client.sweep(solar(), {"assets.grid.import_limit_kw": [0.5]}, {"assets.pv.size_kw": 0})


def test_values_may_name_files(client, tmp_path, write):
    for name, power_kw in (("low", 1), ("high", 3)):
        (tmp_path / f"{name}.csv").write_text(
            "time,kw\n" + "".join(f"2025-01-06 {hour:02}:00,{power_kw}\n" for hour in range(24))
        )
    document = solar()
    document["assets"]["home"]["power_kw"] = {"file": "low.csv"}
    results = client.sweep(write(document), {"assets.home.power_kw.file": ["low.csv", "high.csv"]})
    assert results.table()["pv.size_kw"].tolist() == approx([2, 6])


@pytest.mark.parametrize(
    ("vary", "options", "field", "words"),
    [
        ({}, {}, "sweep.fields", "one field, or two"),
        ({PRICE: [1], TARIFF: [1], "seed": [1]}, {}, "sweep.fields", "one field, or two"),
        ({PRICE: range(40), "seed": range(40)}, {}, "sweep.fields", "1,600 points"),
        ({"assets.p*.size_kw": [1, 2], "assets.pv.size_kw": [3]}, {}, "sweep.fields", "overwrites"),
        ({"finance.years": Range(1, 8)}, {}, "finance.years", "a whole step"),
        ({PRICE: []}, {}, PRICE, "one value or more"),
        ({PRICE: [1, 1.0]}, {}, PRICE, "each once"),
        ({PRICE: 5}, {}, PRICE, "not a list"),
        ({PRICE: [1, -1]}, {}, PRICE, f"at {PRICE}=-1, -1 is below 0"),
        ({PRICE: [float("nan")]}, {}, PRICE, "finite"),
        ({"assets.pv.capex": [1]}, {}, "assets.pv.capex", "unknown"),
        ({"assets.x*.capex_per_kw": [1]}, {}, "assets.x*.capex_per_kw", "no key matches"),
        ({PRICE: Range(2, 1)}, {}, "sweep.fields.0.range", "rising"),
        ({PRICE: Range(1, 2, 0)}, {}, "sweep.fields.0.range.step", "cannot be 0"),
        ({PRICE: Range(1, 2, 1e-300)}, {}, "sweep.fields.0.range.step", "more than 1,000"),
        ({PRICE: [1, 2]}, {"find": ["assets.pvv"]}, "sweep.find", "Did you mean 'assets.pv'"),
        ({PRICE: [1, 2]}, {"find": ["buses.main"]}, "sweep.find", "bus of type choose"),
        ({"site.currency": ["A", "B"]}, {"find": ["assets.pv"]}, "sweep.find", "numbers"),
        ({PRICE: [1, 2]}, {"tolerance": 1}, "sweep.tolerance", "needs a decision"),
        ({"plan.method": ["daily"]}, {"plan_only": True}, "sweep.plan_only", "optimal"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_work(client, vary, options, field, words):
    before = len(client.runs())
    with pytest.raises(GridwrightError) as raised:
        client.sweep(solar(), vary, **options)
    assert (raised.value.violations[0].field, words in raised.value.message) == (field, True), raised.value.message
    assert len(client.runs()) == before


def test_a_star_stands_for_any_text_in_a_name():
    document = {"assets": {"a_pv": {}, "b_pv": {}, "pv[1]": {}, "grid": {"periods": [{}, {}]}}}
    for path in ("assets.*_pv.x", "assets.pv[*.y", "assets.grid.periods.*.z"):
        override(document, path, 1)
    assert document["assets"] == {
        "a_pv": {"x": 1},
        "b_pv": {"x": 1},
        "pv[1]": {"y": 1},
        "grid": {"periods": [{"z": 1}] * 2},
    }
    with pytest.raises(DocumentError):
        override(document, "assets.c*.x", 1)


def test_points_run_at_once_and_are_cancelled_with_their_sweep(client, gate):
    document, _ = gate
    events, failures = [], []

    def sweep():
        with pytest.raises(GridwrightError) as raised:
            client.sweep(document, {"seed": [1, 2, 3]}, on_event=events.append)
        failures.append(raised.value.reason)

    def points():
        return [own for own in client.runs() if events and own.sweep_id == events[0].run_id]

    thread = threading.Thread(target=sweep)
    thread.start()
    processes.wait_until(lambda: len(points()) == 2)
    assert client.cancel(events[0].run_id).state == RUN_STATE_CANCELLED
    thread.join()
    assert (failures, [own.state for own in points()]) == (["RUN_CANCELLED"], [RUN_STATE_CANCELLED] * 2)


@pytest.mark.thorough
def test_a_sweep_is_stored_and_is_deleted_with_its_points(home):
    with Client(home=home) as client:
        results = client.sweep(solar(), {PRICE: [100, 2000]}, find=["assets.pv"], tolerance=1000, plan_only=True)
    processes.stop_server(home)
    with Client(home=home) as client:
        assert client.results(results.run.id).to_dict() == results.to_dict()
        point = results.candidates[0].point.run_id
        for refused, run_id in ((client.operate, results.run.id), (client.delete_run, point)):
            with pytest.raises(GridwrightError, match="sweep"):
                refused(run_id)
        client.operate(point)
        assert client.dispatch(results.run.id, 0)["pv.output_kw"].tolist() == approx([1] * 24)
        client.delete_run(results.run.id)
        client.delete_scenario(results.run.revision_id)
    assert processes.filled_tables(home) == ["meta"]


def test_the_command_prints_points_and_thresholds(run, write, shared_home, tmp_path):
    arguments = "sweep", write(solar()), "--vary", f"{PRICE}=500:1000:250", "--find", "assets.pv", "--tolerance", 100
    document = processes.run_json(shared_home, *arguments)
    assert document["sweep"]["thresholds"] == [
        {"decision": "assets.pv", "low": 875, "high": 937.5, "below": "built", "above": "not built"}
    ]
    assert [own["point"]["values"][PRICE] for own in document["candidates"]] == [500, 750, 1000, 875, 937.5]
    shown = run("runs", "show", document["run"]).stdout
    assert f"assets.pv turns from built to not built as {PRICE} rises from 875 to 937.5." in shown
    assert document["candidates"][0]["point"]["run"] not in run("runs", "list").stdout
    assert run("export", document["run"], "points.csv").returncode == 0
    rows = list(csv.DictReader((tmp_path / "points.csv").read_text().splitlines()))
    assert [float(row["TC"]) for row in rows[:3]] == approx([1000, 1500, 1752])


def test_yearly_and_present_costs_have_a_column_each(run, write):
    scenario = write(solar(finance={"years": 2}))
    shown = run("sweep", scenario, "--plan-only", "--vary", "plan.stages=single,yearly").stdout
    assert shown.count("objective") == 2


@pytest.mark.thorough
def test_the_commands_show_buses_buildings_and_a_days_schedule(run, write, shared_home, tmp_path):
    scenario = write(street(0, days=2, types=["choose", "dc"]) | {"plan": {"method": "optimal"}})
    document = processes.run_json(shared_home, "study", scenario)
    [candidate], run_id = document["candidates"], document["run"]
    costs = {current: own["objective"] for current, own in candidate["bus_choices"]["a"].items()}
    assert candidate["design"]["buses"] == {"a": min(costs, key=costs.get), "b": "dc"}
    assert sum(own["metrics"]["TC"] for own in candidate["buildings"].values()) == approx(candidate["metrics"]["TC"])
    shown = run("runs", "show", run_id).stdout
    assert all(
        text in shown for text in ("DC - AC", "The converters of #0", "The buildings of #0", f"{costs['dc']:,.0f}")
    )

    schedule = processes.run_json(shared_home, "schedule", run_id, "2025-01-07", "--asset", "b_cars")
    assert schedule["times"][0] == "2025-01-07T00:00:00+00:00"
    assert {name.rpartition(".")[0] for name in schedule["flows"]} == {"b_cars", "b_cars.dc_dc"}
    assert "23:00" in run("schedule", run_id, "2025-01-07").stdout
    assert run("export", run_id, "day.csv", "--day", "2025-01-07").returncode == 0
    rows = list(csv.DictReader((tmp_path / "day.csv").read_text().splitlines()))
    assert [float(row["b_cars.charge_kw"]) for row in rows] == schedule["flows"]["b_cars.charge_kw"]
    refused = run("schedule", run_id, "2025-02-01")
    assert (refused.returncode, "2025-01-06 to 2025-01-07" in refused.stderr) == (2, True)
