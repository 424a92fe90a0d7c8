"""Rolling operation on forecasts, met with the real series."""

from copy import deepcopy

import numpy as np
import pytest
from pytest import approx

from gridwright.operate._forecast import _noisy
from support import sites
from support.stages import operate, operate_designs, prepared
from support.streets import street


def house(days=8, **keys):
    return sites.fixed(sites.house(days, export=0.05, operate=keys), 3, 8)


def with_more(document, name):
    assets = document["assets"]
    if name == "tiers":
        tiers = [{"up_to_kwh": 30, "price_per_kwh": 0.1}, {"price_per_kwh": 0.4}]
        assets["grid"]["tariff"] = {"kind": "tiered", "tiers": tiers, "demand_charges": [{"price_per_kw": 9}]}
    if name == "allowance":
        document["limits"] = {"min_renewable_share": 0.8}
    if name == "diesel":
        keys = {"min_load": 0.4, "min_run_hours": 2, "fuel_l_per_kwh": 0.3, "fuel_price_per_l": 1}
        assets["grid"], assets["diesel"] = (
            {**assets["grid"], "import_limit_kw": 0.2},
            {"kind": "diesel", "size_kw": 2, **keys},
        )
    return document


@pytest.mark.parametrize(
    ("more", "commit_hours", "step"),
    [("", 24, 5), ("", 24, 82), ("", 7, 75), ("tiers", 24, 107), ("allowance", 24, 60), ("diesel", 24, 43)],
)
def test_persistence_never_reads_the_future(more, commit_hours, step):
    document = with_more(house(3 if more == "diesel" else 8, forecast="persistence", commit_hours=commit_hours), more)
    changed, random = deepcopy(document), np.random.default_rng(step)
    for values in (changed["assets"]["home"]["power_kw"]["values"], changed["assets"]["pv"]["output_per_kw"]["values"]):
        values[step:] = random.uniform(0, 1.5, len(values) - step).tolist()

    def earlier(result):
        return np.array([own[:step] for own in result.flows.values()])

    assert np.array_equal(earlier(operate(document)), earlier(operate(changed)))
    if step > 80:  # Foresight does read it, so this test can tell.
        document["operate"]["forecast"] = changed["operate"]["forecast"] = "perfect"
        assert not np.allclose(earlier(operate(document)), earlier(operate(changed)))


def test_yesterdays_sun_leaves_the_battery_empty_on_a_dull_day():
    """Night costs 0.1 and day 1. The load of 4 kWh at 18:00 is met by the sun at noon, but on the last day."""
    load_kw, sun = np.zeros((3, 24)), np.zeros((3, 24))
    load_kw[:, 18], sun[:2, 12] = 4, 1
    keys = {"pv": {"size_kw": 4}, "battery": {"size_kwh": 4, "soc_initial": 0}}
    keys["tariff"] = sites.time_of_use(1, {"00:00-06:00": 0.1})
    bills = [
        operate(sites.site(load_kw.ravel(), sun=sun.ravel(), operate={"forecast": forecast}, **keys)).bill
        for forecast in ("perfect", "persistence")
    ]
    assert bills == approx([0.4, 4])


def test_a_noisy_forecast_without_error_is_perfect_and_more_error_costs_more():
    perfect, *noisy = (
        operate(house(20, **keys))
        for keys in ({}, *({"forecast": "noisy", "forecast_error": error} for error in (0, 0.1, 0.8)))
    )
    assert noisy[0].bill == approx(perfect.bill)
    assert perfect.bill < noisy[1].bill < noisy[2].bill
    assert noisy[2]["home.demand_kw"] == approx(perfect["home.demand_kw"])


def test_noise_is_seeded_unbiased_and_of_the_size_that_is_asked_for():
    def factors(seed):
        document = sites.site([100] + [1] * 20000, operate={"forecast_error": 0.3}, seed=seed)
        return _noisy(prepared(document)[0], ("home", "demand_kw"))[1:]

    assert (factors(1).mean(), factors(1).std()) == approx((1, 0.3), abs=0.02)
    assert (np.array_equal(factors(1), factors(1)), np.array_equal(factors(1), factors(2))) == (True, False)


@pytest.mark.parametrize("forecast", ["persistence", "noisy"])
def test_buildings_with_cars_balance_on_the_real_series(forecast):
    document = street(1, days=3) | {"operate": {"forecast": forecast, "window_hours": 36}}
    document["assets"]["grid"]["outages"] = {"events": [{"start": "2025-01-07 03:00", "duration_hours": 17}]}
    problem, _ = prepared(document)
    [result] = operate_designs(problem, [dict.fromkeys(problem.sizes, 5.0)])
    flows = result.dispatch.flows
    for bus in {flow.bus for flow in flows}:
        assert sum(flow.role.sign * own for flow, own in flows.items() if flow.bus == bus) == approx(0, abs=1e-6)
    assert result["a_home.demand_kw"] == approx(document["assets"]["a_home"]["power_kw"]["values"])
    available_kw = result["b_pv.output_kw"] + result["b_pv.curtailed_kw"]
    assert available_kw == approx(5 * np.array(document["assets"]["b_pv"]["output_per_kw"]["values"]))
    assert result["grid.import_kw"][27:44].sum() == 0
