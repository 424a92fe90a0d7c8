"""Plan and Operate under charges that span windows: peaks, slabs and credit."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, milp

from support.billing import tiered
from support.reading import said
from support.seeds import seeds
from support.sites import flat, one_window, site, time_of_use, weather
from support.stages import operate, plan, prepared

JANUARY = {"start": "2025-01-01"}
LOSSY = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}


def demand(price_per_kw, tariff=None, **keys):
    return (tariff or flat(0.1)) | {"demand_charges": [{"price_per_kw": price_per_kw, **keys}]}


def evenings(kw_by_day):
    load_kw = np.ones((len(kw_by_day), 24))
    load_kw[:, 18] = kw_by_day
    return load_kw.ravel()


def test_the_operator_shaves_the_peak_by_what_the_battery_holds():
    document = site(evenings([10] * 31), battery={"size_kwh": 4, "charge_efficiency": 0.8}, **JANUARY, tariff=flat(0.1))
    assert operate(document)["grid.import_kw"].max() == approx(10)
    document["assets"]["grid"]["tariff"] = demand(20)
    result = operate(document)
    assert result["grid.import_kw"].max() == approx(6)
    assert result.bill == approx(20 * 6 + 0.1 * (31 * (33 + 1) - 2 / 0.8), abs=0.6)  # But for the last day's charge.


def test_a_months_peak_is_carried_between_windows_and_starts_again_with_the_next_month():
    by_day = np.full(59, 7.0)
    by_day[2] = 12
    result = operate(site(evenings(by_day), battery={"size_kwh": 4, **LOSSY}, tariff=demand(20), **JANUARY))
    evening_kw = result["grid.import_kw"][18::24]
    assert evening_kw[2] == approx(12 - 3.8)
    assert evening_kw[3:31] == approx(7)  # Below the peak that is already paid for, shaving would only lose energy.
    assert evening_kw[31:] == approx(7 - 3.8)


def test_a_peak_outside_the_charges_hours_is_left_alone():
    load_kw = evenings([10] * 31) + np.roll(evenings([5] * 31), -8) - 1
    tariff = demand(20, hours="09:00-12:00")
    import_kw = operate(site(load_kw, battery={"size_kwh": 2, **LOSSY}, tariff=tariff, **JANUARY))["grid.import_kw"]
    assert (import_kw[10::24], import_kw[18::24]) == (approx(5 - 1.9), approx(10))


def test_a_ratchets_floor_is_free_to_use():
    by_day = np.full(90, 7.0)
    by_day[2] = 20
    tariff = demand(20, ratchet={"share": 0.5})
    result = operate(site(evenings(by_day), battery={"size_kwh": 4, **LOSSY}, tariff=tariff, **JANUARY))
    assert result["grid.import_kw"][18::24][31:] == approx(7)


def with_generator(tariff, cost_per_kwh, days=31):
    """A steady 1 kW, and a source that can always serve it at a price."""
    pv = {"size_kw": 1, "om_per_kwh": cost_per_kwh}
    return site(np.ones(24 * days), sun=np.ones(24 * days), pv=pv, tariff=tariff, **JANUARY)


def test_a_cheap_slab_is_used_once_a_month_and_not_once_a_window():
    import_kw = operate(with_generator(tiered((0.1, 200), (0.5, None)), 0.3, days=59))["grid.import_kw"]
    assert [import_kw[:744].sum(), import_kw[744:].sum()] == approx([200, 200], abs=1e-6)


def test_a_cheaper_slab_is_never_filled_first():
    document = with_generator(tiered((0.5, 700), (0.1, None)), 0.3) | {"operate": one_window(744)}
    assert operate(document)["grid.import_kw"].sum() == approx(0)
    document["assets"]["grid"]["tariff"] = tiered((0.5, 300), (0.1, None))
    assert operate(document)["grid.import_kw"].sum() == approx(744)
    assert plan(with_generator(tiered((0.5, 700), (0.1, None)), 0.3))[0].objective == approx(72 * 0.3)


def test_a_plan_bears_its_windows_share_of_the_demand_charge_and_of_each_slab():
    tariff = demand(31, tiered((1, 310), (2, None)))
    document = site(evenings([4] * 31), battery={"size_kwh": {"max": 0}}, tariff=tariff, **JANUARY)
    assert plan(document)[0].objective == approx(3 * 4 + 30 + 2 * 51)


@pytest.mark.parametrize(("capex_per_kwh", "size_kwh"), [(2300, 9 * 23 / 24), (2700, 0)])
def test_a_plan_buys_a_battery_for_the_peak_while_it_pays(capex_per_kwh, size_kwh):
    # A kWh shaves a kW, worth 20 * 365 / 31 = 235 a year. Over ten years that is 2,355.
    battery = {"capex_per_kwh": capex_per_kwh, "life_years": 10}
    finance = {"years": 10, "discount_rate": 0}
    document = site(
        evenings([10] * 31), battery=battery | {"soc_initial": 0.2174}, tariff=demand(20), finance=finance, **JANUARY
    )
    assert plan(document)[0].design["battery", "size_kwh"] == approx(size_kwh, abs=0.01)


def test_under_net_metering_the_grid_is_the_better_store():
    load_kw, sun = weather(31)
    tariff = flat(0.3) | {"net_metering": {}}
    result = operate(
        site(
            load_kw,
            sun=sun,
            pv={"size_kw": 3},
            battery={"size_kwh": 9, "soc_initial": 0, **LOSSY},
            tariff=tariff,
            **JANUARY,
        )
    )
    assert result["battery.charge_kw"].sum() == approx(0)
    assert result.bill == approx(0.3 * (load_kw - 3 * sun).sum())


def test_generation_above_a_net_metering_cap_earns_the_wholesale_price_within_the_export_limit():
    tariff = flat(1) | {"net_metering": {"cap_kw": 3, "surplus_price_per_kwh": 0.1}}
    result = operate(site([10, 1], sun=[0, 1], pv={"size_kw": 9}, tariff=tariff, grid={"export_limit_kw": 5}))
    assert (result["grid.export_kw"], result.bill) == (approx([0, 5]), approx(10 - 3 - 0.1 * 2))


def least_bill(load_kw, pv_kw, size_kwh, *, price_per_kw, first, limit_kwh, second, export):
    """One month as a single textbook MILP in scipy, with a binary for the upper slab."""
    n, eye, big = len(load_kw), np.eye(len(load_kw)), load_kw.sum() * 2
    names = ["buy", "sell", "pv", "charge", "discharge", "stored", "peak", "low", "high", "beyond"]
    widths = dict(zip(names, [n] * 6 + [1] * 4, strict=True))

    def row(height=1, **blocks):
        return np.hstack([np.broadcast_to(blocks.get(name, 0), (height, widths[name])) for name in names])

    start = np.r_[size_kwh / 2, np.zeros(n - 1)]
    rules = [
        LinearConstraint(row(n, buy=eye, sell=-eye, pv=eye, charge=-eye, discharge=eye), load_kw, load_kw),
        LinearConstraint(row(n, stored=eye - np.eye(n, k=-1), charge=-0.95 * eye, discharge=eye / 0.95), start, start),
        LinearConstraint(row(n, sell=eye, pv=-eye), ub=0),
        LinearConstraint(row(n, buy=eye, peak=-1), ub=0),
        LinearConstraint(row(buy=1, low=-1, high=-1), 0, 0),
        LinearConstraint(row(high=1, beyond=-big), ub=0),
        LinearConstraint(row(low=-1, beyond=limit_kwh), ub=0),
    ]
    most = dict.fromkeys(names, np.inf) | {"pv": pv_kw, "stored": size_kwh, "low": limit_kwh, "beyond": 1}
    cost = row(sell=-export, peak=price_per_kw, low=first, high=second)[0]
    options = {"mip_rel_gap": 0}
    return milp(
        cost, constraints=rules, bounds=Bounds(0, row(**most)[0]), integrality=row(beyond=1)[0], options=options
    ).fun


def random_month(seed):
    random = np.random.default_rng(seed)
    load_kw, sun = weather(28, seed)
    first, second = random.permutation([0.15, 0.4]).tolist()
    terms = {"price_per_kw": random.uniform(2, 30), "first": first, "second": second, "export": 0.05}
    terms["limit_kwh"], pv_kw, size_kwh = random.uniform(50, 300), random.uniform(0.5, 4), random.uniform(1, 8)
    tariff = demand(terms["price_per_kw"], tiered((first, terms["limit_kwh"]), (second, None)))
    document = site(
        load_kw,
        sun=sun,
        pv={"size_kw": pv_kw},
        battery={"size_kwh": size_kwh, **LOSSY},
        tariff=tariff | {"export_price_per_kwh": 0.05},
        start="2025-02-01",
    )
    return document, least_bill(load_kw, sun * pv_kw, size_kwh, **terms)


@pytest.mark.parametrize("seed", seeds(range(6), 3))
def test_a_month_in_one_window_is_optimal_and_rolling_is_near_it(seed):
    document, least = random_month(seed)
    assert operate(document | {"operate": one_window(672)}).bill == approx(least, rel=1e-5)
    rolled = operate(document)
    unaided = operate(document | {"assets": {k: own for k, own in document["assets"].items() if k != "battery"}})
    assert least - 1e-6 <= rolled.bill <= least + 0.02 * (unaided.bill - least)


@pytest.mark.parametrize(
    ("tariff", "field"),
    [
        (tiered((0.1, 200), (0.5, None)), "tiers"),
        (flat(1) | {"net_metering": {}}, "net_metering"),
        (flat(1, export=0.1) | {"net_billing": {}}, "net_billing"),
        (demand(1, ratchet={"share": 0.5}), "demand_charges"),
        (demand(1, interval_minutes=120), "demand_charges"),
        (demand(1), "demand_charges"),
        (time_of_use(1, {"10:00-12:00": 2}, export=0.1), None),
    ],
)
def test_what_the_optimiser_only_approximates_is_said(tariff, field):
    warnings = [own for own in prepared(site(np.ones(48), tariff=tariff))[1] if own.field != "time"]
    assert {own.field for own in warnings} == ({f"assets.grid.tariff.{field}"} if field else set())
    assert ("The bill is exact" in said(warnings)) == bool(field)


def test_a_battery_moves_energy_out_of_a_period_whose_own_slabs_are_dear():
    dear = {"hours": "18:00-19:00", "tiers": tiered((0.1, 1), (0.9, None))["tiers"]}
    tariff = tiered((0.1, 1), (0.11, None)) | {"periods": [dear]}
    result = operate(site(evenings([3] * 31), battery={"size_kwh": 4, **LOSSY}, tariff=tariff, **JANUARY))
    assert result["grid.import_kw"][18::24] == approx(0)
