"""Committed generators in operation, and yearly allowances."""

import numpy as np
import pytest
from pytest import approx

from support import sites
from support.sites import flat, one_window, site
from support.stages import operate, prepared, refusal
from support.whole import Whole


def village(load_kw, *, step_minutes=60, keys=None, **diesel):
    diesel = {"kind": "diesel", "size_kw": 10, "fuel_l_per_kwh": 0.25, "fuel_price_per_l": 2} | diesel
    keys = {"operate": one_window(len(load_kw) * step_minutes / 60)} | (keys or {})
    return site(load_kw, step_minutes=step_minutes, assets={"diesel": diesel}, **keys)


@pytest.mark.parametrize("repeat", [1, 4])
@pytest.mark.parametrize("units", [{"units": 2}, {"unit": {"kw": 5}}])
def test_fuel_hours_starts_and_emissions_by_hand(units, repeat):
    keys = {"idle_fuel_l_per_kw_hour": 0.1, "min_load": 0.4, "start_cost_per_kw": 0.01, "om_per_kw_running_hour": 0.02}
    run = operate(village(np.repeat([3, 8, 0, 1], repeat), step_minutes=60 // repeat, **keys, **units))
    assert run["diesel.running_kw"][::repeat] == approx([5, 10, 0, 5])
    assert run["diesel.output_kw"][::repeat] == approx([3, 8, 0, 2])
    assert run["diesel.dumped_kw"][::repeat] == approx([0, 0, 0, 1])
    litres, year = 0.25 * 13 + 0.1 * 20, 8760 / 4
    expected = {"fuel_l": litres, "generator_hours": 3, "CO2": 2.68 * litres, "TC": 2 * litres + 0.15 + 0.4, "TOS": 0}
    assert {name: run.metrics[name] / year for name in expected} == approx(expected, abs=1e-9)


def test_without_a_dump_a_load_below_the_minimum_is_shed():
    run = operate(village([1, 5], min_load=0.4, allow_dump=False))
    assert run["home.unserved_kw"] == approx([1, 0])


@pytest.mark.parametrize(("commit_hours", "window_hours"), [(1, 1), (1, 6), (2, 3), (8, 8)])
def test_a_minimum_run_time_is_carried_across_windows(commit_hours, window_hours):
    keys = {"operate": {"window_hours": window_hours, "commit_hours": commit_hours}}
    run = operate(village([0, 5, 0, 0, 0, 0, 0, 0], keys=keys, min_load=0.1, min_run_hours=4))
    running = np.flatnonzero(run["diesel.running_kw"]).tolist()
    assert running in ([0, 1, 2, 3], [1, 2, 3, 4])
    assert not run["home.unserved_kw"].any()


def test_a_running_generator_pays_no_new_start_in_the_next_window():
    keys = {"operate": {"window_hours": 2, "commit_hours": 2}, "tariff": flat(0.8)}
    run = operate(village([10, 10, 1, 1], keys=keys, start_cost_per_kw=0.5))
    assert run["diesel.output_kw"] == approx([10, 10, 1, 1])
    assert run["diesel.started_kw"] == approx([10, 0, 0, 0])


@pytest.mark.parametrize("seed", range(5))
def test_one_window_costs_what_a_binary_for_each_generator_does(seed):
    load_kw, sun = sites.weather(1, seed)
    keys = {"sun": sun, "pv": {"size_kw": 6}, "tariff": flat(0.9), "grid": {"import_limit_kw": 1}}
    rules = {"min_load": 0.5, "idle_fuel_l_per_kw_hour": 0.05, "start_cost_per_kw": 0.1, "min_run_hours": 3}
    document = village(load_kw * 5, keys=keys, units=3, size_kw=12, **rules)
    assert operate(document).costs.total_per_year == approx(Whole(document).solve(), rel=2e-4)


def test_a_wide_gap_is_no_excuse_to_shed():
    load_kw, sun = sites.weather(6, 1)
    battery = {"size_kwh": 30, "duration_hours": 2, "charge_efficiency": 0.9}
    keys = {"sun": sun, "pv": {"size_kw": 8}, "battery": battery, "operate": {"mip_gap": 0.9}}
    run = operate(village(load_kw * 5, keys=keys, units=2, size_kw=12, min_load=0.5, idle_fuel_l_per_kw_hour=0.2))
    assert run.report.windows["milp"] > 0
    assert not run["home.unserved_kw"].any()
    assert set(run["diesel.running_kw"].round(6)) <= {0, 6, 12}


@pytest.mark.parametrize(
    ("limits", "import_share"),
    [
        ({}, 1),
        ({"max_import_kwh_per_year": 0.3 * 8760}, 0.3),
        ({"max_emissions_kg_per_year": 8760 * (0.4 * 1 + 0.6 * 0.25 * 2.68)}, 0.4),
    ],
)
def test_a_yearly_allowance_is_used_up_and_neither_reset_nor_spent_at_once(limits, import_share):
    keys = {"tariff": flat(0.1), "grid": {"emissions_kg_per_kwh": 1}, "limits": limits, "operate": {}}
    document = village([1] * 24 * 20, keys=keys)
    run = operate(document)
    assert not run.broken_limits
    assert run["grid.import_kw"].reshape(20, 24).mean(axis=1) == approx(import_share)


def test_an_allowance_that_cannot_be_kept_marks_the_design_and_sheds_nothing():
    run = operate(site([1] * 96, tariff=flat(0.1), limits={"max_import_kwh_per_year": 100}))
    assert not run["home.unserved_kw"].any()
    assert run.broken_limits[0].message == "its import is 8,760 kWh a year, where 100 kWh a year is allowed."


def test_generators_are_counted_in_one_way():
    assert refusal(prepared, village([1], units=2, unit={"kw": 5})).field == "assets.diesel.units"
