"""The decomposition beside one undecomposed model, and what must hold between any two optima."""

from copy import deepcopy
from itertools import pairwise

import pytest
from pytest import approx

from gridwright._errors import Failure
from support import sites
from support.random_sites import random_site
from support.seeds import seeds
from support.stages import optimum, plan_exactly
from support.whole import Whole


def cost(document):
    try:
        return optimum(document).objective
    except Failure as failure:
        if failure.reason != "INFEASIBLE":
            raise
        return float("inf")


def agree(document):
    if (expected := Whole(document).solve()) is None:
        assert cost(document) == float("inf")
        return
    found = optimum(document)
    assert found.objective == approx(expected, rel=1e-5)
    assert found.bound <= expected + 1e-7 * abs(expected)
    assert found.gap <= 1e-5
    assert not found.notices


@pytest.mark.parametrize("seed", seeds([278, *range(36)], 6))
def test_the_decomposition_equals_the_whole_model(seed):
    agree(random_site(seed))


@pytest.mark.parametrize("seed", seeds(range(400, 412), 3))
def test_a_tight_budget_and_import_are_kept_or_called_infeasible_never_unbounded(seed):
    document = random_site(seed, days=7, grid=True, whole_units=False, limits=False)
    peak_kw = max(document["assets"]["home"]["power_kw"]["values"])
    agree(document | {"limits": {"budget": 1500 * peak_kw, "max_import_kwh_per_year": 500 * peak_kw}})


@pytest.mark.parametrize("seed", seeds(range(100, 106), 2))
def test_so_do_yearly_stages(seed):
    document = random_site(seed, days=6) | {
        "plan": {"stages": "yearly"},
        "finance": {"years": 3, "discount_rate": 0.05},
    }
    document["assets"]["home"]["growth_per_year"] = [0.2, -0.1][seed % 2]
    agree(document)


@pytest.mark.parametrize("seed", seeds(range(200, 208), 3))
def test_islanding_never_lowers_the_cost(seed):
    connected = random_site(seed, days=6, grid=True, limits=False)
    for key in ("fixed_per_month", "minimum_per_month"):
        connected["assets"]["grid"]["tariff"].pop(key, None)
    connected["assets"]["pv"]["size_kw"] = {}
    islanded = deepcopy(connected)
    del islanded["assets"]["grid"]
    assert cost(connected) <= cost(islanded) * (1 + 1e-6) < float("inf")


@pytest.mark.parametrize("seed", seeds(range(300, 306), 2))
def test_more_budget_never_raises_the_cost(seed):
    document = random_site(seed, days=6, grid=True, limits=False)
    unit_kw = max(document["assets"]["home"]["power_kw"]["values"])
    costs = [cost(document | {"limits": {"budget": unit_kw * per_kw}}) for per_kw in (300, 900, 2700, 1e6)]
    assert all(more <= less + 1e-6 * abs(less) for less, more in pairwise(costs))
    assert costs[-1] == approx(cost(document), rel=1e-5)


@pytest.mark.parametrize(
    ("against", "key"), [("import", "max_import_kwh_per_year"), ("emissions", "max_emissions_kg_per_year")]
)
@pytest.mark.parametrize("whole_units", seeds([False, True], 1))
def test_each_point_of_a_frontier_is_the_optimum_under_its_limit(against, key, whole_units):
    document = random_site(3, days=8, grid=True, whole_units=whole_units, limits=False)
    points = plan_exactly(document, method="frontier", frontier={"against": against, "points": 4})
    assert [own.held[0] for own in points] == [key] * 4
    assert points[0].objective < points[-1].objective
    for point in points:
        expected = Whole(document | {"limits": {key: point.held[1] * (1 + 1e-9)}}).solve()
        assert point.objective == approx(expected, rel=1e-5)


def test_a_frontier_against_shedding_runs_from_the_limit_to_none():
    document = random_site(2, days=8, grid=False, whole_units=False, limits=False) | {"limits": {"max_lpsp": 0.1}}
    points = plan_exactly(document, method="frontier", frontier={"against": "lpsp", "points": 3})
    assert [own.held[1] for own in points] == approx([0.1, 0.05, 0])
    expected = [Whole(document | {"limits": {"max_lpsp": share}}).solve() for share in (0.1, 0.05, 0)]
    assert [own.objective for own in points] == approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("field", "value", "sign"),
    [
        ("limits.budget", 2000, 1),
        ("limits.area_m2", 6, 1),
        ("limits.backup_hours", 20, -1),
        ("limits.critical_share_of_peak", 4, -1),
        ("limits.max_lpsp", 0.02, 1),
        ("limits.min_renewable_share", 0.97, -1),
        ("limits.max_emissions_kg_per_year", 100, 1),
        ("limits.max_import_kwh_per_year", 200, 1),
        ("assets.pv.size_kw.max", 1, 1),
        ("assets.battery.size_kwh.min", 20, -1),
        ("assets.grid.import_limit_kw", 0.15, 1),
    ],
)
@pytest.mark.thorough
def test_the_worth_of_a_limit_is_the_whole_models_slope(field, value, sign):
    def limited(value):
        document = node = sites.house(10, finance={"years": 75})
        document["assets"]["pv"] |= {"area_m2_per_kw": 5}
        *path, key = field.split(".")
        for part in path:
            node = node.setdefault(part, {})
        node[key] = value
        return document

    found, step = optimum(limited(value), gap=1e-9), 1e-4 * value
    tighter, here, looser = (Whole(limited(value + sign * own)).solve() for own in (-step, 0, step))
    assert list(found.binding_limits) == [field]
    assert 0 < 0.999 * (here - looser) / step <= found.binding_limits[field] <= 1.001 * (tighter - here) / step


@pytest.mark.parametrize("seed", seeds(range(4), 1))
def test_with_commitment_the_true_optimum_lies_between_bound_and_objective(seed):
    document = random_site(seed, days=2, grid=False, whole_units=False, limits=False)
    peak_kw = max(document["assets"]["home"]["power_kw"]["values"])
    document["assets"]["diesel"] = {
        "kind": "diesel",
        "size_kw": 1.2 * peak_kw,
        "fuel_l_per_kwh": 0.25,
        "idle_fuel_l_per_kw_hour": 0.05,
        "fuel_price_per_l": 0.5,
        "min_load": 0.4,
        "min_run_hours": 3,
        "start_cost_per_kw": 0.02,
    }
    found, exact = optimum(document), Whole(document).solve()
    assert found.bound < exact <= found.objective * (1 + 1e-9)
    assert found.gap == approx(1 - found.bound / found.objective)
    assert [own.field for own in found.notices] == ["plan.gap"]
