"""Monthly bills beside those of PySAM's Utilityrate5."""

import numpy as np
import pytest
from pytest import approx

from support import sam, weather_files
from support.billing import URDB, schedules, totals
from support.sites import weather

FIXED = {"fixedchargefirstmeter": 12.5, "fixedchargeunits": "$/month"}
ALWAYS = schedules("energy", lambda month, hour: 0)
PEAK = schedules("energy", lambda month, hour: int(12 <= hour < 21), lambda month, hour: 0)
SEASONS = schedules("energy", lambda month, hour: 2 * (5 <= month <= 9) + (12 <= hour < 21))
DEMAND = {
    "flatdemandstructure": [[{"rate": 4, "max": 1.5}, {"rate": 7}], [{"rate": 9}]],
    "flatdemandmonths": [0] * 5 + [1] * 3 + [0] * 4,
    "demandratestructure": [[{"rate": 0}], [{"rate": 6, "adj": 0.5}]],
    **schedules("demand", lambda month, hour: int(16 <= hour < 19), lambda month, hour: 0),
}


def energy(*periods):
    """Each period is its tiers, as (price, limit)."""
    structure = [
        [
            {"rate": price, "sell": 0.04 + at / 100, "unit": "kWh"} | ({"max": most} if most else {})
            for price, most in own
        ]
        for at, own in enumerate(periods)
    ]
    return {"energyratestructure": structure, **FIXED}


RATES = {
    "flat": energy([(0.2, None)]) | ALWAYS,
    "time of use": energy([(0.12, None)], [(0.35, None)]) | PEAK,
    "seasons": energy(*([(price, None)] for price in (0.1, 0.2, 0.15, 0.4))) | SEASONS,
    "slabs": energy([(0.1, 80), (0.2, 200), (0.3, None)]) | ALWAYS,
    "cheaper slabs": energy([(0.3, 80), (0.12, None)]) | ALWAYS,
    "slabs by period": energy([(0.1, 100), (0.2, None)], [(0.25, 100), (0.45, None)]) | PEAK,
    "demand": energy([(0.12, None)], [(0.35, None)]) | PEAK | DEMAND,
}
# Our keys, the rate's `dgrules`, and SAM's option with its settings.
SCHEMES = {
    "net metering": ({}, "Net Metering", sam.ENERGY_CREDIT, {}),
    "net metering with a true-up": (
        {"net_metering": {"surplus_price_per_kwh": 0.03}},
        "Net Metering",
        sam.ENERGY_CREDIT,
        {"ur_nm_yearend_sell_rate": 0.03},
    ),
    "net metering in money": (
        {"net_metering": {"credit": "money", "pay_out": True}},
        "Net Metering",
        sam.MONEY_CREDIT,
        {},
    ),
    "net billing": ({}, "Net Billing Instantaneous", sam.NET_BILLING, {}),
    "net billing with carried credit": (
        {"net_billing": {}},
        "Net Billing Instantaneous",
        sam.NET_BILLING_CARRIED,
        {"ur_nb_apply_credit_current_month": 1, "ur_nb_credit_expire": 1},
    ),
}


@pytest.mark.parametrize("pv_kw", [1.5, 3.5, 9])
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("name", RATES)
def test_every_month_is_within_a_thousandth(name, scheme, pv_kw):
    keys, rules, option, settings = SCHEMES[scheme]
    rate = RATES[name] | {"dgrules": rules}
    load_kw, generation_kw = weather(365)[0], pv_kw * weather_files.year().ghi.to_numpy() / 1000
    expected = sam.monthly_bills(rate, load_kw, generation_kw, option, **settings)
    assert totals(URDB | keys, load_kw - generation_kw, rate=rate) == approx(expected, rel=1e-3)


def test_hourly_net_billing_of_quarter_hours_is_sams_bill_of_the_hourly_means():
    rate = RATES["time of use"] | {"dgrules": "Net Billing Hourly"}
    load_kw = np.random.default_rng(0).uniform(0, 2, 35040)
    generation_kw = 3 * weather_files.year().ghi.to_numpy() / 1000
    expected = sam.monthly_bills(rate, load_kw.reshape(-1, 4).mean(axis=1), generation_kw, sam.NET_BILLING)
    found = totals(URDB, load_kw - np.repeat(generation_kw, 4), rate=rate, step_minutes=15)
    assert found.sum() == approx(expected.sum(), rel=1e-3)
