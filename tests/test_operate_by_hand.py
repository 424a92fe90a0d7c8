"""Dispatch that can be worked out on paper."""

import numpy as np
import pytest
from pytest import approx

from support.sites import fixed, flat, hourly, house, one_window, series, site
from support.stages import operate, refusal

EMPTY = {"soc_initial": 0}


def test_battery_buys_cheap_and_pays_both_losses():
    # 1.8 kWh at the bus is 2 kWh in the store at 0.9, which is 2.5 kWh bought at 0.8.
    battery = {"size_kwh": 10, "charge_efficiency": 0.8, "discharge_efficiency": 0.9, **EMPTY}
    result = operate(site([0, 1.8], battery=battery, tariff=hourly([0.1, 0.5]), operate=one_window(2)))
    assert result["grid.import_kw"] == approx([2.5, 0])
    assert result["battery.stored_kwh"] == approx([2, 0])
    assert result.bill == approx(0.25)


def test_battery_rests_when_the_spread_does_not_cover_its_losses():
    battery = {"size_kwh": 10, "charge_efficiency": 0.8, "discharge_efficiency": 0.9, **EMPTY}
    result = operate(site([0, 1.8], battery=battery, tariff=hourly([0.37, 0.5]), operate=one_window(2)))
    assert result["grid.import_kw"] == approx([0, 1.8])


@pytest.mark.parametrize("step_minutes", [5, 6, 10, 12, 15, 20, 30, 60])
def test_power_rating_and_losses_hold_at_every_step_length(step_minutes):
    # One cheap hour at the rating of 2 kW stores 1.8 kWh, which gives 1.62 kWh of the 3 that are needed.
    battery = {"size_kwh": 8, "duration_hours": 4, "charge_efficiency": 0.9, "discharge_efficiency": 0.9, **EMPTY}
    load_kw = np.repeat([0, 3], 60 // step_minutes)
    document = site(load_kw, battery=battery, tariff=hourly([0.1, 0.5]), step_minutes=step_minutes)
    result = operate(document | {"operate": one_window(2)})
    assert result["battery.stored_kwh"].max() == approx(1.8)
    assert result.bill == approx(2 * 0.1 + 1.38 * 0.5)


def test_stored_energy_stays_between_its_limits_and_starts_halfway():
    battery = {"size_kwh": 10, "soc_min": 0.2, "soc_max": 0.8}
    result = operate(site([0, 9], battery=battery, tariff=hourly([0.1, 0.5]), operate=one_window(2)))
    assert result["battery.stored_kwh"] == approx([8, 2])
    assert result["grid.import_kw"] == approx([3, 3])


def test_import_comes_as_late_as_it_can():
    battery = {"size_kwh": 4, "soc_initial": 0.5}
    result = operate(site([1, 1, 1, 1], battery=battery, tariff=flat(0.2), operate=one_window(4)))
    assert result["grid.import_kw"] == approx([0, 0, 1, 1])


def test_surplus_fills_the_store_first_and_is_curtailed_after():
    document = site([0, 0, 0], sun=[1, 1, 1], pv={"size_kw": 2}, battery={"size_kwh": 3, **EMPTY}, tariff=flat(0.2))
    result = operate(document | {"operate": one_window(3)})
    assert result["battery.stored_kwh"] == approx([2, 3, 3])
    assert result["pv.curtailed_kw"] == approx([0, 1, 2])


@pytest.mark.parametrize(
    ("tariff", "grid", "export_kw"),
    [
        (flat(0.2), {}, 0),
        (flat(0.2), {"export_limit_kw": 1.5}, 1.5),
        (flat(0.2, export=0), {}, 3),
        (flat(0.2, export=0.05), {"export_limit_kw": 0}, 0),
    ],
    ids=["off by default", "on by a limit", "on by a price of zero", "off by a limit of zero"],
)
def test_unpaid_surplus_is_exported_where_export_is_on(tariff, grid, export_kw):
    result = operate(site([1, 1], sun=[1, 1], pv={"size_kw": 4}, tariff=tariff, grid=grid, operate=one_window(2)))
    assert result["grid.export_kw"] == approx([export_kw] * 2)
    assert result["pv.curtailed_kw"] == approx([3 - export_kw] * 2)


@pytest.mark.parametrize(("renewable_only", "export_kw"), [(True, [2, 0]), (False, [0, 2])])
def test_a_store_exports_only_if_the_grid_allows_it(renewable_only, export_kw):
    document = site(
        [0, 0],
        sun=[1, 0],
        pv={"size_kw": 2},
        battery={"size_kwh": 2, **EMPTY},
        tariff=hourly([1, 1], [0.1, 0.4]),
        grid={"export_renewable_only": renewable_only},
        operate=one_window(2),
    )
    assert operate(document)["grid.export_kw"] == approx(export_kw)


def test_state_is_carried_and_only_the_window_is_seen():
    # Seeing two hours, it learns of the dear hour 3 only at hour 2, when the price has risen from 0.1 to 0.3.
    document = site([0, 0, 0, 2], battery={"size_kwh": 5, **EMPTY}, tariff=hourly([0.1, 0.2, 0.3, 0.9]))
    assert operate(document | {"operate": {"window_hours": 2, "commit_hours": 1}}).bill == approx(0.6)
    assert operate(document | {"operate": {"window_hours": 4, "commit_hours": 1}}).bill == approx(0.2)


def test_the_look_ahead_wraps_round_the_end():
    document = site([1, 0, 0], battery={"size_kwh": 5, **EMPTY}, tariff=hourly([0.9, 0.5, 0.1]))
    result = operate(document | {"operate": {"window_hours": 2, "commit_hours": 1}})
    assert result["grid.import_kw"] == approx([1, 0, 1])


def test_the_last_window_is_cut_at_the_end_of_the_series():
    result = operate(site([1, 2, 3, 4, 5], tariff=flat(1), operate={"window_hours": 3, "commit_hours": 2}))
    assert result["grid.import_kw"] == approx([1, 2, 3, 4, 5])


def test_load_is_shed_only_when_nothing_else_can_serve_it():
    # Even a price of 50 and a store that loses three quarters come before shedding.
    battery = {"size_kwh": 10, "charge_efficiency": 0.5, "discharge_efficiency": 0.5, **EMPTY}
    document = site([0, 4], battery=battery, tariff=hourly([50, 0.1]), grid={"import_limit_kw": 2})
    result = operate(document | {"operate": one_window(2)})
    assert result["grid.import_kw"] == approx([2, 2])
    assert result["home.unserved_kw"] == approx([0, 1.5])


def test_upkeep_per_kwh_can_make_the_grid_cheaper_than_the_sun():
    pv = {"size_kw": 1, "om_per_kwh": 0.2}
    result = operate(site([1, 1], sun=[1, 1], pv=pv, tariff=hourly([0.1, 0.3]), operate=one_window(2)))
    assert result["pv.output_kw"] == approx([0, 1])
    assert result.costs.om_per_year == approx(0.2 * 8760 / 2)


def test_buses_balance_apart():
    barn = {
        "barn": {"kind": "load", "bus": "yard", "power_kw": series([2, 2])},
        "meter": {"kind": "grid", "bus": "yard", "tariff": flat(0.5)},
    }
    result = operate(site([1, 1], sun=[1, 1], pv={"size_kw": 9}, tariff=flat(0.1), assets=barn, operate=one_window(2)))
    assert result["meter.import_kw"] == approx([2, 2])
    assert result.costs.baseline_per_year == approx(8760 * (0.1 + 2 * 0.5))


def test_a_plugins_store_is_carried_between_windows():
    wheel = {"wheel": {"kind": "flywheel", "size_kwh": 10, "loss_per_hour": 0.5}}
    document = site([0, 0, 1], tariff=hourly([0.1, 0.3, 0.9]), assets=wheel)
    result = operate(document | {"operate": {"window_hours": 3, "commit_hours": 1}})
    assert result["wheel.stored_kwh"][:2] == approx([4, 2])


def test_a_plugins_own_binary_goes_to_the_milp():
    engine = {"engine": {"kind": "engine", "least_kw": 2, "most_kw": 5, "fuel_per_kwh": 0.1}}
    result = operate(site([3, 1, 7], tariff=flat(0.5), assets=engine, operate=one_window(3)))
    assert result["engine.output_kw"] == approx([3, 0, 5])
    assert result.report.windows == {"milp": 1}
    assert result.costs.fuel_per_year == approx(0.8 * 8760 / 3)


def test_buying_to_resell_through_a_second_meter_is_no_business():
    second = {"second": {"kind": "grid", "tariff": flat(0.9, export=0.5)}}
    result = operate(site([1, 1], tariff=flat(0.1), assets=second, operate=one_window(2)))
    assert result.bill == approx(0.2)


def test_flows_without_end_are_refused_with_the_limits_that_are_missing():
    wheel = {"wheel": {"kind": "flywheel", "size_kwh": 1}}
    second = {"second": {"kind": "grid", "tariff": flat(0.9, export=0.5), "export_renewable_only": False}}
    fault = refusal(operate, site([1, 1], tariff=flat(0.1), assets=wheel | second, operate=one_window(2)))
    assert "2025-01-06 00:00" in fault.cause
    assert "both ways at once" in fault.cause
    assert "assets.second.export_limit_kw" in fault.fix


@pytest.mark.parametrize(("linked", "export_kw"), [(False, 0), (True, 2)])
def test_only_renewables_that_can_reach_a_connection_let_it_export(linked, export_kw):
    assets = {
        "barn": {"kind": "load", "bus": "yard", "power_kw": 1},
        "roof": {"kind": "pv", "bus": "yard", "size_kw": 2, "output_per_kw": 1},
        "cable": {"kind": "cable", "bus": "yard", "to": "main"} if linked else None,
    }
    document = site([0], battery={"size_kwh": 9}, tariff=flat(0.9, export=0.5), assets=assets, operate=one_window(1))
    assert operate(document)["grid.export_kw"] == approx([export_kw])


@pytest.mark.parametrize("ban", [1e4, 1e6, 1e9])
@pytest.mark.parametrize("size_kwh", [30, 3])
def test_a_huge_price_that_stands_for_a_ban_does_not_blur_the_others(ban, size_kwh):
    def imports(peak_price):
        document = fixed(house(6), 0, size_kwh)
        document["assets"]["grid"]["tariff"]["periods"][1]["price_per_kwh"] = peak_price
        return operate(document)["grid.import_kw"].reshape(-1, 24)

    for hours in (slice(7, 14), slice(14, 21), slice(0, 24)):
        assert imports(ban)[:, hours].sum() == approx(imports(1)[:, hours].sum(), abs=1e-6)
