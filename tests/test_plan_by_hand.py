"""Daily plans that can be worked out on paper."""

import numpy as np
import pytest
from pytest import approx

from support.sites import flat, site, time_of_use
from support.stages import plan, refusal

PV, BATTERY = ("pv", "size_kw"), ("battery", "size_kwh")
ONE_YEAR = {"years": 1}
NOON = np.eye(24)[12]
EVENING = np.eye(24)[18]


@pytest.mark.parametrize(
    ("per_day", "as_published", "pv_kw", "objective"),
    [
        (0.05, False, 4, 3 * 0.05 * 4),
        (0.2, False, 0, 3 * 2 * 0.3),
        (0.2, True, 4, 0.2 * 4),
        (0.5, True, 0, 3 * 2 * 0.3),
    ],
)
def test_pv_is_built_if_a_day_of_it_costs_less_than_it_saves(per_day, as_published, pv_kw, objective):
    # A kW saves 0.5 kWh x 0.30 = 0.15 a day. As published, three days of that stand against one day's capital.
    pv = {"capex_per_kw": per_day * 365}
    document = site(np.tile(2 * NOON, 3), sun=np.tile(0.5 * NOON, 3), pv=pv, tariff=flat(0.3), finance=ONE_YEAR)
    days = plan(document | {"plan": {"as_published": as_published}})
    assert [day.design[PV] for day in days] == approx([pv_kw] * 3)
    assert [day.objective for day in days] == approx([objective] * 3)


def evening_peak(**battery):
    tariff = time_of_use(0.1, {"18:00-19:00": 0.6})
    return site(np.tile(3 * EVENING, 3), battery={"capex_per_kwh": 36.5, **battery}, tariff=tariff, finance=ONE_YEAR)


def test_a_battery_is_sized_for_its_usable_energy():
    [day, *_] = plan(evening_peak(soc_min=0.25, discharge_efficiency=0.8))
    assert day.design[BATTERY] == approx(3 / 0.8 / 0.75)
    assert day.objective == approx(3 * 0.1 * 5 + 3 * 3.75 * 0.1)


def test_a_battery_is_sized_for_its_power_and_that_power_is_priced():
    [day, *_] = plan(evening_peak(duration_hours=2, capex_per_kw=36.5))
    assert day.design[BATTERY] == approx(6)
    assert day.objective == approx(3 * 0.1 * (6 + 3) + 9 * 0.1)


def test_as_published_makes_the_first_charge_a_gift():
    document = evening_peak(soc_initial=1, size_kwh={"max": 3})
    assert plan(document)[0].objective == approx(3 * 0.1 * 3 + 9 * 0.1)
    assert plan(document | {"plan": {"as_published": True}})[0].objective == approx(0.1 * 3 + 6 * 0.1)


def test_each_window_is_its_day_and_the_next_two_wrapping_round():
    pv = {"capex_per_kw": 1e6}
    days = plan(site(np.repeat([1, 2, 4, 8], 24), sun=np.zeros(96), pv=pv, tariff=flat(1)))
    assert [day.day.date for day in days] == ["2025-01-06", "2025-01-07", "2025-01-08", "2025-01-09"]
    assert [day.objective for day in days] == approx([24 * 7, 24 * 14, 24 * 13, 24 * 11])


@pytest.mark.parametrize(
    ("bounds", "size_kwh", "binding"),
    [({"max": 2}, 2, ["max"]), ({"min": 5}, 5, ["min"]), ({"min": 1, "max": 9}, 3, [])],
)
def test_bounds_hold_and_are_named_when_they_bind(bounds, size_kwh, binding):
    [day, *_] = plan(evening_peak(size_kwh=bounds))
    assert day.design[BATTERY] == approx(size_kwh)
    assert day.binding_limits == [f"assets.battery.size_kwh.{side}" for side in binding]


def test_planning_serves_all_load_unless_a_limit_allows_otherwise():
    document = evening_peak(capex_per_kwh=3650)
    document["assets"]["grid"]["import_limit_kw"] = 1
    assert plan(document)[0].design[BATTERY] == approx(2)
    assert plan(document | {"limits": {"max_lpsp": 0.5}})[0].design[BATTERY] == approx(0.5)


def test_a_plugins_asset_is_sized():
    wheel = {"wheel": {"kind": "flywheel", "capex_per_kwh": 3.65, "loss_per_hour": 0.25}}
    tariff = time_of_use(0.1, {"18:00-19:00": 0.6})
    [day, *_] = plan(site(np.tile(3 * EVENING, 3), tariff=tariff, assets=wheel, finance=ONE_YEAR))
    assert day.design["wheel", "size_kwh"] == approx(4)


def test_fixed_upkeep_counts_with_the_capital():
    assert plan(evening_peak(om_per_kwh_year=73))[0].objective == approx(3 * (0.1 + 0.2) * 3 + 9 * 0.1)


def test_a_gain_that_only_going_both_ways_would_bring_is_not_called_endless():
    document = evening_peak(charge_efficiency=0.5)
    document["assets"]["grid"]["tariff"]["periods"].append({"hours": "12:00-13:00", "price_per_kwh": -0.03})
    document["assets"]["battery"]["capex_per_kwh"] = 7.3
    fault = refusal(plan, document)
    assert "both ways at once" in fault.cause
    assert "assets.battery.size_kwh.max" in fault.fix
