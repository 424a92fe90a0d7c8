"""The exact planner's model of each tariff beside the tariff's own bill, which shares no equation with it."""

import numpy as np
import pytest
from pytest import approx

from support import sites
from support.stages import operate, optimum

PEAK = [{"hours": "12:00-21:00", "price_per_kwh": 0.4}]
BY_HOUR = {"kind": "time_of_use", "price_per_kwh": 0.15, "periods": PEAK}
SEASONS = BY_HOUR | {
    "periods": [PEAK[0] | {"months": [1]}, {"hours": "10:00-20:00", "months": [2], "price_per_kwh": 0.3}]
}
SELL = {"export_price_per_kwh": 0.06}


def slabs(*prices, limit="up_to_kwh", at=(60, 200)):
    tiers = [{limit: own, "price_per_kwh": price} for own, price in zip(at, prices, strict=False)]
    return {"kind": "tiered", "tiers": [*tiers, {"price_per_kwh": prices[-1]}]}


def demand(**keys):
    return BY_HOUR | {"demand_charges": [keys]}


TARIFFS = {
    "dearer slabs": slabs(0.1, 0.25, 0.4),
    "cheaper slabs": slabs(0.4, 0.25, 0.1) | SELL,
    "slabs by the day": slabs(0.1, 0.4, 0.2, limit="up_to_kwh_per_day", at=(2, 7)),
    "slabs by the peak": slabs(0.3, 0.2, 0.1, limit="up_to_kwh_per_kw", at=(50, 120)),
    "slabs by season": slabs(0.1, 0.2, 0.3) | {"periods": [{"months": [2], "tiers": slabs(0.5, 0.3, 0.2)["tiers"]}]},
    "ratchet": demand(price_per_kw=9, ratchet={"share": 0.95}, minimum_kw=0.5, months=[2, 3]),
    "cheaper demand": demand(tiers=[{"up_to_kw": 1, "price_per_kw": 12}, {"price_per_kw": 3}]),
    "peak over two hours": demand(price_per_kw=9, interval_minutes=120, hours="17:00-20:00"),
    "minimums": BY_HOUR | SELL | {"fixed_per_day": 0.2, "minimum_per_month": 40, "minimum_per_year": 600},
    "net metering": BY_HOUR | {"net_metering": {"surplus_price_per_kwh": 0.02}},
    "net metering by season": SEASONS | {"net_metering": {"true_up_month": 2}, "minimum_per_month": 8},
    "net metering with a cap": slabs(0.1, 0.25, 0.4) | {"net_metering": {"cap_kw": 1, "surplus_price_per_kwh": 0.02}},
    "net metering in money": BY_HOUR | {"net_metering": {"credit": "money"}},
    "money and cheaper slabs": slabs(0.4, 0.25, 0.1) | {"net_metering": {"credit": "money", "pay_out": True}},
    "net billing": BY_HOUR | {"export_price_per_kwh": 0.14, "net_billing": {}, "minimum_per_month": 3},
}


def house(tariff, pv_kw, battery=None, days=45):
    load_kw, sun = sites.weather(days, 5)
    sun = sun * np.linspace(1.5, 0.2, len(sun)).round(2)  # Credit builds up early, and is used later.
    return sites.site(load_kw, sun=sun, pv={"size_kw": pv_kw}, battery=battery, tariff=tariff, start="2025-01-20")


@pytest.mark.parametrize("pv_kw", [1, 8])
@pytest.mark.parametrize("name", TARIFFS)
def test_with_nothing_to_decide_the_bound_is_the_bill(name, pv_kw):
    document = house(TARIFFS[name], pv_kw)
    found = optimum(document)
    assert (found.bound, found.objective) == approx([operate(document).costs.total_per_year] * 2, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("name", TARIFFS)
def test_with_a_store_the_plan_is_proved_and_no_dearer_than_operation(name):
    battery = {"size_kwh": 4, "duration_hours": 2, "charge_efficiency": 0.9, "soc_initial": 0}
    document = house(TARIFFS[name], 3, battery)
    found = optimum(document)
    assert found.gap <= 1e-5
    assert found.objective <= operate(document).costs.total_per_year + 1e-3


def test_a_year_that_starts_within_a_month_has_that_month_once():
    tariff = slabs(0.1, 0.25, 0.4) | {
        "net_metering": {},
        "demand_charges": [{"price_per_kw": 9, "ratchet": {"share": 0.9}}],
    }
    document = house(tariff, 4, days=365)
    assert optimum(document).bound == approx(operate(document).costs.total_per_year, rel=1e-5)


def test_slabs_that_differ_within_a_month_give_a_bound_below_the_bill():
    evening = {"hours": "17:00-21:00", "tiers": slabs(0.2, 0.5, 0.9, at=(30, 100))["tiers"]}
    found = optimum(house(slabs(0.1, 0.2, 0.3) | {"periods": [evening]}, 1))
    assert found.bound < 0.99 * found.objective
    assert [own.field for own in found.notices] == ["plan.gap"]


def test_no_bound_is_claimed_where_the_model_may_cost_more_than_the_bill():
    found = optimum(house(BY_HOUR | SELL | {"net_billing": {"interval_minutes": 120}}, 3, days=5))
    assert (found.bound, found.gap) == (None, None)
    assert "proves no bound" in found.notices[0].message
