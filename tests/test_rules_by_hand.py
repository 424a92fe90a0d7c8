"""The three rules, on cases that are worked out by hand, and beside Microgrids.py."""

import numpy as np
import pytest
from pytest import approx

from gridwright.jobs._scenarios import check
from support import island
from support.sites import flat, site
from support.stages import operate, optimum, refusal, registry
from support.streets import cars


def run(load_kw, strategy="load_following", operate_keys=None, **keys):
    return operate(site(load_kw, operate={"strategy": strategy, **(operate_keys or {})}, **keys))


def diesel(**keys):
    return {"diesel": {"kind": "diesel", "size_kw": 10, "fuel_l_per_kwh": 0.25, "fuel_price_per_l": 1, **keys}}


def test_load_following_takes_sun_store_grid_and_generator_in_turn_and_then_sheds():
    battery = {"size_kwh": 10, "size_kw": 3, "soc_initial": 0.5}
    keys = {"battery": battery, "tariff": flat(1), "grid": {"import_limit_kw": 4}, "assets": diesel(size_kw=5)}
    result = run([1, 2, 6, 20], sun=[1] * 4, **keys)
    assert result["battery.discharge_kw"] == approx([0, 1, 3, 1])
    assert result["grid.import_kw"] == approx([0, 0, 2, 4])
    assert result["diesel.output_kw"] == approx([0, 0, 0, 5])
    assert result["home.unserved_kw"] == approx([0, 0, 0, 9])


def test_a_surplus_is_stored_then_exported_then_curtailed():
    battery = {"size_kwh": 4, "size_kw": 3, "soc_initial": 0, "charge_efficiency": 0.8}
    keys = {"pv": {"size_kw": 10}, "battery": battery, "tariff": flat(1), "grid": {"export_limit_kw": 2}}
    result = run([1, 1, 1], sun=[0.3, 1, 0.2], **keys)
    assert result["battery.charge_kw"] == approx([2, 3, 0])
    assert result["grid.export_kw"] == approx([0, 2, 1])
    assert result["pv.curtailed_kw"] == approx([0, 4, 0])


def test_cycle_charging_runs_at_full_power_until_the_set_level():
    battery = {"size_kwh": 20, "soc_initial": 0.1}
    result = run([4] * 9, "cycle_charging", battery=battery, assets=diesel(idle_fuel_l_per_kw_hour=0.1))
    assert result["diesel.output_kw"] == approx([10, 10, 6, 0, 0, 0, 0, 10, 10])
    assert result["battery.stored_kwh"] == approx([8, 14, 16, 12, 8, 4, 0, 6, 12])
    assert result["diesel.fuel_l_per_hour"][:4] == approx([3.5, 3.5, 2.5, 0])


def test_a_minimum_load_charges_then_displaces_the_sun_and_then_is_dumped():
    battery = {"size_kwh": 1, "soc_initial": 0}
    result = run([2, 6, 0], sun=[0.5, 0, 0], battery=battery, assets=diesel(min_load=0.5))
    assert result["diesel.output_kw"] == approx([5, 5, 0])
    assert result["battery.stored_kwh"] == approx([1, 0, 0])
    assert (result["pv.curtailed_kw"][0], result["diesel.dumped_kw"][0]) == approx((0.5, 2))


def test_without_a_dump_a_unit_whose_output_has_nowhere_to_go_stays_off():
    result = run([2, 4.5, 6, 9], assets=diesel(units=2, min_load=0.8, allow_dump=False))
    assert result["diesel.output_kw"] == approx([0, 4.5, 5, 9])
    assert result["home.unserved_kw"] == approx([2, 0, 1, 0])


def test_each_unit_runs_its_least_time_and_the_cheapest_generator_starts_first():
    assets = {"dear": diesel(fuel_price_per_l=2)["diesel"]} | diesel(units=2, min_load=0.2, min_run_hours=3)
    result = run([3, 12, 0, 0, 0, 3], assets=assets)
    assert result["diesel.running_kw"] == approx([5, 10, 10, 5, 0, 5])
    assert result["diesel.started_kw"] == approx([5, 5, 0, 0, 0, 5])
    assert result["dear.output_kw"] == approx([0, 2, 0, 0, 0, 0])


def test_a_hybrid_inverter_tapers_its_charge_and_exports_the_rest():
    keys = {"pv": {"size_kw": 5}, "battery": {"size_kwh": 10, "soc_initial": 0.5}, "tariff": flat(1, 0.1)}
    result = run([1, 1], "hybrid_inverter", sun=[1, 1], **keys)
    assert result["battery.charge_kw"] == approx([0.5, 0.45])
    assert result["grid.export_kw"] == approx([3.5, 3.55])


def test_a_hybrid_inverter_charges_from_the_grid_only_from_the_floor_to_the_set_level():
    keys = {"charge_to_soc": 0.7, "charge_rate_per_hour": 0.5}
    battery = {"size_kwh": 10, "soc_initial": 0.5, "soc_min": 0.2}
    result = run([2] * 6, "hybrid_inverter", keys, battery=battery, tariff=flat(1))
    assert result["battery.stored_kwh"] == approx([3, 2, 6, 7, 5, 3])
    assert result["grid.import_kw"] == approx([0, 1, 6, 3, 0, 0])

    outage = {"outages": {"schedule": "03:00-04:00"}}
    result = run([2] * 6, "hybrid_inverter", keys, battery=battery, tariff=flat(1), grid=outage)
    assert result["battery.stored_kwh"] == approx([3, 2, 6, 4, 7, 5])


def test_a_hybrid_layout_clips_at_its_inverter_and_stores_what_is_clipped():
    inverter = {"kind": "inverter", "bus": "roof", "to": "main", "size_kw": 3, "efficiency": 0.75}
    battery = {"size_kwh": 2, "soc_initial": 0, "bus": "roof"}
    keys = {"pv": {"size_kw": 10, "bus": "roof"}, "battery": battery, "tariff": flat(1, 0.1)}
    result = run([1.5, 1.5, 6], sun=[1, 1, 0], assets={"inverter": inverter}, **keys)
    assert result["inverter.output_kw"] == approx([3, 3, 1.5])
    assert result["pv.curtailed_kw"] == approx([4, 6, 0])
    assert (result["grid.export_kw"], result["grid.import_kw"]) == (approx([1.5, 1.5, 0]), approx([0, 0, 4.5]))


def test_cars_catch_up_after_an_outage_and_a_departure_that_is_missed_is_named():
    def night(outage):
        fleet = cars(cars=1, departure_kwh=10, driving_kwh_per_day=6)
        return run([0] * 48, tariff=flat(1), grid={"outages": {"schedule": outage}}, assets={"cars": fleet})

    assert night("20:00-22:00")["cars.charge_kw"][19:26] == approx([0, 0, 0, 2, 2, 2, 0])
    assert night("20:00-22:00").metrics["LPSP"] == 0
    late = night("20:00-04:00")
    assert (late["cars.unserved_kw"][24:].sum(), late["cars.stored_kwh"][29]) == approx((2, 10))
    assert "the departure at 2025-01-07 06:00 is 2 kWh short" in late.broken_limits[0].message


def test_a_store_a_generator_and_a_link_from_outside_follow_the_rules():
    assets = {
        "wheel": {"kind": "flywheel", "size_kwh": 4, "loss_per_hour": 0.5},
        "engine": {"kind": "engine", "least_kw": 2, "most_kw": 5, "fuel_per_kwh": 1, "bus": "shed"},
        "cable": {"kind": "cable", "bus": "shed", "to": "main"},
    }
    result = run([1, 1, 1, 3], sun=[1, 0, 0, 0], pv={"size_kw": 9}, assets=assets)
    assert result["wheel.stored_kwh"] == approx([4, 1, 1.5, 0])
    assert result["engine.output_kw"] == approx([0, 0, 2, 2.25])
    assert result["cable.out_kw"] == approx([0, 0, 2, 2.25])


@pytest.mark.parametrize("keys", [{"operate": {"strategy": "cycle_charging"}}, {"plan": {"method": "genetic"}}])
def test_an_asset_that_rules_cannot_simulate_is_named_when_the_scenario_is_saved(keys):
    document = site([1, 1], tariff=flat(1), assets={"well": {"kind": "pump", "power_kw": 1}}, **keys)
    fault = refusal(check, document, registry(), {})
    assert (fault.field, fault.cause) == ("assets.well", "rules cannot simulate a 'pump'")


def supercapacitor(**keys):
    return {"fast": {"kind": "supercapacitor", "size_kwh": 1, "size_kw": 20, "smoothing_minutes": 5, **keys}}


def test_a_supercapacitor_takes_a_step_and_hands_it_over_with_its_time_constant():
    load_kw = [0] + [2] * 400
    result = run(load_kw, battery={"size_kwh": 100}, assets=supercapacitor(), step_minutes=1)
    assert result["fast.discharge_kw"][1:11] == approx(2 * np.exp(-np.arange(1, 11) / 5), abs=0.04)
    assert result["fast.discharge_kw"] - result["fast.charge_kw"] + result["battery.discharge_kw"] == approx(load_kw)
    assert result["battery.discharge_kw"][-1] == approx(2, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_supercapacitor_lowers_the_batterys_peak_power_and_ramps(seed):
    random = np.random.default_rng(seed)
    load_kw = 0.5 + 3 * (np.convolve(random.random(1440) < 0.01, np.ones(2), "same") > 0)
    sun = np.repeat(random.uniform(0, 1, 144), 10)

    def battery_kw(assets):
        result = run(load_kw, sun=sun, battery={"size_kwh": 100}, assets=assets, step_minutes=1)
        assert result.metrics["LPSP"] == 0
        return result["battery.discharge_kw"] - result["battery.charge_kw"]

    alone, helped = battery_kw({}), battery_kw(supercapacitor())
    assert np.abs(helped).max() < 0.7 * np.abs(alone).max()
    assert np.abs(np.diff(helped)).max() < 0.3 * np.abs(np.diff(alone)).max()


def test_in_a_steep_rise_stores_deliver_their_share_of_the_load():
    def stores_kw(**rule):
        assets = supercapacitor(smoothing_minutes=0.01, **rule)
        result = run([1, 1.5, 4, 4, 1], tariff=flat(1), assets=assets, step_minutes=1)
        assert result["grid.import_kw"] + result["fast.discharge_kw"] - result["fast.charge_kw"] == approx(
            [1, 1.5, 4, 4, 1]
        )
        return result["fast.discharge_kw"]

    assert stores_kw() == approx([0] * 5)
    assert stores_kw(ramp_limit_kw_per_minute=1, ramp_share=0.6) == approx([0, 0, 2.4, 0, 0])


def test_the_optimiser_builds_a_supercapacitor_for_power_and_a_battery_for_energy():
    load_kw = np.where(np.arange(240) % 120 == 100, 13.0, 1.0)
    fast = {"kind": "supercapacitor", "capex_per_kwh": 2000, "capex_per_kw": 10}
    battery = {"capex_per_kwh": 100, "capex_per_kw": 1000}
    keys = {"battery": battery, "assets": {"fast": fast}, "step_minutes": 1}
    found = optimum(site(load_kw, sun=np.arange(240) % 120 < 60, pv={"size_kw": 9}, **keys))
    assert [found.stages[0][name, size] for name in ("battery", "fast") for size in ("size_kwh", "size_kw")] == approx(
        [1, 1, 0.2, 12], rel=1e-4
    )


@pytest.mark.parametrize("seed", range(4))
def test_load_following_and_its_money_are_those_of_microgrids_py(seed):
    random, year = np.random.default_rng(seed), island.stand_in(seed)
    sizes = {name: size * float(random.uniform(0.3, 1.7)) for name, size in island.SIZES.items()}
    rate = [0.05, 0, 0.1, 0.02][seed]
    metrics = operate(island.scenario(year, **sizes, rate=rate)).metrics
    stats, costs = island.peer(year, **sizes, rate=rate).simulate()
    theirs = costs.npc, costs.lcoe, stats.shed_rate, stats.gen_fuel, stats.gen_hours, stats.storage_cycles
    names = "NPC", "LCOE", "LPSP", "fuel_l", "generator_hours", "storage_cycles"
    assert [metrics[name] for name in names] == approx(theirs, rel=1e-8)
