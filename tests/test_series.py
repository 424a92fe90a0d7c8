"""Placing series on the axis."""

from datetime import UTC, datetime

import numpy as np
import pytest
from pytest import approx

from gridwright._document import parse_value
from support.reading import demand, studied
from support.sites import flat, series, site, time_of_use
from support.stages import prepared, refusal


def stamped(*stamps):
    return "time,kw\n" + "".join(f"{stamp},{number}\n" for number, stamp in enumerate(stamps))


def test_stamps_without_an_offset_are_on_the_sites_clock_through_both_changes():
    spring, _ = studied(stamped("2025-03-30 00:00", "2025-03-30 01:00", "2025-03-30 03:00"), "Europe/Berlin")
    autumn, _ = studied(stamped(*(f"2025-10-26 0{hour}:00" for hour in (1, 2, 2, 3))), "Europe/Berlin")
    assert spring.axis.start == datetime(2025, 3, 29, 23, tzinfo=UTC)
    assert (demand(spring), demand(autumn)) == ([0, 1, 2], [0, 1, 2, 3])


def test_series_in_different_zones_meet_at_the_same_instant():
    document = site([1, 1], start="2025-01-01 10:00", site={"timezone": "Australia/Brisbane"})
    document["assets"]["pv"] = {
        "kind": "pv",
        "size_kw": 1,
        "output_per_kw": series([0.1, 0.2, 0.3, 0.4], start="2024-12-31T23:00Z"),
    }
    assert prepared(document)[0].series["pv"]["output_per_kw"] == approx([0.2, 0.3])


@pytest.mark.parametrize("stamp", ["2025-01-01", "2025-01-01T06:00:00", "2025-01-01T06:00:00+01:00"])
def test_a_stamp_in_yaml_keeps_its_offset(stamp):
    assert parse_value(f"start: {stamp}", "") == {"start": stamp}


@pytest.mark.parametrize("seed", range(12))
def test_resampling_conserves_energy(seed):
    random = np.random.default_rng(seed)
    given, wanted = random.choice([5, 10, 15, 20, 30, 45, 60], 2, replace=False).tolist()
    load_kw = random.uniform(0, 5, 1440 // given)
    problem, _ = prepared(site(load_kw, step_minutes=given, time={"step_minutes": wanted}))
    assert demand(problem) == approx(np.repeat(load_kw, given).reshape(-1, wanted).mean(axis=1))


def test_time_picks_a_span_and_a_short_span_warns():
    problem, [warning] = prepared(site(np.arange(96), time={"start": "2025-01-07", "days": 2}))
    assert demand(problem) == list(range(24, 72))
    assert "covers 2 days" in warning.message
    assert "times 182.5" in warning.message


def test_a_constant_needs_a_span():
    document = {"assets": {"home": {"kind": "load", "power_kw": 2}, "grid": {"kind": "grid", "tariff": flat(1)}}}
    assert refusal(prepared, document).field == "time"
    assert demand(prepared(document | {"time": {"start": "2025-01-01", "days": 1}})[0]) == [2] * 24


def test_a_span_includes_its_start_wraps_midnight_and_is_weighted_within_a_step():
    problem, _ = prepared(site(np.ones(24), tariff=time_of_use(1, {"22:00-01:30": 3})))
    assert problem.series["grid"]["import_price_per_kwh"] == approx([3, 2] + [1] * 20 + [3, 3])
