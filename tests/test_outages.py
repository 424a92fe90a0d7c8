"""Outages, critical load, the reserve and the survival curve."""

import numpy as np
import pytest
from pytest import approx

from gridwright.evaluate._survival import survival
from gridwright.jobs._scenarios import check
from support import sites
from support.sites import flat, series, site
from support.stages import operate, optimum, plan, prepared, refusal, registry

STRATEGIES = "rolling", "load_following", "cycle_charging", "hybrid_inverter"
EVENING = {"start": "2025-01-07 18:00", "duration_hours": 3}


def connected(outages, load_kw=(1,) * 72, tariff=None, **keys):
    return site(load_kw, tariff=tariff or flat(1), grid={"outages": outages}, **keys)


def out(outages, **keys):
    problem, notices = prepared(connected(outages, **keys))
    return problem.series["grid"]["outage"], [own.message for own in notices if "outages" in own.field]


def test_the_four_kinds_add_up():
    record = series(np.arange(72) == 3)
    outages = {"schedule": [{"hours": "23:00-01:00", "days": "tue"}], "events": [EVENING], "series": record}
    assert (np.flatnonzero(out(outages)[0]).tolist(), out(outages)[1]) == ([3, 24, 42, 43, 44, 47], [])


def test_an_event_follows_the_sites_clock_unless_it_has_an_offset():
    events = [EVENING | {"duration_hours": 1}, {"start": "2025-01-07T18:00Z", "duration_hours": 1}]
    steps, _ = out({"events": events}, site={"timezone": "Asia/Karachi"})
    assert np.flatnonzero(steps).tolist() == [42, 47]


def test_rounding_to_steps_and_events_outside_the_study_are_told():
    steps, said = out({"schedule": "10:00-11:20", "events": [EVENING | {"start": "2024-01-01"}]})
    assert (steps.sum(), said[0]) == (3, "it does not occur in the study.")
    assert "makes 3 h of their 4 h" in said[1]


def test_random_outages_are_seeded_and_as_frequent_and_long_as_asked():
    def drawn(seed):
        document = connected({"random": {"per_year": 200, "mean_hours": 6}}, seed=seed)
        document["assets"]["home"]["power_kw"] = 1
        document["time"] = {"start": "2025-01-01", "days": 3650, "step_minutes": 10}
        return prepared(document)[0].series["grid"]["outage"]

    first = drawn(1)
    count = np.count_nonzero(np.diff(first) > 0)
    assert (count / 10, first.sum() / 6 / count) == approx((200, 6), rel=0.08)
    assert (np.array_equal(first, drawn(1)), np.array_equal(first, drawn(2))) == (True, False)


@pytest.mark.parametrize(
    ("keys", "field"),
    [
        ({"events": [{"start": "tomorrow", "duration_hours": 1}]}, "events.0.start"),
        ({"schedule": ["18-20"]}, "schedule.0.hours"),
        ({"series": series([2] * 72)}, "series"),
        ({"random": {"per_year": 1000, "mean_hours": 24}}, "random.mean_hours"),
    ],
)
def test_bad_outages_are_named(keys, field):
    assert refusal(prepared, connected(keys)).field == f"assets.grid.outages.{field}"


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_in_an_outage_only_critical_load_counts_and_nothing_is_traded(strategy):
    document = connected({"events": [EVENING]}, [4] * 72, flat(1, 0.5), sun=np.arange(72) == 42, pv={"size_kw": 9})
    document["assets"]["home"]["critical_share"] = 0.25
    result = operate(document | {"operate": {"strategy": strategy}})
    assert (result["grid.import_kw"] + result["grid.export_kw"])[41:46] == approx([4, 0, 0, 0, 4])
    assert result["home.switched_off_kw"][41:46] == approx([0, 3, 3, 3, 0])
    assert result["home.unserved_kw"][41:46] == approx([0, 0, 1, 1, 0])
    assert result.metrics["LPSP"] == approx(2 / (72 * 4 - 9))
    assert result.metrics["outage_hours_survived"] == approx(365 / 3)
    assert result.metrics["TOS"] == approx(0)


@pytest.mark.parametrize(("announced", "shed_kwh"), [(True, 0), (False, 3)])
def test_the_operator_prepares_only_for_an_outage_that_it_knows_of(announced, shed_kwh):
    battery = {"size_kwh": 5, "soc_initial": 0, "charge_efficiency": 0.9}
    result = operate(connected({"events": [EVENING | {"announced": announced}]}, battery=battery))
    assert result["home.unserved_kw"].sum() == approx(shed_kwh)


def test_planners_build_for_the_schedule_and_say_that_they_do_not_for_the_rest():
    def document(outages):
        return connected(outages, battery={"capex_per_kwh": 100, "soc_min": 0.2, "soc_initial": 0.6})

    scheduled = document({"schedule": "18:00-22:00"})
    assert optimum(scheduled).stages[0]["battery", "size_kwh"] == approx(5)
    assert [own.design["battery", "size_kwh"] for own in plan(scheduled)] == approx([5] * 3)
    unknown = document({"events": [EVENING]})
    assert optimum(unknown).stages[0]["battery", "size_kwh"] == 0
    assert any("builds nothing for them" in own.message for own in check(unknown, registry(), {})[1])


@pytest.mark.parametrize("strategy", STRATEGIES[:3])
def test_a_reserve_is_kept_for_an_outage_and_refilled_after_it(strategy):
    battery = {"size_kwh": 10, "size_kw": 2, "soc_reserve": 0.5}
    tariff = sites.time_of_use(0.1, {"06:00-23:00": 5})
    result = operate(connected({"events": [EVENING]}, tariff=tariff, battery=battery, operate={"strategy": strategy}))
    level = result["battery.stored_kwh"]
    assert result["home.unserved_kw"].sum() == 0
    assert (level[:42].min(), level[48:].min()) == approx((5, 5))
    assert level[44] == approx(level[41] - 3)
    assert not (result["battery.discharge_kw"] * (1 - result["grid.outage"]))[level < 5 - 1e-6].any()


def test_a_plan_does_not_trade_with_the_reserve():
    def objective(**keys):
        tariff = sites.time_of_use(0.1, {"06:00-23:00": 5})
        return optimum(site([1] * 48, tariff=tariff, battery={"size_kwh": 10, **keys})).objective

    assert objective(soc_reserve=0.5) == approx(objective(soc_min=0.5))


def test_an_outage_is_not_paid_as_demand_response():
    response = {"baseline_kw": 1, "events": [{"hours": "18:00-19:00", "price_per_kwh": 9}]}
    for strategy in STRATEGIES[:2]:
        document = connected({"schedule": "18:00-19:00"}, sun=np.arange(72) % 24 == 18, operate={"strategy": strategy})
        document["assets"]["grid"]["demand_response"] = response
        assert operate(document).bill == approx(69)


def test_survival_is_the_stored_energy_over_the_critical_load_until_the_sun_helps():
    """The battery stands full with 6 kWh to give. The critical load is 1 kW, and the sun gives 9 kWh at each noon."""
    battery = {"size_kwh": 10, "soc_min": 0.25, "soc_reserve": 1, "discharge_efficiency": 0.8}
    keys = {"sun": np.arange(48) % 24 == 12, "pv": {"size_kw": 9}, "battery": battery, "tariff": flat(1)}
    document = site([4] * 48, **keys)
    document["assets"]["home"]["critical_share"] = 0.25
    problem, _ = prepared(document)
    found = survival(problem, problem.fixed_design, operate(document).dispatch, 12)
    assert found.hours[:24].tolist() == [6] * 6 + [12, 12, 11, 10, 9, 8, 7] + [6] * 11
    assert found.survived[[5, 6, 11]] == approx([1, 7 / 24, 2 / 24])


def test_survival_equals_a_simulation_of_each_outage():
    document = sites.fixed(sites.house(6, operate={"strategy": "load_following"}), 3, 8)
    problem, _ = prepared(document)
    found = survival(problem, problem.fixed_design, operate(document).dispatch, 48)
    for start in range(0, 96, 7):
        event = {"start": str(np.datetime64("2025-01-06T00:00") + np.timedelta64(start, "h")), "duration_hours": 48}
        document["assets"]["grid"]["outages"] = {"events": [event]}
        shed = operate(document)["home.unserved_kw"][start : start + 48] > 0
        assert found.hours[start] == (shed.argmax() if shed.any() else 48)
    assert len(set(found.hours)) > 10
