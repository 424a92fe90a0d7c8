"""Exact plans that can be worked out on paper, and what is said when there is none."""

import time

import numpy as np
import pytest
from pytest import approx

from gridwright._errors import Failure
from gridwright.engine._lp import SolverError
from gridwright.plan import _explain, _optimum
from gridwright.plan._binding import binding_limits
from gridwright.plan._optimal import ExactPlanner
from gridwright.plan._optimum import Standing
from support import sites, stages
from support.sites import flat, site
from support.stages import optimum, plan, prepared, refusal

PV, BATTERY = ("pv", "size_kw"), ("battery", "size_kwh")
DAYS = 12


def day_and_night(*, pv=None, battery=None, tariff=None, **keys):
    """1 kW all day, and sun for half of it. A kW of PV costs 40 a year, and the night's 12 kWh of battery 240."""
    return site(
        [1] * 24 * DAYS,
        sun=([0] * 6 + [1] * 12 + [0] * 6) * DAYS,
        pv={"capex_per_kw": 1000} | (pv or {}),
        battery=None if battery is None else {"capex_per_kwh": 500} | battery,
        tariff=tariff,
        **keys,
    )


def refused(document):
    with pytest.raises(Failure) as caught:
        optimum(document)
    return caught.value


def test_off_grid_the_store_carries_the_night_and_ends_where_it_began():
    found = optimum(day_and_night(battery={"soc_initial": 1}))
    assert found.stages == [approx({PV: 2, BATTERY: 12})]
    assert (found.objective, found.bound) == approx((80 + 240, 320))
    assert found.binding_limits == {}


def test_power_is_sized_apart_from_energy():
    found = optimum(day_and_night(battery={"capex_per_kw": 250}))
    assert found.stages == [approx({PV: 2, BATTERY: 12, ("battery", "size_kw"): 1})]
    assert found.objective == approx(330)


@pytest.mark.parametrize(
    ("pv", "size_kw", "capital"),
    [
        ({}, 1, 40),
        ({"size_kw": {"min": 1.5}}, 1.5, 60),
        ({"size_kw": {"min": 3, "or_zero": True}}, 3, 120),
        ({"size_kw": {"min": 11, "or_zero": True}}, 0, 0),
        ({"capex_per_kw": 0, "unit": {"kw": 0.3, "capex": 300}}, 1.2, 48),
        ({"capex_per_kw": 0, "unit": {"kw": 0.49, "capex": 490}}, 0.98, 39.2),
        ({"size_kw": {"existing": 0.4}}, 1, 24),
        ({"size_kw": {"existing": 0.4, "life_left_years": 10}}, 1, 24 + 16 * 15 / 25),
        ({"size_kw": {"existing": 0.4}, "capex_per_kw": 0, "unit": {"kw": 0.35, "capex": 350}}, 1.1, 28),
    ],
)
def test_every_form_of_size_in_both_planners(pv, size_kw, capital):
    document = day_and_night(pv=pv, tariff=flat(0.1))
    found = optimum(document)
    assert found.stages == [approx({PV: size_kw})]
    assert found.objective == approx(capital + 0.1 * 4380 * (2 - min(size_kw, 1)))
    assert [own.design[PV] for own in plan(document)] == approx([size_kw] * DAYS)


def test_sixty_square_yards_hold_49_panels_and_more_budget_buys_no_more():
    panel = {"capex_per_kw": 0, "unit": {"kw": 0.18, "capex": 15000, "area_m2": 1.0132}}
    for budget, panels, binding in ((600_000, 40, "budget"), (800_000, 49, "area_m2"), (10**6, 49, "area_m2")):
        limits = {"budget": budget, "area_m2": 50.17}
        found = optimum(day_and_night(pv=panel, tariff=flat(29, 13), limits=limits))
        assert found.stages == [{PV: approx(panels * 0.18)}]
        assert found.binding_limits == {f"limits.{binding}": None}


def test_the_daily_planner_and_the_evaluation_keep_the_same_limits():
    document = day_and_night(battery={}, tariff=flat(0.1), limits={"budget": 1600, "backup_hours": 2})
    for day in plan(document):
        assert day.design == approx({PV: 0.6, BATTERY: 2})
        assert day.binding_limits == ["limits.budget", "limits.backup_hours"]
    broken = stages.operate(sites.fixed(document, 2, 1)).broken_limits
    assert [f"{own.field}: {own.message}" for own in broken] == [
        "limits.budget: its first investment is 2,500 USD, where 1,600 USD is allowed.",
        "limits.backup_hours: its backup is 1 h, where 2 h is required.",
    ]


@pytest.mark.parametrize(
    ("battery", "hours", "most_kw"),
    [({"size_kw": 0}, 2, 0), ({"duration_hours": 4}, 2, 0.5), ({"duration_hours": 2}, 2, None), ({}, 0.5, None)],
)
def test_backup_without_the_power_for_the_mean_load_is_said(battery, hours, most_kw):
    document = sites.site([1] * 24, battery=battery | {"size_kwh": hours}, tariff=flat(1))
    said = [own.message for own in stages.operate(document | {"limits": {"backup_hours": hours}}).shortfalls]
    expected = f"the stores give at most {most_kw} kW, and the mean load is 1 kW"
    assert [own.partition(". ")[0] for own in said] == [expected] * (most_kw is not None)


def test_stages_follow_growth_and_never_shrink():
    for growth, sizes in ((0.5, [1, 1.5, 2.25]), (-0.5, [1, 1, 1])):
        document = day_and_night(pv={"life_years": 20}, tariff=flat(1), finance={"years": 3, "discount_rate": 0.1})
        document["assets"]["home"]["growth_per_year"] = growth
        found = optimum(document, stages="yearly")
        assert [own[PV] for own in found.stages] == approx(sizes)
        per_kw = 1000 * 0.1 / (1 - 1.1**-20)
        years = [(per_kw * size + 4380 * (1 + growth) ** at) / 1.1 ** (at + 1) for at, size in enumerate(sizes)]
        assert found.objective == approx(sum(years))


def test_growth_without_stages_warns():
    document = day_and_night(tariff=flat(1))
    document["assets"]["home"]["growth_per_year"] = 0.1
    assert any("plan.stages" in own.message for own in prepared(document)[1] if own.field == "assets.home")


@pytest.mark.parametrize(("repeat", "money", "power"), [(4, 1, 1), (1, 1e3, 1), (1, 1e-3, 1e3), (1, 1, 1e-2)])
def test_finer_steps_and_other_scales_give_the_same_optimum(repeat, money, power):
    base, other = (
        optimum(sites.house(12), gap=1e-9),
        optimum(sites.house(12, repeat=repeat, money=money, power=power), gap=1e-9),
    )
    assert other.objective == approx(base.objective * money * power, rel=1e-7)
    assert other.stages[0] == approx({key: size * power for key, size in base.stages[0].items()}, rel=1e-4)


def test_typical_days_are_exact_where_days_repeat_and_show_their_error_where_not():
    document = day_and_night(battery={}, tariff=flat(0.1) | {"demand_charges": [{"price_per_kw": 9}]})
    alike, exact = optimum(document, typical_days=2), optimum(document)
    assert (alike.estimate, alike.objective) == approx((exact.objective, exact.objective))

    rough, exact = optimum(sites.house(40), typical_days=3), optimum(sites.house(40))
    held = sites.fixed(sites.house(40), *rough.stages[0].values())
    assert exact.objective < rough.objective == approx(optimum(held).objective, rel=1e-5)
    assert (rough.bound, rough.gap) == (None, None)
    assert f"{100 * (rough.estimate / rough.objective - 1):+.2f}% off" in rough.notices[-1].message


def test_typical_days_keep_the_peak_and_say_when_their_design_sheds():
    load_kw = np.ones(24 * 20)
    load_kw[24 * 13 + 5] = 7
    diesel = {"kind": "diesel", "capex_per_kw": 500, "fuel_l_per_kwh": 0.3, "fuel_price_per_l": 1}
    assert optimum(site(load_kw, assets={"diesel": diesel}), typical_days=1).stages == [
        {("diesel", "size_kw"): approx(7)}
    ]

    document = day_and_night(battery={})
    document["assets"]["pv"]["output_per_kw"]["values"][24 * 5 : 24 * 6] = [0] * 24
    assert "it sheds" in optimum(document, typical_days=1).notices[0].message


def test_typical_days_are_named_when_only_they_leave_no_design():
    """The first day has the peak load, and no sun. The days before it can fill a store, but it stands alone."""
    document = day_and_night(battery={})
    document["assets"]["pv"]["output_per_kw"]["values"][:24] = [0] * 24
    assert optimum(document).stages[0][BATTERY] == approx(36)
    assert refused(document | {"plan": {"typical_days": 2}}).faults[0].field == "plan.typical_days"


def test_a_time_limit_leaves_a_design_with_the_gap_that_was_proved():
    exact = optimum(sites.house(30)).objective
    problem, _ = prepared(sites.house(30, plan={"method": "optimal", "time_limit_seconds": 1e-9}))
    *standings, found = ExactPlanner(problem).plan()
    assert len(standings) <= 2
    assert found.objective > exact
    assert found.bound is None or found.bound < exact
    assert found.gap is None or found.gap >= 1 - exact / found.objective
    assert found.notices[-1].field == "plan.time_limit_seconds"


def test_the_bound_only_rises_and_the_best_cost_only_falls():
    problem, _ = prepared(sites.house(30, plan={"method": "optimal"}))
    standings = [own for own in ExactPlanner(problem).plan() if isinstance(own, Standing) and own.gap is not None]
    assert len(standings) > 5
    assert (np.diff([own.bound for own in standings]) >= 0).all()
    assert (np.diff([own.best for own in standings]) <= 0).all()
    assert standings[-1].gap <= 1e-6


def test_negative_prices_give_both_bounds():
    battery = {"size_kwh": 1, "duration_hours": 0.1, "charge_efficiency": 0.5}
    found = optimum(site([0] * 4, battery=battery, tariff=flat(-1), grid={"import_limit_kw": 5}))
    # With no load the store cannot discharge, so a cycle takes nothing. Relaxed, it burns 5 kW in its own losses.
    assert (found.objective, found.bound) == approx((0, -5 * 8760))


def test_a_plugins_store_binaries_and_tariff_are_planned_as_they_are():
    flywheel = {"kind": "flywheel", "capex_per_kwh": 500}
    assert optimum(day_and_night(assets={"wheel": flywheel})).objective == approx(320)

    engine = {"kind": "engine", "least_kw": 2, "most_kw": 3, "fuel_per_kwh": 0.1}
    found = optimum(site([1, 2.5], tariff=flat(1), assets={"engine": engine}))
    assert (found.objective, found.bound) == approx((1.25 * 4380, 0.35 * 4380))

    found = optimum(day_and_night(tariff={"kind": "subscription", "fee_per_month": 31, "price_per_kwh": 0.1}))
    assert (found.objective, found.bound) == approx((40 + 438 + 365, 843))


def test_a_draw_that_cannot_be_shed_sets_a_size_or_is_explained():
    pump = {"pump": {"kind": "pump", "power_kw": 3}}
    assert optimum(day_and_night(battery={}, assets=pump)).stages == [approx({PV: 8, BATTERY: 48})]
    assert "own rules cannot all hold" in refused(day_and_night(assets=pump)).message


def test_load_above_all_supply_names_the_limit_the_time_and_the_shortfall():
    load_kw = np.ones(24 * DAYS)
    load_kw[[24 * 7 + 18, 24 * 9]] = 5, 4
    failure = refused(site(load_kw, tariff=flat(1), grid={"import_limit_kw": 3}))
    assert (failure.reason, failure.faults[0].field) == ("INFEASIBLE", "assets.grid.import_limit_kw")
    assert f"first falls short at 2025-01-13 18:00, by 2 kW, and by {3 * 365 / DAYS:g} kWh a year" in failure.message


def test_growth_beyond_the_connection_names_the_year():
    document = site([1] * 24, tariff=flat(1), grid={"import_limit_kw": 2}, finance={"years": 4})
    document["assets"]["home"]["growth_per_year"] = 0.5
    assert "00:00 of year 3, by 0.25 kW" in refused(document | {"plan": {"stages": "yearly"}}).message


def test_a_budget_below_the_required_backup_names_both_and_the_shortfall():
    budget, backup = refused(
        day_and_night(battery={}, tariff=flat(1), limits={"budget": 1500, "backup_hours": 4})
    ).faults
    assert (budget.field, backup.field) == ("limits.budget", "limits.backup_hours")
    assert "least first investment is 2,000 USD, which is 500 USD more" in budget.cause
    assert "highest backup is 3 h, which is 1 h short" in backup.cause
    assert "limits.budget" in backup.fix


def test_a_share_that_cannot_be_reached_gives_the_highest_that_can():
    fault = refused(day_and_night(tariff=flat(1), limits={"min_renewable_share": 0.8})).faults[0]
    assert fault.field == "limits.min_renewable_share"
    assert "highest renewable share is 50%, which is 30% short" in fault.cause


def test_export_that_pays_for_unlimited_pv_names_the_missing_limits_and_a_huge_size_is_no_reason():
    failure = refused(day_and_night(tariff=flat(0.2, 0.1)))
    assert failure.reason == "UNBOUNDED"
    assert failure.faults[0].fix == "Set assets.pv.size_kw.max or assets.grid.export_limit_kw."
    found = optimum(day_and_night(tariff=flat(0.2, 0.1), grid={"export_limit_kw": 1e5}))
    assert found.stages == [approx({PV: 1e5 + 1})]
    assert found.binding_limits == approx({"assets.grid.export_limit_kw": 438 - 40})


@pytest.mark.parametrize(
    ("keys", "field", "said"),
    [
        ({"plan": {"method": "optimum"}}, "plan.method", "Did you mean 'optimal'"),
        ({"plan": {"method": ["daily", "daily"]}}, "plan.method", "each once"),
        ({"plan": {"method": []}}, "plan.method", "one method or more"),
        ({"plan": {"stages": "yearly"}}, "plan.stages", "builds once"),
        ({"plan": {"typical_days": 4}}, "plan.typical_days", "no use for them"),
        ({"limits": {"area_m2": 9}}, "limits.area_m2", "no asset takes any area"),
        ({"limits": {"min_renewable_share": 60}}, "limits.min_renewable_share", "write 60% as 0.6"),
        ({"pv": {"size_kw": 1, "unit": {"kw": 0.3}}}, "assets.pv.size_kw", "next size that does is 1.2"),
        ({"pv": {"unit": {"kw": 0.3, "capex": 9}}}, "assets.pv.unit.capex", "counted twice"),
        ({"pv": {"size_kw": {"or_zero": True}}}, "assets.pv.size_kw.or_zero", "no min"),
        ({"pv": {"size_kw": {"existing": 3, "max": 2}}}, "assets.pv.size_kw.max", "below existing"),
    ],
)
def test_bad_keys_are_named(keys, field, said):
    fault = refusal(prepared, day_and_night(tariff=flat(1), **keys))
    assert (fault.field, said in str(fault)) == (field, True)


def test_a_load_that_only_a_huge_array_can_serve_is_not_called_infeasible():
    found = optimum(site([1, 1, 1], sun=[1, 1e-5, 1], pv={"capex_per_kw": 25}))
    assert (found.stages, found.objective) == ([approx({PV: 1e5})], approx(1e5))


def test_a_time_limit_before_any_bound_still_gives_whole_units():
    pv = {"capex_per_kw": 0, "unit": {"kw": 0.3, "capex": 300}}
    found = optimum(day_and_night(pv=pv, battery={}, tariff=flat(0.1)), time_limit_seconds=1e-9)
    units = found.stages[0][PV] / 0.3
    assert (units, found.notices[-1].field) == (approx(round(units)), "plan.time_limit_seconds")


def test_a_time_limit_with_whole_units_off_grid_still_serves_the_load():
    document = day_and_night(
        pv={"capex_per_kw": 0, "unit": {"kw": 0.3, "capex": 300}},
        battery={"capex_per_kwh": 0, "unit": {"kwh": 5, "capex": 2500}},
    )
    assert not optimum(document, time_limit_seconds=1e-9).shortcomings


@pytest.fixture
def late_from(monkeypatch):
    """Gives a time limit that runs out when a module first calls this function or class."""

    def limit_seconds(module, name):
        called, real, clock = [], getattr(module, name), time.monotonic
        monkeypatch.setattr(module, name, lambda *given: called.append(given) or real(*given))
        monkeypatch.setattr(time, "monotonic", lambda: clock() + 3600 * bool(called))
        return 3600

    return limit_seconds


@pytest.mark.parametrize("pv", [{}, {"capex_per_kw": 0, "unit": {"kw": 0.1, "capex": 100}}])
def test_a_limit_that_time_left_unchecked_is_named_as_that(late_from, pv):
    document = day_and_night(pv=pv, tariff=flat(0.1), limits={"budget": 500})
    found = optimum(document, time_limit_seconds=late_from(_optimum, "binding_limits"))
    assert (found.stages, found.binding_limits) == ([approx({PV: 0.5})], {})
    assert [own.message for own in found.notices] == ["time ran out before it was known whether limits.budget binds."]


@pytest.mark.parametrize("pv", [{}, {"capex_per_kw": 0, "unit": {"kw": 0.1, "capex": 100}}])
def test_a_limit_on_whose_check_the_solver_fails_is_named_as_that(monkeypatch, pv):
    def fail(*_):
        raise SolverError("numerical trouble")

    def with_a_failing_search(chain, *given):
        monkeypatch.setattr(chain.search, "run", fail)
        return binding_limits(chain, *given)

    monkeypatch.setattr(_optimum, "binding_limits", with_a_failing_search)
    found = optimum(day_and_night(pv=pv, tariff=flat(0.1), limits={"budget": 500}))
    assert (found.stages, found.binding_limits) == ([approx({PV: 0.5})], {})
    assert [(own.field, "not known whether" in own.message) for own in found.notices] == [("limits.budget", True)]


def test_time_that_runs_out_with_nothing_left_to_do_is_no_warning(late_from):
    found = optimum(day_and_night(tariff=flat(0.1)), time_limit_seconds=late_from(_optimum, "Replay"))
    assert (found.gap, found.notices) == (approx(0, abs=1e-6), [])


@pytest.mark.parametrize("on_typical_days", [True, False])
def test_typical_days_say_when_time_ran_out_on_them_or_on_the_whole_series(late_from, on_typical_days):
    seconds = 1e-9 if on_typical_days else late_from(_optimum, "Chain")
    found = optimum(sites.house(10), typical_days=2, time_limit_seconds=seconds)
    assert [own.field for own in found.notices] == ["plan.typical_days", "plan.time_limit_seconds"]


@pytest.mark.parametrize("size_kwh", [1, {}], ids=["with a bound", "without one"])
def test_a_gap_that_more_time_might_narrow_is_said(late_from, size_kwh):
    battery = {"size_kwh": size_kwh, "capex_per_kwh": 300, "duration_hours": 1, "charge_efficiency": 0.8}
    document = site([10] * 24, battery=battery, tariff=sites.time_of_use(0.2, {"00:00-06:00": -0.08}))
    found = optimum(document, time_limit_seconds=late_from(_optimum, "Replay"))
    assert [own.field for own in found.notices] == ["plan.gap", "plan.time_limit_seconds"]


def test_a_list_of_remedies_that_time_cut_short_says_so(late_from):
    document = day_and_night(tariff=flat(1), limits={"min_renewable_share": 0.8})
    failure = refused(document | {"plan": {"time_limit_seconds": late_from(_explain, "binding_limits")}})
    assert [own.field for own in failure.faults] == ["limits.min_renewable_share", "plan.time_limit_seconds"]


DIESEL = {"kind": "diesel", "capex_per_kw": 500, "fuel_l_per_kwh": 0.25, "fuel_price_per_l": 1}


@pytest.mark.parametrize(
    "document",
    [
        day_and_night(pv={"size_kw": {"max": 1}}, tariff=flat(0.1)),
        day_and_night(pv={"size_kw": {"min": 1}}, tariff=flat(0.1)),
        day_and_night(pv={"size_kw": {"max": 0.5}, "area_m2_per_kw": 2}, tariff=flat(0.1), limits={"area_m2": 1}),
        day_and_night(assets={"diesel": DIESEL | {"size_kw": {"max": 1}}}),
        site([1, 2], assets={"diesel": DIESEL}, limits={"critical_share_of_peak": 1}),
    ],
)
def test_a_limit_that_is_reached_but_whose_relaxation_saves_nothing_is_not_named(document):
    assert optimum(document).binding_limits == {}


def test_limits_that_block_a_jump_are_named():
    large = {"size_kw": {"min": 3, "or_zero": True}}
    found = optimum(day_and_night(pv=large, tariff=flat(0.1), limits={"budget": 2000}))
    assert found.binding_limits == {"limits.budget": None, "assets.pv.size_kw.min": None}
    failure = refused(site([1], assets={"diesel": DIESEL | large}, limits={"budget": 1000}))
    assert "Relax limits.budget or assets.diesel.size_kw.min" in failure.message
    units = DIESEL | {"capex_per_kw": 0, "unit": {"kw": 4, "capex": 9}, "size_kw": {"max": 11}}
    assert refused(site([10], assets={"diesel": units})).faults[0].field == "assets.diesel.size_kw.max"


def test_a_store_that_only_the_relaxation_would_enlarge_without_end_gets_a_true_size():
    battery = {"capex_per_kwh": 300, "duration_hours": 1, "charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    tariff = sites.time_of_use(0.2, {"00:00-06:00": -0.08})
    found = optimum(site([10] * 72, battery=battery, tariff=tariff, finance={"years": 10}))
    # It covers the 18 dear hours, and is filled at the negative price.
    assert found.stages == [approx({BATTERY: 200})]
    assert found.objective <= 200 * 30 - 365 * 0.08 * (60 + 200 / 0.9) + 1e-6
    assert (found.bound, found.gap) == (None, None)


def test_a_point_of_a_frontier_stands_where_its_true_dispatch_does():
    diesel = DIESEL | {"size_kw": 10, "idle_fuel_l_per_kw_hour": 0.1}
    document = day_and_night(pv={"capex_per_kw": 1e5, "size_kw": {"max": 0.9}}, assets={"diesel": diesel})
    *_, last = stages.plan_exactly(document, method="frontier", frontier={"against": "emissions", "points": 3})
    # Relaxed, a generator idles only for what it delivers. In truth all 10 kW idle all the time.
    litres = 8760 * 1 + 0.25 * 4380 * (2 - last.stages[0][PV])
    assert (last.held[1], last.bound) == (approx(2.68 * litres), None)
