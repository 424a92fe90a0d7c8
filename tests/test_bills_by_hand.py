"""Slabs, demand charges, netting and URDB rates, on loads whose bills can be worked out on paper."""

import json

import numpy as np
import pytest
from pytest import approx

from support.billing import URDB, billed, schedules, tiered, totals
from support.reading import said
from support.sites import flat
from support.stages import refusal

HOURS = 24 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def by_month(*kwh):
    """A steady power in each month, from January."""
    return np.repeat(np.array(kwh) / HOURS[: len(kwh)], HOURS[: len(kwh)])


def peaks(*kw):
    """One hour of load in each month, at noon on the 10th."""
    load_kw = np.zeros(HOURS[: len(kw)].sum())
    load_kw[(np.cumsum(HOURS) - HOURS)[: len(kw)] + 9 * 24 + 12] = kw
    return load_kw


def demand(**charge):
    return flat(0) | {"demand_charges": [charge]}


def test_a_spike_on_monday_4_march_2024_is_billed_at_the_weekday_rate_and_29_february_in_february():
    rate = {"energyratestructure": [[{"rate": 1}], [{"rate": 5}]], **schedules("energy", lambda *_: 1, lambda *_: 0)}
    load_kw = np.zeros(8784)
    # Thursday 29 February, Sunday 3 and Monday 4 March.
    load_kw[[59 * 24 + 12, 62 * 24 + 12, 63 * 24 + 12]] = 100, 10, 1
    assert totals(URDB, load_kw, rate=rate, start="2024-01-01")[:4] == approx([0, 500, 10 + 5, 0])


def test_slabs_start_again_each_month_whether_they_get_dearer_or_cheaper():
    assert totals(tiered((1, 100), (2, 300), (4, None)), by_month(50, 200, 400)) == approx([50, 300, 900])
    assert totals(tiered((4, 100), (1, None)), by_month(50, 200)) == approx([200, 500])


def test_slabs_by_the_day_follow_the_length_of_the_month():
    tariff = tiered((1, 10), (2, None), key="up_to_kwh_per_day")
    assert totals(tariff, by_month(400, 400)) == approx([310 + 2 * 90, 280 + 2 * 120])
    assert totals(tariff, np.full(29 * 24, 400 / 696), start="2024-02-01") == approx([290 + 2 * 110])


def test_slabs_differ_by_season():
    tariff = tiered((1, 100), (2, None)) | {"periods": [{"months": [2], "tiers": tiered((3, 150), (5, None))["tiers"]}]}
    assert totals(tariff, by_month(200, 200, 200)) == approx([300, 450 + 250, 300])


def test_slabs_by_the_kw_follow_the_months_peak():
    tariff = tiered((2, 100), (1, None), key="up_to_kwh_per_kw")
    assert totals(tariff, np.ones(744) + peaks(1)) == approx([2 * 200 + 545])


def test_half_a_month_has_half_of_each_slab_and_of_the_demand_charge():
    tariff = tiered((1, 100), (2, None)) | {"demand_charges": [{"price_per_kw": 10}]}
    months = billed(tariff, np.ones(14 * 24), start="2018-02-01").months
    assert (months["energy"], months["demand"]) == (approx([50 + 2 * 286]), approx([5]))


def test_demand_charges_add_up_each_within_its_hours_and_season():
    charges = [{"price_per_kw": 1}, {"price_per_kw": 10, "hours": "17:00-20:00", "days": "weekdays", "months": [2]}]
    load_kw = peaks(9, 9) + np.roll(peaks(4, 4), 6) + np.roll(peaks(3, 3), 54)  # 10 February 2018 is a Saturday.
    assert totals(flat(0) | {"demand_charges": charges}, load_kw) == approx([9, 9 + 30])


def test_demand_in_tiers_with_a_minimum():
    tiers = [{"up_to_kw": 5, "price_per_kw": 10}, {"price_per_kw": 1}]
    assert totals(demand(tiers=tiers, minimum_kw=2), peaks(0, 4, 8)) == approx([20, 40, 53])


def test_a_peak_over_an_interval_is_its_mean_on_the_clock():
    load_kw = np.zeros(31 * 96)
    load_kw[[3, 4, 5]] = 12, 8, 8
    found = [totals(demand(price_per_kw=1, interval_minutes=own), load_kw, step_minutes=15) for own in (15, 30, 60)]
    assert np.ravel(found) == approx([12, 8, 4])
    assert "steps of 60 cannot show" in said(billed(demand(price_per_kw=1, interval_minutes=15), [1, 1]).notices)


def test_intervals_keep_to_the_clock_when_it_changes():
    def total(tariff, net_kw, start, **keys):
        return totals(tariff, net_kw, start=start, zone="Europe/Berlin", **keys).sum()

    # Sunday has 23 hours. Monday's first hour imports and its last exports, which cancels within that day.
    net_kw = np.zeros(23 + 48)
    net_kw[[23, 46]] = 5, -5
    assert total(flat(1, export=0) | {"net_billing": {"interval_minutes": 1440}}, net_kw, "2018-03-25") == 0
    # The hour from 02:00 comes twice, and each has its own mean.
    load_kw = np.zeros(2 * (31 * 24 + 1))
    load_kw[2 * (27 * 24 + 2)] = 8
    assert total(demand(price_per_kw=1, interval_minutes=60), load_kw, "2018-10-01", step_minutes=30) == approx(4)


def test_a_ratchet_looks_back_and_goes_round_a_whole_year():
    tariff = demand(price_per_kw=1, ratchet={"share": 0.5, "lookback_months": 2})
    assert totals(tariff, peaks(1, 10, 1, 7, 1, 1)) == approx([1, 10, 5, 7, 3.5, 3.5])
    assert totals(tariff, peaks(*[1] * 11, 10)) == approx([5, 5, *[1] * 9, 10])
    tariff["demand_charges"][0]["ratchet"]["months"] = [4]
    assert totals(tariff, peaks(1, 10, 1, 7, 1, 1)) == approx([1, 10, 1, 7, 3.5, 3.5])


def test_a_yearly_minimum_tops_up_the_last_month():
    assert totals(flat(1) | {"minimum_per_year": 200}, by_month(*[10] * 12)) == approx([10] * 11 + [90])


def test_net_metering_carries_a_surplus_to_its_true_up_and_round_the_year():
    net_kw = by_month(100, -150, 100, 100, 0, 0, 0, 0, 0, 0, 0, -70)

    def bills(**keys):
        return totals(flat(1) | {"net_metering": keys}, net_kw)[[0, 1, 2, 3, 11]]

    assert bills() == approx([100, 0, 0, 50, 0])
    assert bills(surplus_price_per_kwh=0.1) == approx([100, 0, 0, 50, -7])
    assert bills(true_up_month=3, surplus_price_per_kwh=0.1) == approx([30, 0, -5, 100, 0])


def test_export_above_a_net_metering_cap_earns_the_wholesale_price():
    net_kw = np.zeros(744)
    net_kw[:3] = 20, -8, -2
    tariff = flat(1) | {"net_metering": {"cap_kw": 5, "surplus_price_per_kwh": 0.1}}
    assert totals(tariff, net_kw) == approx([20 - 5 - 2 - 0.1 * 3])


def test_feed_in_is_paid_but_net_billing_only_lowers_the_charges_for_energy():
    net_kw, tariff = by_month(-400, 60, 10), flat(1, export=0.25) | {"fixed_per_month": 5}
    assert totals(tariff, net_kw) == approx([-95, 65, 15])
    assert totals(tariff | {"net_billing": {}}, net_kw) == approx([5, 5, 5])
    assert totals(tariff | {"net_billing": {"pay_out": True}}, net_kw) == approx([5, 5, -25])


RATE = {
    "label": "abc",
    "energyratestructure": [[{"rate": 0.75, "adj": 0.25, "max": 10, "unit": "kWh daily"}, {"rate": 2}]],
    "fixedchargefirstmeter": 1,
    "fixedchargeunits": "$/day",
}


@pytest.mark.parametrize(
    "content",
    [
        RATE,
        {"items": [RATE]},
        json.dumps({"items": [RATE]}),
        json.dumps(RATE).encode("utf-16"),
        json.dumps(RATE).encode("utf-8-sig"),
    ],
)
def test_a_urdb_rate_however_it_is_wrapped(content):
    assert totals(URDB, by_month(400), rate=content) == approx([310 + 180 + 31])


def test_urdb_ratchets_fuel_adjustments_and_minimums():
    rate = {
        "energyratestructure": [[{"rate": 1}]],
        "fueladjustmentsmonthly": [0.5] + [0] * 11,
        "flatdemandstructure": [[{"rate": 10}]],
        "lookbackpercent": 0.5,
        "lookbackrange": 1,
        "minmonthlycharge": 20,
    }
    assert totals(URDB, peaks(8, 1, 1), rate=rate) == approx([12 + 80, 1 + 40, 20])


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("coincidentratestructure", [[{"rate": 3}]]),
        ("demandreactivepowercharge", 0.4),
        ("demandratchetpercentage", [0.8] * 12),
        ("somethingnew", 1),
        ("dgrules", "Buy All Sell All"),
    ],
)
def test_a_urdb_field_that_is_not_modelled_is_named(field, value):
    assert any(
        field in own.message and "not modelled" in own.message
        for own in billed(URDB, [1, 1], rate=RATE | {field: value}).notices
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            schedules("energy", lambda month, hour: int(month == 6)),
            "energyweekdayschedule points to period 1 in June, which is missing: energyratestructure has only period 0",
        ),
        ({"energyweekdayschedule": [[0] * 24] * 11}, "not 12 months of 24 hours"),
        ({"energyratestructure": [[{"rate": "cheap"}]]}, "energyratestructure.0.0.rate is 'cheap'"),
        ({"energyratestructure": [[{"rate": 1, "max": 9}, {"rate": 1, "max": 5}, {"rate": 1}]]}, "do not rise"),
        ({"flatdemandstructure": [[{"rate": 1}]], "flatdemandunit": "hp"}, "priced by 'hp'"),
        ({"energyratestructure": None}, "holds no rate"),
    ],
)
def test_a_broken_urdb_rate_is_refused(change, cause):
    fault = refusal(lambda: billed(URDB, [1, 1], rate=RATE | change))
    assert (fault.field, cause in fault.cause) == ("tariff.file", True)


def test_one_of_several_urdb_rates_is_chosen_by_its_label():
    rates = {"items": [RATE | {"label": "other", "fixedchargefirstmeter": 9}, RATE]}
    assert refusal(lambda: billed(URDB, [1, 1], rate=rates)).field == "tariff.label"
    assert totals(URDB | {"label": "abc"}, by_month(0), rate=rates) == approx([31])


@pytest.mark.parametrize(
    ("tariff", "field"),
    [
        (tiered((1, 100), (2, 300)), "tiers.1"),
        (tiered((1, 100), (2, 50), (3, None)), "tiers.1"),
        (demand(hours="10:00-12:00"), "demand_charges.0.price_per_kw"),
        (flat(1) | {"net_billing": {}}, "net_billing"),
        (flat(1, export=0.1) | {"net_metering": {}}, "export_price_per_kwh"),
        (flat(1) | {"net_metering": {"pay_out": True}}, "net_metering.pay_out"),
    ],
)
def test_keys_that_do_not_fit_together_are_refused(tariff, field):
    assert refusal(billed, tariff, [1, 1]).field == f"tariff.{field}"


def test_a_year_that_starts_within_a_month_bills_that_month_once():
    load_kw = np.ones(8760)
    load_kw[[0, -1]] = 10, 4
    tariff = {"kind": "flat", "price_per_kwh": 0, "demand_charges": [{"price_per_kw": 1}]}
    assert totals(tariff, load_kw, start="2018-03-11").sum() == approx(10 + 11)
    load_kw = np.zeros(8760)
    load_kw[[0, -1]] = 80, 70
    tiers = [{"price_per_kwh": 1, "up_to_kwh": 100}, {"price_per_kwh": 3}]
    assert totals({"kind": "tiered", "tiers": tiers}, load_kw, start="2018-03-11").sum() == approx(100 + 3 * 50)


def test_a_year_that_lacks_two_days_still_goes_round():
    load_kw = np.ones(363 * 24)
    load_kw[-1] = 10
    charge = {"price_per_kw": 1, "ratchet": {"share": 0.5}}
    assert totals({"kind": "flat", "price_per_kwh": 0, "demand_charges": [charge]}, load_kw)[:11] == approx([5] * 11)
