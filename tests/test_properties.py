"""Rebuilds the power balance, stored energy and bill of random houses from their dispatch."""

import numpy as np
import pytest
from pytest import approx

from support.random_houses import random_house, sizes_of
from support.sites import house as sized_house
from support.sites import site, weather
from support.stages import operate, operate_designs, prepared

NOISE = 1e-7
STEP_MINUTES = [60, 60, 30, 60, 15, 60, 20, 60, 45, 60]


@pytest.fixture(scope="module", params=range(30))
def case(request):
    seed = request.param
    step_minutes = 5 if seed == 0 else STEP_MINUTES[seed % len(STEP_MINUTES)]
    # Every fifth has a connection too weak for its load.
    house, document = random_house(seed, 72, step_minutes=step_minutes, import_limit_kw=None if seed % 5 else 0.8)
    document["operate"] = {"window_hours": 18, "commit_hours": 6}
    return house, document, operate(document)


def test_power_balances_in_every_step(case):
    house, _, flows = case
    supply = flows["pv.output_kw"] + flows["battery.discharge_kw"] + flows["grid.import_kw"]
    use = house.load_kw - flows["home.unserved_kw"] + flows["battery.charge_kw"] + flows["grid.export_kw"]
    assert supply == approx(use, abs=NOISE)


def test_stored_energy_follows_from_the_flows_across_windows(case):
    house, document, flows = case
    _, size_kwh = sizes_of(document)
    gain_kw = flows["battery.charge_kw"] * house.charge_efficiency
    gain_kw -= flows["battery.discharge_kw"] / house.discharge_efficiency
    stored_kwh = house.soc_initial * size_kwh + np.cumsum(gain_kw) * house.step_hours
    assert flows["battery.stored_kwh"] == approx(stored_kwh, abs=NOISE)
    assert house.soc_min * size_kwh - NOISE <= stored_kwh.min() <= stored_kwh.max() <= house.soc_max * size_kwh + NOISE


def test_every_flow_keeps_its_limits(case):
    house, document, flows = case
    pv_kw, size_kwh = sizes_of(document)
    assert min(values.min() for values in flows.flows.values()) >= 0
    assert flows["pv.output_kw"] + flows["pv.curtailed_kw"] == approx(house.sun * pv_kw, abs=NOISE)
    for name in ("battery.charge_kw", "battery.discharge_kw"):
        assert flows[name].max() <= size_kwh / house.duration_hours + NOISE
    assert flows["grid.import_kw"].max() <= house.import_limit_kw + NOISE
    most_export_kw = 0 if house.sell is None else np.minimum(house.export_limit_kw, flows["pv.output_kw"])
    assert (flows["grid.export_kw"] <= most_export_kw + NOISE).all()


def test_no_step_goes_both_ways(case):
    *_, flows = case
    assert not (flows["battery.charge_kw"] * flows["battery.discharge_kw"]).any()
    assert not (flows["grid.import_kw"] * flows["grid.export_kw"]).any()


def test_load_is_shed_only_with_the_connection_full_and_no_sun_to_spare(case):
    house, _, flows = case
    shedding = flows["home.unserved_kw"] > NOISE
    assert flows["grid.import_kw"][shedding] == approx(house.import_limit_kw)
    assert flows["pv.curtailed_kw"][shedding] == approx(0, abs=NOISE)


def test_the_bill_and_savings_follow_from_the_flows(case):
    house, document, flows = case
    periods = document["assets"]["grid"]["tariff"]["periods"]
    minutes = round(house.step_hours * 60)

    def worth(power_kw, key):
        by_minute = np.repeat(power_kw, minutes)
        return sum(power * (periods[minute // 60 % 24][key] or 0) / 60 for minute, power in enumerate(by_minute))

    bill = worth(flows["grid.import_kw"], "price_per_kwh") - worth(flows["grid.export_kw"], "export_price_per_kwh")
    baseline = worth(house.load_kw - flows["home.unserved_kw"], "price_per_kwh")
    assert flows.metrics["TC"] == approx(bill * 365 / 3)
    assert flows.metrics["TOS"] == approx((baseline - bill) * 365 / 3)
    assert flows.metrics["LPSP"] == approx(flows["home.unserved_kw"].sum() / house.load_kw.sum())


@pytest.mark.parametrize("export", [None, 0.05, 0.2])
def test_a_design_runs_the_same_alone_as_among_others(export):
    problem, _ = prepared(sized_house(20, export=export))
    sizes = [(0, 0), *np.random.default_rng(1).uniform(0, [8, 20], (5, 2))]
    designs = [dict(zip(problem.sizes, own, strict=True)) for own in sizes]
    for design, together in zip(designs, operate_designs(problem, designs), strict=True):
        [alone] = operate_designs(problem, [design])
        ours, theirs = (np.array(list(own.metrics.values()), dtype=float) for own in (together, alone))
        assert ours == approx(theirs, rel=1e-7, abs=1e-7, nan_ok=True)


@pytest.mark.parametrize("seed", range(24))
def test_sizes_and_loads_as_small_as_the_solvers_tolerance_never_stop_operation(seed):
    random = np.random.default_rng(seed)
    load_kw, sun = weather(5, seed)
    load_kw[24:96] *= 1e-5 * (seed % 2)
    battery = {"size_kwh": 1, "soc_min": 0.5, "charge_efficiency": 0.93, "discharge_efficiency": 0.9}
    battery["soc_initial"] = 0.6 if seed % 3 else 0.1
    problem, _ = prepared(site(load_kw / 1000, sun=sun, battery=battery))
    designs = [dict(zip(problem.sizes, own, strict=True)) for own in 10 ** random.uniform(-13, -8, (8, 2))]
    for result in operate_designs(problem, designs):
        assert result.metrics["LPSP"] == approx(1, abs=1e-3)
