"""The `genetic` planner."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

from gridwright.plan._genetic import GeneticPlanner
from gridwright.plan._judge import Judge
from support import island, sites
from support.stages import operate_designs, prepared, refusal
from support.streets import catalogue

RULE = {"strategy": "load_following"}


def searching(document, seed=0, **keys):
    return document | {"plan": {"method": "genetic", "genetic": keys}, "seed": seed}


def evolved(document):
    return list(GeneticPlanner(prepared(document)[0]).plan())[-1]


def cabin(max_lpsp=0.02):
    document = sites.house(20, limits={"max_lpsp": max_lpsp}, operate=RULE)
    del document["assets"]["grid"]
    document["assets"]["battery"] |= {"soc_initial": 0.1, "life_cycles": 2000}
    return document


@pytest.fixture(scope="module")
def exhaustive():
    """TC and LPSP of every design on a grid, as Operate and Evaluate give them."""
    problem, _ = prepared(cabin())
    designs = [
        dict(zip(problem.sizes, own, strict=True)) for own in product(np.arange(3, 13, 0.25), np.arange(4, 24, 0.5))
    ]
    return np.array([(own.metrics["TC"], own.metrics["LPSP"]) for own in operate_designs(problem, designs)]).T


@pytest.mark.parametrize("seed", range(3))
def test_it_comes_within_one_percent_of_an_exhaustive_grid(exhaustive, seed):
    [best] = evolved(searching(cabin(), seed, population=30, generations=30)).leaders
    cost, lpsp = exhaustive
    assert (best.lpsp <= 0.02 + 1e-9, best.overshoots) == (True, {})
    assert best.cost == approx(cost[lpsp <= 0.02].min(), rel=0.01)


def test_two_objectives_give_a_front_as_good_as_the_grids(exhaustive):
    front = evolved(searching(cabin(0.1), objectives=["cost", "lpsp"], population=40, generations=40)).leaders
    costs, lpsps = np.array([(own.cost, own.lpsp) for own in front]).T
    assert ((np.diff(costs) > 0).all(), (np.diff(lpsps) < 0).all(), len(front)) == (True, True, 40)
    assert 0.09 < lpsps[0] <= 0.1 + 1e-9
    cost, lpsp = exhaustive
    assert all(own.cost <= 1.03 * cost[lpsp <= own.lpsp].min(initial=np.inf) for own in front)


def test_one_seed_gives_one_answer():
    first, again, other = (evolved(searching(cabin(), seed, population=10, generations=5)) for seed in (1, 1, 2))
    assert (first.leaders == again.leaders, first.leaders == other.leaders) == (True, False)


@pytest.mark.skipif(not island.REFERENCE.exists(), reason="the reference cases do not stand beside the checkout")
@pytest.mark.thorough
def test_on_ouessant_it_reaches_the_best_lcoe_that_microgrids_py_publishes():
    year = island.ouessant()
    document = island.scenario(year, *[{}] * 4, limits={"max_lpsp": 0.01})
    [best] = evolved(searching(document)).leaders
    stats, costs = island.peer(year, *best.design.values()).simulate()
    assert (costs.lcoe <= 0.1913, stats.shed_rate <= 0.01 + 1e-9) == (True, True)


def test_a_stores_first_charge_is_no_gift():
    battery = {"capex_per_kwh": 1, "soc_initial": 1}
    problem, _ = prepared(sites.site([1] * 24, battery=battery, tariff=sites.flat(1)))
    assert Judge(problem)({("battery", "size_kwh"): 100.0}).cost == approx(8760 + 100 / 25)


def test_it_keeps_whole_units_and_every_limit():
    document = sites.house(10, limits={"budget": 5000, "backup_hours": 4}, operate=RULE)
    document["assets"]["pv"] |= {"unit": {"kw": 0.4}, "size_kw": {"max": 1.5}}
    document["assets"]["battery"] |= {"unit": {"kwh": 2.4}, "size_kwh": {"min": 3, "or_zero": True}}
    found = evolved(searching(document, population=12, generations=10))
    assert (list(found.leaders[0].design.values()), found.at_max) == ([1.2, 4.8], ["assets.pv.size_kw.max"])


def test_a_size_that_pays_without_end_is_named():
    document = sites.site([1] * 24, sun=[1] * 24, pv={"capex_per_kw": 1}, tariff=sites.flat(1, 0.5))
    assert refusal(evolved, searching(document, population=20, generations=30)).field == "assets.pv.size_kw"


def test_a_max_that_is_not_set_is_not_named():
    document = sites.site([1] * 24, sun=[1e-5] * 24, pv={"capex_per_kw": 1})
    found = evolved(searching(document, population=20, generations=30))
    assert (list(found.leaders[0].overshoots), found.at_max) == (["limits.max_lpsp"], [])


def test_a_front_needs_load_that_may_be_shed():
    assert refusal(prepared, searching(cabin(0), objectives=["cost", "lpsp"])).field == "limits.max_lpsp"


def test_a_study_streams_each_generation_and_operates_the_front(client, run):
    events, document = [], searching(cabin(0.1), objectives=["cost", "lpsp"], population=8, generations=6)
    results = client.study(document, on_event=events.append)
    generations = [own.progress for own in events if own.progress.leaders]
    assert [own.done for own in generations] == [1, 2, 3, 4, 5, 6]
    assert [own.design for own in generations[-1].leaders] == [own.design for own in results.candidates]
    table = results.table()
    assert table.TC.tolist() == approx(table.objective.tolist())
    assert table.LPSP.tolist() == approx([own.frontier.value for own in results.candidates])
    assert "LPSP: loss of power supply" in run("runs", "show", results.run.id).stdout


def test_it_chooses_a_bus_and_says_when_no_design_keeps_the_limits(client):
    document = sites.site([1] * 24, sun=[1] * 24, pv={"capex_per_kw": 9}, buses={"main": {"type": "choose"}})
    document["assets"]["home"]["dc_share"], document["converters"] = 1, catalogue(inverter=0.9, rectifier=0.9)
    [best] = client.plan(searching(document, population=20, generations=30)).candidates
    assert (best.design.buses[0].type, best.bus_choices[0].dc.objective) == ("dc", best.objective)
    results = client.plan(searching(document, population=4, generations=2), {"assets.pv.size_kw.max": 0.5})
    assert any("no design was found that keeps limits.max_lpsp" in own for own in results.warnings)
