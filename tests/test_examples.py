"""The bundled examples, and the reference cases where their folder stands beside the checkout."""

import io
import json
import math
import shlex
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from ruamel.yaml import YAML

from gridwright._document import plain
from gridwright.scenario._validate import validate
from gridwright_datasets._examples import EXAMPLES
from support import processes
from support.seeds import seeds
from support.stages import registry

REFERENCE = Path(__file__).parents[2] / "shared"
CHECKS = REFERENCE / "cases" / "checks.json"
GROUPS = "core", "files", "bills", "optimal", "rules"
CASES = [check for check in json.loads(CHECKS.read_text()) if check["group"] in GROUPS] if CHECKS.exists() else []


def test_the_house_profiles_keep_the_sites_clock_and_the_suns(client):
    table = pd.read_csv(io.BytesIO(client.example_files("house")["house.csv"]))
    utc = pd.to_datetime(table.time, utc=True)
    assert (len(table), table.load_kw.sum()) == (8760, approx(6000, abs=0.1))
    assert 1300 < table.pv_per_kw.sum() < 1550
    # At 79.95 degrees west the mean sun is highest at 17:20 UTC. A stamp is the start of its hour.
    hour = (utc.dt.hour - 5) % 24 + 5.5
    assert (hour * table.pv_per_kw).sum() / table.pv_per_kw.sum() == approx(17 + 20 / 60, abs=0.15)
    local = utc.dt.tz_convert("America/New_York")
    for month in (1, 7):
        assert table.load_kw[local.dt.month == month].groupby(local.dt.hour).mean().idxmax() in (18, 19)


@pytest.mark.parametrize("days", seeds([90, 365], 1))
def test_the_house_study(client, days):
    results = client.study("house", {"time.days": days})
    table = results.table()
    assert sorted(table["rank"]) == list(range(1, days + 8))
    assert not table.breaks_limit.any()
    assert (table.ALSH + table.ALDH).tolist() == approx([8760] * len(table))
    assert results.best.costs.total_per_year < results.best.costs.baseline_per_year
    assert table.method.value_counts().to_dict() == {"daily": days, "frontier": 6, "optimal": 1}
    assert table.TC.idxmin() == days


@pytest.mark.thorough
def test_the_rooftop_is_whole_units_within_its_limits(client):
    best = client.study("rooftop").best
    panels, batteries = (size.value / unit for size, unit in zip(best.design.sizes, (0.18, 2.4), strict=True))
    assert (panels, batteries) == approx((round(panels), round(batteries)))
    assert best.costs.investment == approx(15000 * panels + 35000 * batteries)
    assert (best.gap <= 1e-6, list(best.broken_limits)) == (True, [])


@pytest.mark.thorough
def test_the_factory_needs_more_diesel_islanded(client):
    connected, islanded = (
        client.plan("factory", {"time.days": 20} | own).candidates[0] for own in ({}, {"assets.grid": None})
    )
    diesel_kw = [[size.value for size in own.design.sizes[3:]] for own in (connected, islanded)]
    assert all(
        size in (0, unit) for own in diesel_kw for size, unit in zip(own, (200, 300, 300, 400, 500), strict=True)
    )
    assert sum(diesel_kw[0]) < sum(diesel_kw[1])
    assert connected.objective < islanded.bound


@pytest.mark.thorough
def test_the_island_shows_a_bound_below_what_operation_achieved(client):
    best = client.study("island", {"time.days": 15, "assets.battery.soc_initial": 0.1}).best
    assert best.bound < min(best.objective, best.costs.total_per_year) < 1.1 * best.bound
    assert (best.operation.milp_windows > 0, best.operation.relaxed) == (True, False)


@pytest.mark.parametrize("check", CASES, ids=[check["command"] for check in CASES])
@pytest.mark.thorough
def test_a_reference_case(server, shared_home, check):
    document = processes.run_json(shared_home, *shlex.split(check["command"]), cwd=REFERENCE)
    for path, expected in check["expect"].items():
        value = document
        for key in path.split("."):
            value = value[int(key) if key.isdecimal() else key]
        if path == "peak_kw":  # The cases give it to the watt.
            value = round(value, 3)
        assert math.isclose(value, expected, rel_tol=check["rel"], abs_tol=1e-6), path


@pytest.mark.thorough
def test_the_towers_turn_to_dc_with_their_load(client):
    results = client.sweep("tower", {"assets.*_homes.dc_share": [0.4, 1]}, {"time.days": 2}, plan_only=True)
    assert [{bus.type for bus in own.design.buses} for own in results.candidates] == [{"ac"}, {"dc"}]


def test_the_rooftop_is_planned_in_hours_and_run_in_minutes_by_its_inverter(client):
    hourly = client.plan("rooftop", {"time.days": 20}).candidates[0]
    results = client.study("rooftop", {"time.days": 20, "time.step_minutes": 1, "operate.strategy": "hybrid_inverter"})
    assert (results.best.design, results.best.objective) == (hourly.design, approx(hourly.objective))
    dispatch, days = client.dispatch(results.run.id, 0), client.totals(results.run.id, 0, period="day")
    assert (len(dispatch), dispatch["grid.outage"].sum(), len(days)) == (20 * 1440, 20 * 240, 20)
    assert days.savings.sum() * 365 / 20 == approx(results.table().TOS.iloc[0])


@pytest.mark.thorough
def test_the_offgrid_home_costs_less_with_deeper_discharge(client):
    results = client.sweep("offgrid", {"assets.battery.soc_min": [0.5, 0.2]}, {"time.days": 10})
    table = results.table()
    assert (table.TC.iloc[0] > table.TC.iloc[1], table.breaks_limit.any()) == (True, False)


def test_the_offgrid_battery_has_the_papers_fixed_life():
    document = YAML(typ="safe").load(EXAMPLES["offgrid"].document())
    battery = validate(plain(document, "scenario"), registry()).assets["battery"]
    assert (battery.life_years, battery.life_cycles, battery.cycle_life) == (6, None, None)
