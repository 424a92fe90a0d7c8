"""Kinds of fault that users have reported in other planning tools."""

import numpy as np
import pytest
from pytest import approx

from gridwright.plan._daily import Unserved
from support.seeds import seeds
from support.sites import fixed, flat, hourly, house, one_window, site, time_of_use, weather
from support.stages import operate, plan, prepared, refusal

MONEY = ("NPV", "TOS", "TC", "NPC")
ENERGY = ("peak_import_kw", "CO2", "ALED", "LEED", "REC")


def sizes(days):
    return np.array([list(day.design.values()) for day in days])


@pytest.mark.parametrize("repeat", [4, 12])
@pytest.mark.parametrize("export", [None, 0.05])
def test_hourly_values_repeated_at_a_finer_step_give_the_same_energy_and_money(repeat, export):
    coarse, fine = (operate(fixed(house(6, repeat=own, export=export), 4, 8)).metrics for own in (1, repeat))
    for name in ("ALED", "RF", "REC", "TOS", "TC", "LCOE"):
        assert fine[name] == approx(coarse[name], rel=1e-6, abs=1e-6), name


@pytest.mark.parametrize("repeat", seeds([3, 4, 2, 6, 12], 2))
@pytest.mark.parametrize("export", [None, 0.05])
def test_hourly_values_repeated_at_a_finer_step_give_the_same_optimum(repeat, export):
    coarse, fine = plan(house(5, export=export)), plan(house(5, repeat=repeat, export=export))
    assert [day.objective for day in fine] == approx([day.objective for day in coarse])
    assert sizes(fine) == approx(sizes(coarse))


@pytest.mark.parametrize("export", [None, 0.2])
@pytest.mark.parametrize(("money", "power"), [(1e3, 1), (1e-3, 1), (1, 1e3), (1, 1e-2), (1e6, 1e6)])
def test_scaling_money_or_power_scales_the_design_and_the_dispatch(money, power, export):
    base, scaled = house(8, export=export), house(8, export=export, money=money, power=power)
    assert sizes(plan(scaled)) / power == approx(sizes(plan(base)), abs=1e-6)
    small, large = operate(fixed(base, 5, 12)), operate(fixed(scaled, 5 * power, 12 * power))
    for name, values in small.flows.items():
        assert large[name] / power == approx(values, abs=1e-6), name
    for name, value in small.metrics.items():
        factor = money * power if name in MONEY else power if name in ENERGY else money if name == "LCOE" else 1
        assert (large.metrics[name] and large.metrics[name] / factor) == approx(value, abs=1e-6), name


def test_a_leap_year_is_one_year_and_its_extra_day_is_in_february():
    load_kw = np.zeros(366 * 24)
    load_kw[(31 + 28) * 24 + 23] = 5  # 29 February, 23:00
    load_kw[(31 + 29 + 3) * 24 + 17] = 7  # Monday 4 March, 17:00, which is a Sunday if the leap day is dropped
    tariff = time_of_use(0.1, {"17:00-18:00": 1})
    tariff["periods"][0]["days"] = "weekdays"
    document = site(load_kw, tariff=tariff, start="2024-01-01", site={"timezone": "America/Denver"})
    problem, warnings = prepared(document)
    bill = problem.scenario.assets["grid"].tariff.bill(problem.prepared("grid"), load_kw, 0 * load_kw)
    assert bill.energy == approx([0, 0.5, 7] + [0] * 9)
    assert operate(document).metrics["TC"] == approx(7.5)
    assert not warnings


@pytest.mark.parametrize(("start", "hours", "times_two_oclock"), [("2025-03-29", 23, 0), ("2025-10-25", 25, 2)])
def test_tariff_hours_and_days_follow_a_clock_change(start, hours, times_two_oclock):
    tariff = time_of_use(0, {"02:00-03:00": 1, "18:00-19:00": 100})
    steps = 24 + hours + 48
    load_kw = np.ones(steps)
    load_kw[24 + hours - 6] = 3  # 18:00 on the day of the change
    document = site(load_kw, tariff=tariff, start=start, site={"timezone": "Europe/Berlin"})
    result = operate(document)
    assert result["grid.import_kw"].sum() == approx(steps + 2)
    assert result.bill == approx(3 + times_two_oclock + 600)
    assert [day.day.window_steps for day in plan(document)] == [48 + hours, 48 + hours, 72, 48 + hours]


def test_a_negative_export_price_curtails():
    result = operate(site([1, 1], sun=[1, 1], pv={"size_kw": 3}, tariff=hourly([0.2, 0.2], [-0.01, 0.01])))
    assert result["grid.export_kw"] == approx([0, 2])
    assert result["pv.curtailed_kw"] == approx([2, 0])


def test_a_negative_import_price_does_not_burn_energy_in_a_full_battery():
    battery = {"size_kwh": 4, "duration_hours": 1, "charge_efficiency": 0.5, "soc_initial": 1}
    result = operate(site([1, 0], battery=battery, tariff=hourly([-1, 0.1]), operate=one_window(2)))
    assert result["battery.charge_kw"] == approx([0, 0])
    assert result.bill == approx(-1)


def test_export_paid_above_import_does_not_buy_and_sell_in_one_step():
    result = operate(site([1, 1], sun=[1, 0.5], pv={"size_kw": 1.5}, tariff=flat(0.1, 0.3), operate=one_window(2)))
    assert result["grid.export_kw"] == approx([0.5, 0])
    assert result["grid.import_kw"] == approx([0, 0.25])


def paid_export(pv=None, grid=None):
    load_kw, sun = weather(4)
    return site(load_kw, sun=sun, pv={"capex_per_kw": 100, **(pv or {})}, tariff=flat(0.3, 0.1), grid=grid)


def test_export_that_pays_for_unlimited_pv_names_the_missing_limits():
    fault = refusal(plan, paid_export())
    assert fault.field == "assets.pv.size_kw"
    assert fault.fix == "Set assets.pv.size_kw.max or assets.grid.export_limit_kw."


def test_the_limit_that_stops_paid_export_is_reported():
    [capped, *_] = plan(paid_export(pv={"size_kw": {"max": 1e5}}))
    assert (capped.design["pv", "size_kw"], capped.binding_limits) == (1e5, ["assets.pv.size_kw.max"])
    assert plan(paid_export(grid={"export_limit_kw": 5}))[0].binding_limits == ["assets.grid.export_limit_kw"]


def spike():
    load_kw = np.ones(5 * 24)
    load_kw[3 * 24 + 18] = 7.5
    return site(load_kw, sun=0 * load_kw, pv={"capex_per_kw": 1}, tariff=flat(0.2), grid={"import_limit_kw": 5})


def test_a_day_that_cannot_be_served_names_the_limit_the_time_and_the_shortfall():
    days = plan(spike())
    assert [isinstance(day, Unserved) for day in days] == [False, True, True, True, False]
    assert "2025-01-09 18:00, by 2.5 kW" in days[1].why
    assert days[1].limits == ["assets.grid.import_limit_kw"]


def test_operation_that_sheds_names_the_limit_the_time_and_the_shortfall():
    document = spike()
    document["assets"]["pv"] = None
    result = operate(document)
    [broken] = result.broken_limits
    assert broken.field == "limits.max_lpsp"
    assert "2025-01-09 18:00, by 2.5 kW, with assets.grid.import_limit_kw reached" in broken.message
    assert result.metrics["TOS"] == approx(0), "shed load is no saving"
    assert not operate(document | {"limits": {"max_lpsp": 0.02}}).broken_limits


def test_a_design_that_is_cheap_because_it_sheds_ranks_last(client):
    load_kw = np.ones(8 * 24)
    load_kw[5 * 24 + 18] = 9
    document = site(load_kw, battery={"capex_per_kwh": 900}, tariff=flat(0.2), grid={"import_limit_kw": 5})
    results = client.study(document)
    table = results.table()
    marked, serving = table[table.breaks_limit], table[~table.breaks_limit]
    assert (len(marked), len(serving)) == (5, 3)
    assert marked.TC.max() < serving.TC.min()
    assert marked["rank"].min() > serving["rank"].max()
    assert not marked.pareto.any()
    assert any("5 of 8 candidates break this limit" in warning for warning in results.warnings)


def test_a_store_below_its_floor_warns_discharges_no_further_and_recovers():
    battery = {"size_kwh": 10, "duration_hours": 10, "soc_min": 0.3, "soc_initial": 0.1}
    document = site([1, 0, 0, 0, 2, 2], sun=[0, 1, 1, 1, 0, 0], battery=battery, limits={"max_lpsp": 1})
    document["operate"] = {"window_hours": 2, "commit_hours": 1}
    assert "assets.battery.soc_initial" in [warning.field for warning in prepared(document)[1]]
    assert operate(document)["battery.stored_kwh"] == approx([1, 2, 3, 4, 3, 3])


def test_a_store_below_its_floor_is_charged_from_the_grid():
    battery = {"size_kwh": 10, "duration_hours": 10, "soc_min": 0.3, "soc_initial": 0.1}
    result = operate(site(np.ones(48), battery=battery, tariff=flat(0.2)))
    assert result["battery.stored_kwh"][:3] == approx([2, 3, 3])
    assert result["battery.stored_kwh"][1:].min() == approx(3)


def test_a_store_below_its_floor_does_not_discharge_even_what_it_has_gained():
    battery = {"size_kwh": 10, "soc_min": 0.5, "soc_initial": 0}
    document = site([0, 1], sun=[1, 0], battery=battery, limits={"max_lpsp": 1}, operate=one_window(2))
    assert operate(document)["home.unserved_kw"] == approx([0, 1])


def test_a_large_store_far_below_its_floor_behind_a_weak_connection_is_operated():
    battery = {"size_kwh": 2827, "soc_min": 0.5, "soc_initial": 0, "charge_efficiency": 0.93}
    keys = {"pv": {"size_kw": 0}, "battery": battery, "tariff": flat(0.2, 0.05), "grid": {"import_limit_kw": 50}}
    load_kw, sun = weather(6, seed=58)
    result = operate(site(load_kw * 100, sun=sun, **keys))
    below = result["battery.stored_kwh"] < 1413
    assert below.any()
    assert not result["battery.discharge_kw"][below].any()
    assert result.report.largest_gap <= 1e-4


def test_a_store_below_its_floor_is_planned_alike_for_kilowatts_and_megawatts():
    def objectives(power):
        document = house(10, seed=1211, power=power)
        document["assets"]["battery"] |= {"soc_min": 0.5, "soc_initial": 0}
        return [day.objective / power for day in plan(document)]

    assert objectives(1e4) == approx(objectives(1), rel=2e-4)


def test_365_days_on_the_clock_are_one_year_even_with_two_springs():
    time = {"start": "2024-03-10", "days": 365}
    home = {"kind": "load", "power_kw": 1}
    problem, warnings = prepared({"assets": {"home": home}, "time": time, "site": {"timezone": "America/New_York"}})
    assert (problem.axis.steps, problem.axis.per_year, warnings) == (8759, 1, [])
