"""What must hold under every strategy, on seeded sites."""

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.optimize import linprog

from gridwright.sdk import Role
from support import sites
from support.seeds import seeds
from support.stages import operate, operate_designs, prepared
from support.streets import street

RULES = "load_following", "cycle_charging", "hybrid_inverter"


def tangled(seed):
    """Buildings with converters and cars on a ring of lines, with generators, fast stores and outages."""
    random, document = np.random.default_rng(seed), street(seed, "abc", days=10)
    assets = document["assets"]
    assets["grid"] |= {"import_limit_kw": 8, "outages": {"random": {"per_year": 300, "mean_hours": 8}}}
    assets["ring"] = {"kind": "line", "bus": "a", "to": "c", "limit_kw": 2, "efficiency": 0.9}
    for bus in "abc":
        assets[f"{bus}_home"]["critical_share"] = float(random.choice([1, 0.6]))
        assets[f"{bus}_battery"] |= {"soc_reserve": float(random.choice([0, 0.4])), "self_discharge_per_hour": 0.01}
        assets[f"{bus}_diesel"] = {
            "kind": "diesel",
            "bus": bus,
            "units": int(random.integers(1, 4)),
            "size_kw": {"max": 9},
            "fuel_l_per_kwh": 0.3,
            "fuel_price_per_l": float(random.uniform(1, 2)),
            "min_load": float(random.choice([0, 0.3, 0.8])),
            "min_run_hours": float(random.choice([0, 3])),
            "allow_dump": bool(random.integers(2)),
        }
    ramp = {"ramp_limit_kw_per_minute": 0.01, "ramp_share": 0.5, "smoothing_minutes": 120}
    assets["fast"] = {"kind": "supercapacitor", "bus": "b", "size_kwh": {"max": 5}, "charge_efficiency": 0.9, **ramp}
    return document | {"seed": seed}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", seeds(range(4), 2))
def test_rules_conserve_energy_and_keep_every_limit_in_every_step(rule, seed):
    problem, _ = prepared(tangled(seed) | {"operate": {"strategy": rule}})
    random = np.random.default_rng(seed)
    designs = [{key: float(random.uniform(0, 6) * (random.random() > 0.1)) for key in problem.sizes} for _ in range(6)]
    for design, result in zip(designs, operate_designs(problem, designs), strict=True):
        flows = result.dispatch.flows
        for bus in {flow.bus for flow in flows}:
            assert sum(flow.role.sign * own for flow, own in flows.items() if flow.bus == bus) == approx(0, abs=1e-7)
        assert min(own.min() for flow, own in flows.items() if flow.name != "from_batteries_kw") >= -1e-7
        for name, asset in problem.assets.items():
            own = result.dispatch.of(name)
            for first, second in (
                ("charge_kw", "discharge_kw"),
                ("import_kw", "export_kw"),
                ("input_kw", "reverse_input_kw"),
            ):
                assert second not in own or np.minimum(own[first], own[second]).max() <= 1e-7
            CHECKS.get(asset.kind, converter)(asset, {key[1]: design[key] for key in design if key[0] == name}, own)


def converter(asset, sizes, flows):
    for way in ("", "reverse_"):
        if f"{way}input_kw" in flows:
            assert flows[f"{way}output_kw"] == approx(asset.efficiency * flows[f"{way}input_kw"])
            assert flows[f"{way}output_kw"].max() <= sizes.get("size_kw", np.inf) + 1e-7
            assert flows[f"{way}input_kw"].max() <= getattr(asset, "limit_kw", np.inf) + 1e-7


def store(asset, sizes, flows):
    size, level = sizes["size_kwh"], flows["stored_kwh"]
    before = np.append((max(asset.soc_min, asset.soc_reserve) + 1) / 2 * size, level[:-1])
    before -= asset.self_discharge_per_hour * (before - asset.soc_min * size)
    gain = flows["charge_kw"] * asset.charge_efficiency - flows["discharge_kw"] / asset.discharge_efficiency
    assert level == approx(before + gain, abs=1e-7)
    assert asset.soc_min * size - 1e-7 <= level.min() <= level.max() <= size + 1e-7
    if asset.duration_hours:
        assert (flows["charge_kw"] + flows["discharge_kw"]).max() <= size / asset.duration_hours + 1e-7


def fleet(asset, sizes, flows):
    gain = flows["charge_kw"] * asset.charge_efficiency + flows["unserved_kw"] - flows["driving_kw"]
    assert np.diff(flows["stored_kwh"]) == approx(gain[1:], abs=1e-7)
    assert flows["charge_kw"].max() <= asset.cars * asset.charger_kw + 1e-7
    assert flows["charge_kw"] @ flows["driving_kw"] == approx(0, abs=1e-6)


def generator(asset, sizes, flows):
    running_kw = flows.get("running_kw", sizes["size_kw"])
    assert (asset.min_load * running_kw - 1e-7 <= flows["output_kw"]).all()
    assert (flows["output_kw"] <= running_kw + 1e-7).all()
    units = running_kw * asset.units / (sizes["size_kw"] or 1)
    assert units == approx(np.round(units))
    if asset.min_run_hours and asset.allow_dump:
        assert (np.convolve(flows["started_kw"], np.ones(3))[:-2] <= running_kw + 1e-7).all()


def grid(asset, sizes, flows):
    assert (flows["import_kw"].max() <= 8 + 1e-7, flows["export_kw"].max() <= 4 + 1e-7) == (True, True)
    assert flows["outage"].any()
    assert (flows["import_kw"] + flows["export_kw"]) @ flows["outage"] == 0


CHECKS = {"battery": store, "supercapacitor": store, "ev_parking": fleet, "diesel": generator, "grid": grid}


def least_cost(result, prices, start_kwh):
    """Of one LP over the whole series, which ends where the strategy did and sheds no more.

    Its columns by step are sun, import, export, diesel, charge, discharge, shed and stored.
    """
    steps, up = len(prices), 1 - result["grid.outage"]
    one, none = sparse.eye(steps), sparse.csr_matrix((steps, steps))
    balance = sparse.hstack([one, one, -one, one, -one, one, one, none])
    storage = sparse.hstack([*[none] * 4, -0.95 * one, one / 0.92, none, one - sparse.eye(steps, k=-1)])
    sun, demand = result["pv.output_kw"] + result["pv.curtailed_kw"], result["home.demand_kw"]
    upper = np.concatenate([sun, 10 * up, 3 * up, *(np.full(steps, own) for own in (1, 2, 2)), demand, [8.0] * steps])
    lower = np.concatenate([np.zeros(7 * steps), np.full(steps, 0.8)])
    lower[-1] = upper[-1] = np.clip(result["battery.stored_kwh"][-1], 0.8, 8)
    costs = np.concatenate([0 * up, prices, np.full(steps, -0.05), np.full(steps, 0.6), np.zeros(4 * steps)])
    shed = np.arange(8 * steps) // steps == 6
    sides = np.concatenate([demand, [start_kwh], np.zeros(steps - 1)])
    most_shed = [result["home.unserved_kw"].sum() + 1e-7]
    return linprog(costs, [shed], most_shed, sparse.vstack([balance, storage]), sides, np.c_[lower, upper]).fun


@pytest.mark.parametrize(
    ("days", "keys"),
    [
        *((365, {"strategy": rule}) for rule in RULES),
        (365, {}),
        (30, {"forecast": "persistence"}),
        (30, {"forecast": "noisy"}),
    ],
)
def test_no_strategy_beats_the_optimum_of_the_whole_series_between_the_same_levels(days, keys):
    document = sites.fixed(sites.house(days, 3, export=0.05, operate=keys), 3, 8)
    document["assets"]["grid"]["outages"] = {"schedule": "19:00-21:00", "random": {"per_year": 40, "mean_hours": 9}}
    document["assets"]["diesel"] = {"kind": "diesel", "size_kw": 1, "fuel_l_per_kwh": 0.3, "fuel_price_per_l": 2}
    result, hour = operate(document), np.arange(24 * days) % 24
    prices = np.select([(hour >= 7) & (hour < 14), (hour >= 14) & (hour < 21)], [0.25, 0.54], 0.15)
    cost = (result.costs.bill_per_year + result.costs.fuel_per_year) * days / 365
    least = least_cost(result, prices, 4.4)
    assert least - 1e-6 <= cost
    assert cost < 1.1 * least if not keys else cost > 1.001 * least


def test_hours_cut_into_quarters_give_the_same_energy_and_bill():
    rule = "load_following"
    hourly, quarterly = (
        operate(sites.fixed(sites.house(10, repeat=repeat, operate={"strategy": rule}), 3, 8)) for repeat in (1, 4)
    )
    assert quarterly.bill == approx(hourly.bill)
    assert quarterly.dispatch.kwh_per_year(Role.CURTAILED) == approx(hourly.dispatch.kwh_per_year(Role.CURTAILED))


@pytest.mark.parametrize("power", [1e-3, 1e6])
def test_rules_do_not_depend_on_the_scale(power):
    plain, scaled = (
        operate(sites.fixed(sites.house(10, power=own, operate={"strategy": "hybrid_inverter"}), 3 * own, 8 * own))
        for own in (1, power)
    )
    assert scaled["grid.import_kw"] / power == approx(plain["grid.import_kw"], abs=1e-9)
