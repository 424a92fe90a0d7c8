"""Wear, ageing, escalation, grants and returns, against sums that are written out year by year."""

import numpy as np
import pytest
from pytest import approx

from gridwright.evaluate._cash_flow import by_year, cash_flow_of
from gridwright.rules._simulator import Simulator
from gridwright.scenario._costs import accounts_of, costs_of
from gridwright_plugins.assets._wear import CycleLife, rainflow_wear
from support import sites
from support.sites import flat, site
from support.stages import operate, optimum, plan, prepared, refusal

RULE = {"strategy": "load_following"}
NOON = np.arange(24) == 12


def solar(saving, years, rate=0.0, pv=None, **finance):
    """1,000 of PV that saves so much in a year."""
    pv = {"size_kw": 1, "capex_per_kw": 1000, **(pv or {})}
    finance |= {"years": years, "discount_rate": rate}
    return site([1] * 24, sun=NOON, pv=pv, tariff=flat(saving / 365), finance=finance, operate=RULE)


def yearly(document):
    problem, _ = prepared(document)
    design, stages = problem.fixed_design, problem.stages
    dispatches = [Simulator(own).run(design) for own in stages]
    accounts = accounts_of(problem, [design] * len(stages), dispatches)
    return by_year(cash_flow_of(accounts, costs_of(accounts).net_present))


@pytest.mark.parametrize(
    ("saving", "years", "irr", "payback"),
    [
        (1100, 1, 0.1, 1 / 1.1),
        (600, 2, (0.6 + np.sqrt(0.36 + 2.4)) / 2 - 1, 5 / 3),  # The root of 1000 x^2 - 600 x - 600.
        (263.797481, 5, 0.1, 3.790787),  # The annuity factor of five years at 10% is 3.790787.
        (400, 2, (0.4 + np.sqrt(0.16 + 1.6)) / 2 - 1, None),
    ],
)
@pytest.mark.parametrize("rate", [0, 0.12])
def test_irr_npv_and_payback_of_an_even_saving(saving, years, irr, payback, rate):
    metrics = operate(solar(saving, years, rate)).metrics
    assert (metrics["IRR"], metrics["payback_years"]) == approx((irr, payback), abs=1e-6)
    assert metrics["NPV"] == approx(-1000 + sum(saving / (1 + rate) ** year for year in range(1, years + 1)), abs=1e-6)


def test_payback_waits_for_a_replacement_that_undoes_it_and_npv_is_zero_at_the_irr():
    """300 a year has paid back 1,000 after 3.33 years. It is bought again after 4.5, and paid for after 6.67."""
    metrics = operate(solar(300, 9, 0.03, {"life_years": 4.5})).metrics
    assert metrics["payback_years"] == approx(2000 / 300)
    assert operate(solar(300, 9, metrics["IRR"], {"life_years": 4.5})).metrics["NPV"] == approx(0, abs=1e-6)


def test_nothing_built_has_no_return_and_no_baseline_has_no_npv():
    nothing = operate(solar(300, 9, 0.05, {"size_kw": 0})).metrics
    assert [nothing[name] for name in ("NPV", "IRR", "payback_years")] == [0, None, None]
    assert operate(site([1] * 24, sun=[1] * 24)).metrics["NPV"] is None


@pytest.mark.parametrize("rate", [0, 0.04, 0.07])
def test_prices_escalate_from_the_second_year_also_at_the_discount_rate(rate):
    document = solar(365, 10, rate, {"om_per_kw_year": 20}, escalation={"bill": 0.04, "om": 0.01})
    npc = 1000 + sum((23 * 365 * 1.04**ago + 20 * 1.01**ago) / (1 + rate) ** (ago + 1) for ago in range(10))
    assert operate(document).metrics["NPC"] == approx(npc)
    assert yearly(document)["savings"][[0, 1, 10]] == approx([-1000, 345, 365 * 1.04**9 - 20 * 1.01**9])


def test_rising_fuel_prices_turn_operation_from_the_generator_to_the_grid():
    def fuel_l(rise):
        diesel = {"kind": "diesel", "size_kw": 1, "fuel_l_per_kwh": 1, "fuel_price_per_l": 0.9}
        finance = {"years": 10, "escalation": {"fuel": rise}}
        return operate(site([1] * 24, tariff=flat(1), assets={"diesel": diesel}, finance=finance)).metrics["fuel_l"]

    assert (fuel_l(0), fuel_l(0.05)) == approx((8760, 0))


@pytest.mark.parametrize("stages", ["single", "yearly"])
def test_the_planner_proves_its_optimum_with_escalation_a_grant_and_ageing(stages):
    finance = {"years": 3, "discount_rate": 0.05, "escalation": {"bill": 0.3, "om": 0.1}}
    document = sites.house(6, finance=finance | {"grant": {"share": 0.05, "max": 90, "assets": ["pv"]}})
    document["assets"]["pv"] |= {"degradation_per_year": 0.1, "om_per_kw_year": 9, "om_per_kwh": 0.01}
    document["assets"]["grid"]["tariff"] |= {"demand_charges": [{"price_per_kw": 5}], "fixed_per_month": 3}
    found = optimum(document, stages=stages)
    assert found.gap <= 1e-6  # The bound is from the model, and the objective from the accounts.
    assert found.stages[0]["pv", "size_kw"] > 2
    assert (
        found.objective > 1.05 * optimum(document | {"finance": finance | {"escalation": {}}}, stages=stages).objective
    )


@pytest.mark.parametrize(
    ("grant", "size_kw"),
    [(None, 0), ({"share": 0.3}, 1), ({"share": 0.3, "max": 120}, 0.4), ({"share": 0.3, "assets": ["home"]}, 0)],
)
def test_planners_build_as_far_as_the_grant_pays(grant, size_kw):
    document = solar(80, 10, pv={"size_kw": {"max": 5}}, grant=grant)
    assert optimum(document).stages[0]["pv", "size_kw"] == approx(size_kw)
    assert plan(document)[0].design["pv", "size_kw"] == approx(size_kw)


def test_a_grant_falls_at_year_0_and_not_on_replacements():
    document = solar(400, 10, 0.05, {"life_years": 6}, grant={"share": 0.3})
    table, result = yearly(document), operate(document)
    assert (table["grant"][0], table["replacement"][6], table["salvage"][10]) == approx((-300, 1000, -1000 / 3))
    assert (result.costs.investment, result.costs.grant) == approx((1000, 300))
    assert (table["discounted_total"].sum(), table["discounted_savings"].sum()) == approx(
        (result.metrics["NPC"], result.metrics["NPV"])
    )


def test_a_15_year_battery_is_in_the_cash_flow_in_years_15_and_25():
    battery = {"size_kwh": {"min": 3, "max": 3, "existing": 1, "life_left_years": 2.5}, "capex_per_kwh": 300}
    table = yearly(site([1] * 24, battery=battery | {"life_years": 15}, tariff=flat(1), operate=RULE))
    assert {year: own for year, own in enumerate(table["replacement"]) if own} == {3: 300, 15: 600, 18: 300}
    assert (table["investment"][0], table["salvage"][25]) == approx((600, -200 - 150))


@pytest.mark.parametrize(("life_years", "ages"), [(None, range(12)), (5, [0, 1, 2, 3, 4] * 2 + [0, 1])])
def test_pv_loses_output_each_year_until_it_is_bought_again(life_years, ages):
    document = solar(365, 12, 0.05, {"degradation_per_year": 0.02, "life_years": life_years, "capex_per_kw": 0})
    savings = [365 * 0.98**age for age in ages]
    assert yearly(document)["savings"][1:] == approx(savings)
    assert operate(document).metrics["NPV"] == approx(sum(own / 1.05**year for year, own in enumerate(savings, 1)))


@pytest.mark.parametrize(
    ("life_years", "old_ages", "new_ages"),
    [(None, [0, 1, 0, 1, 2, 3], [0, 1, 2, 3, 4, 5]), (3, [0, 1, 0, 1, 2, 0], [0, 1, 2, 0, 1, 2])],
)
def test_panels_that_stand_and_new_ones_are_each_renewed_at_their_own_time(life_years, old_ages, new_ages):
    size_kw = {"min": 1, "max": 1, "existing": 0.25, "life_left_years": 2}
    pv = {"size_kw": size_kw, "degradation_per_year": 0.1, "life_years": life_years, "capex_per_kw": 0}
    output = 0.25 * 0.9 ** np.array(old_ages) + 0.75 * 0.9 ** np.array(new_ages)
    assert yearly(solar(365, 6, pv=pv))["savings"][1:] == approx(365 * output)


def test_three_operated_years_come_near_all_of_them():
    def npc(pv_kw, **keys):
        document = sites.fixed(sites.house(20, export=0.05, operate=RULE, finance={"years": 25}), pv_kw, 8)
        document["assets"]["pv"] |= {"capex_per_kw": 0, **keys}
        return operate(document).metrics["NPC"]

    each_year = np.mean([npc(4 * 0.993**age) for age in range(25)])
    assert npc(4, degradation_per_year=0.007) == approx(each_year, rel=0.005)
    assert npc(4) != approx(each_year, rel=0.02)


def cycled(**battery):
    """4 kWh go in and out each day."""
    battery = {"size_kwh": 8, "soc_initial": 0, "capex_per_kwh": 100, **battery}
    return operate(site(4 * (np.arange(24) == 20), sun=NOON, pv={"size_kw": 4}, battery=battery, operate=RULE)).metrics


def test_a_batterys_life_is_the_shortest_of_age_cycles_and_rainflow():
    assert cycled()["storage_cycles"] == approx(182.5)
    assert cycled(life_cycles=730, life_years=10)["storage_life_years"] == approx(4)
    assert cycled(life_cycles=730, life_years=10)["TC"] == approx(800 / 4)
    assert cycled(life_cycles=730, life_years=3)["storage_life_years"] == 3
    curve = [{"depth": 0.25, "cycles": 4000}, {"depth": 1, "cycles": 250}]  # Inversely with the square of depth.
    assert cycled(cycle_life=curve)["storage_life_years"] == approx(1000 / 365)


def test_rainflow_finds_the_small_cycle_within_the_large():
    curve = [CycleLife(depth=0.2, cycles=5000), CycleLife(depth=0.8, cycles=500)]
    assert rainflow_wear(np.array([0.5, 0.9, 0.9, 0.4, 0.6, 0.1, 0.3]), curve) == approx(1 / 500 + 1 / 5000)
    assert rainflow_wear(np.array([0.0, 0.1, 0.0, 1.0]), curve) == approx(0.1 / 1000 + 1 / 400)
    assert rainflow_wear(np.full(5, 0.3), curve) == 0


def test_generators_share_their_hours_and_one_that_never_runs_keeps_its_worth():
    def cost(load_kw):
        diesel = {"kind": "diesel", "size_kw": 4, "units": 2, "capex_per_kw": 100, "life_running_hours": 8760}
        return operate(site([load_kw] * 24, assets={"diesel": diesel}, finance={"years": 10})).metrics["TC"]

    assert (cost(3), cost(1), cost(0)) == approx((400, 200, 0))


def test_a_preset_fills_only_what_is_left_out():
    battery = {"size_kwh": 1, "preset": "lead_acid", "soc_min": 0.5}
    own = prepared(site([1], battery=battery))[0].assets["battery"]
    assert (own.charge_efficiency * own.discharge_efficiency, own.soc_min, own.life_cycles) == approx((0.8, 0.5, 500))
    assert "lithium" in refusal(prepared, site([1], battery=battery | {"preset": "litium"})).fix


@pytest.mark.parametrize("strategy", ["rolling", "load_following"])
@pytest.mark.parametrize("step_minutes", [60, 15])
def test_self_discharge_takes_its_share_of_what_is_above_the_floor(strategy, step_minutes):
    battery = {"size_kwh": 10, "soc_min": 0.2, "soc_initial": 1, "self_discharge_per_hour": 0.1}
    document = site([0] * (300 // step_minutes), battery=battery, step_minutes=step_minutes)
    assert operate(document | {"operate": {"strategy": strategy}})["battery.stored_kwh"][-1] == approx(2 + 8 * 0.9**5)


def test_cost_does_not_rise_with_depth_of_discharge_at_a_fixed_life():
    def cost(depth):
        document = sites.house(10)
        del document["assets"]["grid"]
        document["assets"]["battery"]["soc_min"] = 1 - depth
        return optimum(document).objective

    assert (np.diff([cost(depth) for depth in (0.5, 0.6, 0.7, 0.8)]) < 0).all()


@pytest.mark.parametrize(
    ("finance", "battery", "field"),
    [
        ({"grant": {}}, {}, "finance.grant.share"),
        ({"grant": {"max": 9, "assets": ["batery"]}}, {}, "finance.grant.assets"),
        ({"escalation": {"bill": 3}}, {}, "finance.escalation.bill"),
        (
            {},
            {"cycle_life": [{"depth": 1, "cycles": 90}, {"depth": 0.5, "cycles": 900}]},
            "assets.battery.cycle_life.1",
        ),
        ({}, {"soc_reserve": 0.5, "soc_initial": 0.2}, "assets.battery.soc_initial"),
        ({}, {"kind": "supercapacitor", "ramp_share": 0.5}, "assets.battery.ramp_limit_kw_per_minute"),
        ({}, {"kind": "supercapacitor", "preset": "lithium"}, "assets.battery.preset"),
    ],
)
def test_bad_keys_are_named(finance, battery, field):
    assert refusal(prepared, site([1], battery={"size_kwh": 1, **battery}, finance=finance)).field == field
