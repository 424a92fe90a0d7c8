"""Buildings that trade: against a second formulation, and what must hold for any of them."""

import math

import numpy as np
import pytest
from pytest import approx

from gridwright.plan import _guess
from gridwright.plan._chain import Chain
from gridwright.plan._optimal import ExactPlanner
from gridwright.plan._optimum import Optimum
from support import sites
from support.seeds import seeds
from support.stages import operate, operate_designs, optimum, plan, prepared
from support.streets import Street, street, timetable


@pytest.mark.parametrize("seed", seeds([2, 3, 0, 1], 1))
def test_the_optimum_is_that_of_one_lp(seed):
    document = street(seed)
    found = optimum(document)
    assert (found.objective, found.shortcomings) == (approx(Street(document).solve(), rel=2e-6), [])
    assert found.gap <= 1e-6


@pytest.mark.thorough
def test_a_search_from_any_guess_ends_where_the_plain_one_does(monkeypatch):
    def planned(current, guess=None):
        problem, _ = prepared(street(9, "a", days=21, types=[current]) | {"plan": {"method": "optimal"}})
        return next(own for own in ExactPlanner(problem, guess).plan() if isinstance(own, Optimum))

    plain, other, samples = planned("ac"), planned("dc"), []
    monkeypatch.setattr(_guess, "_LEAST_DAYS", 21)
    monkeypatch.setattr(_guess, "Chain", lambda *given, chain=_guess.Chain: samples.append(given) or chain(*given))
    assert (planned("ac").objective, len(samples)) == (approx(plain.objective, rel=2e-6), 1)
    similar = _guess.Guess.merged([plain.guess, other.guess])
    far_off = _guess.Guess([dict.fromkeys(similar.stages[0], 500.0)], [0 * own for own in similar.states])
    for guess in (similar, far_off):
        assert (planned("ac", guess).objective, len(samples)) == (approx(plain.objective, rel=2e-6), 1)


def test_a_wall_rules_out_the_point_that_it_comes_from_and_never_the_optimum():
    chain = Chain(prepared(street(3, "a", days=14))[0])
    list(chain.search.run(1e-6, math.inf))
    best, random, walls = chain.search.best.values, np.random.default_rng(0), 0
    for piece in chain.pieces[0] * 10:
        good = best[piece.columns]
        for wall in piece.walls(piece.respond(good * random.uniform(0.3, 1.2, len(good)))):
            walls += 1
            assert wall.cost > 0
            assert wall.cost + wall.slopes @ (good - wall.given) <= 1e-6
    assert walls >= 5


@pytest.mark.parametrize("seed", seeds(range(6), 2))
def test_energy_is_conserved_nothing_runs_both_ways_and_cars_leave_charged(seed):
    """Negative prices pay for every breach. The designs are those of `daily`."""
    document = street(seed, negative_prices=seed % 2) | {
        "operate": {"window_hours": [72, 24, 30][seed % 3], "commit_hours": [24, 24, 7][seed % 3]}
    }
    problem, _ = prepared(document)
    design = plan(street(seed))[seed].design
    [done] = operate_designs(problem, [design])
    assets, steps = document["assets"], problem.axis.steps

    def flow(name):
        return done.flows.get(name, np.zeros(steps))

    links = {name: document["converters"][name.split(".")[1]] for name in problem.placed}
    lost_kw, used_both_ways = 0, 0
    for name, link in (links | {name: assets[name] for name in ("a_line", "b_line")}).items():
        inputs, outputs = (
            np.array([flow(f"{name}.{way}{end}_kw") for way in ("", "reverse_")]) for end in ("input", "output")
        )
        assert outputs == approx(inputs * link["efficiency"], abs=1e-7)
        assert flow(f"{name}.loss_kw") == approx((inputs - outputs).sum(axis=0), abs=1e-7)
        assert (inputs.min() >= 0, inputs.min(axis=0).max()) == (True, 0)
        assert outputs.max() <= design.get((name, "size_kw"), link.get("limit_kw")) + 1e-7
        lost_kw, used_both_ways = lost_kw + flow(f"{name}.loss_kw"), used_both_ways + inputs.any(axis=1).all()
    assert used_both_ways

    net_kw = flow("grid.import_kw") - flow("grid.export_kw")
    for bus in "ab":
        gains = (
            "pv.output",
            "wind.output",
            "battery.discharge",
            "cars.discharge",
            "pump.shifted_out",
            "home.unserved",
            "pump.unserved",
        )
        uses = "home.demand", "pump.demand", "battery.charge", "cars.charge", "pump.shifted_in"
        net_kw += sum(flow(f"{bus}_{name}_kw") for name in gains) - sum(flow(f"{bus}_{name}_kw") for name in uses)
        moved_kw = flow(f"{bus}_pump.shifted_out_kw") - flow(f"{bus}_pump.shifted_in_kw")
        assert moved_kw.reshape(-1, 24).sum(axis=1) == approx(0, abs=1e-7)

        fleet, (parked, driving_kw, due_kwh) = assets[f"{bus}_cars"], timetable(assets[f"{bus}_cars"], steps)
        charge, discharge, stored, short = (
            flow(f"{bus}_cars.{name}") for name in ("charge_kw", "discharge_kw", "stored_kwh", "unserved_kw")
        )
        gain = charge * fleet["charge_efficiency"] - discharge / fleet["discharge_efficiency"] - driving_kw + short
        assert (np.diff(stored), flow(f"{bus}_cars.driving_kw")) == (approx(gain[1:], abs=1e-7), approx(driving_kw))
        assert not (charge + discharge)[~parked].any()
        assert (stored >= due_kwh - 1e-7).all()
        assert (stored.max() <= 20 + 1e-7, discharge.max() <= fleet["v2g_limit_kw"] + 1e-7) == (True, True)
        assert not short.any()
    assert net_kw == approx(lost_kw, abs=1e-6)


@pytest.mark.parametrize("seed", seeds(range(2), 1))
@pytest.mark.thorough
def test_the_chosen_buses_cost_what_the_cheapest_forced_ones_do(client, seed):
    def planned(*types):
        document = street(seed, days=2, types=types) | {"plan": {"method": "optimal"}}
        return client.plan(document).candidates[0]

    forced = {(first, second): planned(first, second).objective for first in ("ac", "dc") for second in ("ac", "dc")}
    chosen = planned("choose", "choose")
    first, second = (own.type for own in chosen.design.buses)
    assert chosen.objective == forced[first, second] == min(forced.values())
    assert [chosen.bus_choices[0].ac.objective, chosen.bus_choices[0].dc.objective] == [
        forced["ac", second],
        forced["dc", second],
    ]


@pytest.mark.parametrize("seed", seeds([1, 0, 2], 1))
@pytest.mark.thorough
def test_trading_never_raises_the_optimal_cost(seed):
    """Each building has its own grid. One may export what is stored, and the other may not."""
    document = street(seed, days=3)
    assets = document["assets"]
    grid, line = assets.pop("grid"), assets.pop("a_line")
    del assets["b_line"]
    for bus, other in zip("ab", (grid, street(seed + 9)["assets"]["grid"]), strict=True):
        assets[f"{bus}_grid"] = other | {"bus": bus, "export_renewable_only": bus == "a"}
    assets["b_grid"]["tariff"] = sites.hourly([0.05] * 12 + [0.6] * 12, [0.04] * 12 + [0.55] * 12)
    costs = [optimum(document).objective]
    for limit_kw in (0, 0.5, 10):
        assets["line"] = line | {"to": "b", "limit_kw": limit_kw}
        costs.append(optimum(document).objective)
    assert costs[1] == approx(costs[0], rel=2e-6)
    assert costs[1] > costs[2] > costs[3]


def neighbours(**line):
    """North has 3 kW of sun to spare and no grid. South needs 4 kW."""
    assets = {
        "north_load": {"kind": "load", "bus": "north", "power_kw": sites.series([1] * 24)},
        "pv": {"kind": "pv", "bus": "roof", "output_per_kw": sites.series([1] * 24), "size_kw": 4, "capex_per_kw": 250},
        "inverter": {"kind": "inverter", "bus": "roof", "to": "north"},
        "line": {"kind": "line", "bus": "north", "to": "south", "efficiency": 0.9, "sell_price_per_kwh": 0.1, **line},
        "south_load": {"kind": "load", "bus": "south", "power_kw": sites.series([4] * 24)},
        "grid": {"kind": "grid", "bus": "south", "tariff": sites.flat(0.3)},
    }
    return {"assets": assets, "buses": {"roof": {"building": "north"}}}


def test_each_building_has_its_own_results_and_they_add_up(client):
    results = client.study(neighbours(limit_kw=2))
    north, south = results.best.buildings
    assert (list(north.buses), list(south.assets)) == (["north", "roof"], ["south_load", "grid"])
    assert (north.sold_kwh_per_year, south.bought_kwh_per_year) == approx((2 * 8760, 1.8 * 8760))
    assert (north.costs.bill_per_year, south.costs.bill_per_year) == approx((-0.18 * 8760, (0.18 + 2.2 * 0.3) * 8760))
    assert (north.costs.investment, north.costs.baseline_per_year) == approx((1000, 0.3 * 8760))
    for name in results.best.costs.DESCRIPTOR.fields_by_name:
        assert getattr(north.costs, name) + getattr(south.costs, name) == approx(getattr(results.best.costs, name))
    row = results.table().iloc[0]
    assert (row["buildings.north.PGI"], row["buildings.south.ALED"], row.ALED) == approx((1, 4 * 8760, 2.2 * 8760))


def test_a_lines_limit_is_named_when_it_binds_or_blocks():
    assert optimum(neighbours(limit_kw=2)).binding_limits == {"assets.line.limit_kw": approx(0.9 * 0.3 * 8760)}
    document = neighbours(limit_kw=0.5)
    document["assets"]["pv"]["size_kw"] = 0
    done = operate(document)
    assert (done["north_load.unserved_kw"], done.report.blocking_limits) == (approx(0.55), ["assets.line.limit_kw"])


def test_buildings_that_share_a_grid_share_one_baseline_bill():
    document = neighbours()
    document["assets"]["grid"]["tariff"]["fixed_per_day"] = 1
    assert operate(document).costs.baseline_per_year == approx(5 * 0.3 * 8760 + 365)


def test_power_that_passes_through_a_building_is_not_its_own_and_takes_its_emissions_along(client):
    """The middle makes its own 1 kW, and hands 3 kW from the street on to the back."""
    assets = {
        "grid": {"kind": "grid", "bus": "street", "tariff": sites.flat(0.3), "emissions_kg_per_kwh": 0.5},
        "first": {"kind": "line", "bus": "middle", "to": "street"},
        "shop": {"kind": "load", "bus": "middle", "power_kw": sites.series([1] * 24)},
        "pv": {"kind": "pv", "bus": "middle", "output_per_kw": sites.series([1] * 24), "size_kw": 1},
        "second": {"kind": "line", "bus": "back", "to": "middle"},
        "flat": {"kind": "load", "bus": "back", "power_kw": sites.series([3] * 24)},
    }
    row = client.study({"assets": assets}).table().iloc[0]
    assert [row[f"buildings.{own}.ALED"] for own in ("middle", "back")] == approx([0, 3 * 8760])
    assert [row[f"buildings.{own}.CO2"] for own in ("street", "middle", "back")] == approx([0, 0, row.CO2])
    assert approx(1.5 * 8760) == row.CO2


def test_a_building_that_is_misspelt_is_said():
    document = neighbours() | {"buses": {"roof": {"building": "nrth"}}}
    [said] = [own.message for own in prepared(document)[1] if own.field == "buses.roof.building"]
    assert "'north'" in said
    assert not [own for own in prepared(neighbours())[1] if own.field.startswith("buses")]


def test_the_converter_at_a_lines_far_end_is_named_after_that_bus():
    document = street(0, types=["ac", "ac"])
    document["assets"]["a_line"]["to"] = "b"
    placed = [name for name in prepared(document)[0].placed if name.startswith("a_line")]
    assert placed == ["a_line.transformer", "a_line.transformer.b"]
