"""The compiled window against a plain Pyomo MILP."""

import copy
from collections import Counter

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import NPV_SumExpression
from pytest import approx

from gridwright.engine import _milp, _solver
from gridwright.engine._formulas import Formulas
from support import plain
from support.random_houses import random_house, sizes_of
from support.sites import fixed, one_window, weather
from support.sites import house as sized_house
from support.stages import operate, plan

SEEDS = range(48)


@pytest.fixture(scope="module")
def windows():
    """For each seed: the scenario, the plain optimum and the fast path's result."""
    solved = {}
    for seed in SEEDS:
        hours, step_minutes = (24, 30) if seed % 4 == 3 else (36, 60)
        house, document = random_house(seed, hours, step_minutes=step_minutes)
        pv_kw, size_kwh = sizes_of(document)
        model = plain.dispatch_window(
            house, pv_kw, size_kwh, house.soc_initial * size_kwh, 0, len(house.buy), ties=False
        )
        document["operate"] = one_window(hours)
        solved[seed] = document, pyo.value(model.money), operate(document)
    return solved


def test_random_windows_cost_what_the_plain_milp_finds(windows):
    """One test for all seeds, or each process that got one would solve them all."""
    least_costs = {seed: least_cost for seed, (_, least_cost, _) in windows.items()}
    assert {seed: result.bill for seed, (*_, result) in windows.items()} == approx(least_costs, abs=1e-5)


def test_the_random_windows_take_all_three_paths(windows):
    paths = sum((result.report.windows for *_, result in windows.values()), Counter())
    assert min(paths["lp"], paths["branched"], paths["milp"]) >= 3, paths


@pytest.mark.parametrize("setting", ["_MOST_BRANCHED_PAIRS", "_MOST_BRANCH_NODES"])
def test_scip_finds_what_branching_finds(windows, monkeypatch, setting):
    monkeypatch.setattr(_solver, setting, 0)
    branched = [case for case in windows.values() if case[2].report.windows["branched"]]
    for document, least_cost, _ in branched[:10]:
        result = operate(document)
        assert result.report.windows == {"milp": 1}
        assert result.bill == approx(least_cost, abs=1e-5)


@pytest.mark.parametrize(("pv_kw", "size_kwh"), [(2, 3), (5, 10), (9, 30)])
def test_rolling_imports_in_the_same_steps_as_the_plain_loop(pv_kw, size_kwh):
    days = 12
    load_kw, sun = weather(days)
    buy = np.tile(np.repeat([0.15, 0.25, 0.54, 0.15], [7, 7, 7, 3]), days)
    battery = {"charge_efficiency": 0.95, "discharge_efficiency": 0.92, "soc_min": 0.1, "soc_initial": 0.55}
    house = plain.House(load_kw=load_kw, sun=sun, buy=buy, import_limit_kw=10, **battery)
    result = operate(fixed(sized_house(days), pv_kw, size_kwh))
    assert result["grid.import_kw"] == approx(plain.roll(house, pv_kw, size_kwh, days), abs=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_a_daily_plan_costs_what_the_plain_milp_finds(seed):
    house, document = random_house(seed, 4 * 24)
    as_published = seed >= 4
    document["assets"]["pv"] |= {"size_kw": {"max": 6}, "capex_per_kw": 2000, "life_years": 20}
    document["assets"]["battery"] |= {"size_kwh": {"max": 4}, "capex_per_kwh": 1200, "life_years": 10}
    days = plan(document | {"plan": {"as_published": as_published, "mip_gap": 0}})
    years = (1 if as_published else 3) / 365
    for number in (0, 3):
        least_cost, *_ = plain.size_window(
            house, 24 * number, 72, 100 * years, 120 * years, most_kw=6, most_kwh=4, restore=not as_published
        )
        assert days[number].objective == approx(least_cost, abs=1e-5)


def test_formulas_give_what_pyomo_gives():
    model = pyo.ConcreteModel()
    model.p = p = pyo.Param(range(3), mutable=True, initialize=1.0)
    expressions = [7, p[0], -p[1], 2 * p[0] + 1, 3 * p[2] + 4, p[0] * p[1] / (1 + p[2]), p[0] ** 2, 2 ** p[1]]
    expressions += [abs(p[0] - p[1]), pyo.exp(-p[2]), pyo.sqrt(p[1]), p[0] + p[1] + p[2] - 5, 1 / p[0]]
    rows = np.random.default_rng(0).uniform(0.1, 3, (4, 3))
    for row, values in zip(rows, Formulas(expressions, list(p.values()))(rows), strict=True):
        p.store_values(dict(enumerate(row)))
        assert values == approx([pyo.value(expression) for expression in expressions])


def test_formulas_take_a_sum_nested_deeper_than_pythons_stack():
    model = pyo.ConcreteModel()
    model.p = p = pyo.Param(range(3000), mutable=True, initialize=1.0)
    total = 0
    for index in p:
        total = NPV_SumExpression([total, 2 * p[index]])
    assert Formulas([total], list(p.values()))(np.arange(3000.0)[np.newaxis])[0, 0] == 2999 * 3000


@pytest.mark.parametrize("seed", [1, 5, 7])
def test_scip_keeps_either_or_rules_without_bounds(windows, monkeypatch, seed):
    monkeypatch.setattr(_solver, "_MOST_BRANCHED_PAIRS", 0)
    monkeypatch.setattr(_milp, "_implied_upper", lambda matrix, _: np.full(matrix.columns, np.inf))
    document, least_cost, _ = windows[seed]
    result = operate(document)
    assert (result.report.windows, result.bill) == ({"milp": 1}, approx(least_cost, abs=1e-5))


@pytest.mark.parametrize("power", [1e-3, 1e5])
def test_the_milp_is_the_same_at_any_scale(windows, power):
    for document, least_cost, _ in [case for case in windows.values() if case[2].report.windows["milp"]][:4]:
        scaled = copy.deepcopy(document)
        assets = scaled["assets"]
        assets["home"]["power_kw"]["values"] = np.array(assets["home"]["power_kw"]["values"]) * power
        for asset, key in (
            ("pv", "size_kw"),
            ("battery", "size_kwh"),
            ("grid", "import_limit_kw"),
            ("grid", "export_limit_kw"),
        ):
            assets[asset][key] = assets[asset][key] and assets[asset][key] * power
        assert operate(scaled).bill / power == approx(least_cost, abs=1e-5)


def test_a_window_that_scip_gives_up_on_still_keeps_the_rules_and_owns_its_gap(windows, monkeypatch):
    monkeypatch.setattr(_solver, "solve_milp", lambda *_, **__: None)
    for document, least_cost, _ in [case for case in windows.values() if case[2].report.windows["milp"]]:
        result = operate(document)
        assert not (result["battery.charge_kw"] * result["battery.discharge_kw"]).any()
        assert not (result["grid.import_kw"] * result["grid.export_kw"]).any()
        most_over = result.report.largest_gap * max(abs(result.bill), abs(least_cost)) / (1 - result.report.largest_gap)
        assert -1e-5 <= result.bill - least_cost <= most_over + 1e-2
