"""Reading CSV, and placing series on the axis."""

from datetime import UTC, datetime

import numpy as np
import pytest
from pytest import approx

from support.sites import flat, series, site, time_of_use
from support.stages import prepared, refusal

CLEAN = "time,kw\n2025-01-01 00:00,1\n2025-01-01 00:30,2.5\n2025-01-01 01:00,4\n"


def read(content, zone="UTC", column=None):
    load = {"kind": "load", "power_kw": {"file": "a.csv", "column": column}}
    data = content if isinstance(content, bytes) else content.encode()
    return prepared({"site": {"timezone": zone}, "assets": {"home": load}}, {"a.csv": data})[0]


def demand(problem):
    return problem.series["home"]["demand_kw"].tolist()


def stamped(*stamps):
    return "time,kw\n" + "".join(f"{stamp},{number}\n" for number, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("2.5", '"2.5"').replace("kw", '"kw"'),
        CLEAN.replace(" ", "T"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
    ],
)
def test_harmless_variations_read_alike(content):
    problem = read(content, column="kw")
    assert demand(problem) == [1, 2.5, 4]
    assert (problem.axis.start, problem.axis.step_minutes) == (datetime(2025, 1, 1, tzinfo=UTC), 30)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (CLEAN.replace("2.5", "NaN"), "line 3 of a.csv has 'NaN'"),
        (CLEAN.replace("2.5", "inf"), "line 3 of a.csv has 'inf'"),
        (CLEAN.replace("2.5", "2_5"), "line 3 of a.csv has '2_5'"),
        (CLEAN.replace("2.5", ""), "line 3 of a.csv has no value"),
        (CLEAN.replace("2.5", "-2"), "-2 at line 3 of a.csv is below 0"),
        (CLEAN.replace("2.5", "2,5"), "line 3 of a.csv has 3 cells"),
        (CLEAN.replace(",", ";"), "not a header with commas"),
        (CLEAN.replace("2025-01-01", "01/02/2025"), "not an ISO 8601 time"),
        (CLEAN.replace("01:00", "00:30"), "line 4 of a.csv"),
        (CLEAN + "2025-01-01 02:00,1\n", "60 minutes on in steps of 30"),
        (CLEAN.removeprefix("time,kw\n"), "starts with a stamp"),
        ("time,kw,kw2\n2025-01-01 00:00,1,2\n2025-01-01 01:00,1,2\n", "several columns"),
        (stamped("2025-01-01", "2025-01-02"), "longer than an hour"),
        ("", "too few rows"),
        (b"\xff\x00\x81PK", "cannot be read as CSV"),
    ],
)
def test_what_is_not_clean_is_refused_with_its_place(content, said):
    fault = refusal(read, content)
    assert fault.field.startswith("assets.home.power_kw")
    assert said in fault.cause
    assert fault.fix


def test_stamps_without_an_offset_are_on_the_sites_clock_through_both_changes():
    spring = read(stamped("2025-03-30 00:00", "2025-03-30 01:00", "2025-03-30 03:00"), "Europe/Berlin")
    autumn = read(stamped(*(f"2025-10-26 0{hour}:00" for hour in (1, 2, 2, 3))), "Europe/Berlin")
    assert spring.axis.start == datetime(2025, 3, 29, 23, tzinfo=UTC)
    assert (demand(spring), demand(autumn)) == ([0, 1, 2], [0, 1, 2, 3])


def test_an_hour_that_the_clock_skips_is_refused():
    fault = refusal(read, stamped("2025-03-30 01:00", "2025-03-30 02:00"), "Europe/Berlin")
    assert "does not exist in Europe/Berlin" in fault.cause


def test_series_in_different_zones_meet_at_the_same_instant():
    document = site([1, 1], start="2025-01-01 10:00", site={"timezone": "Australia/Brisbane"})
    document["assets"]["pv"] = {
        "kind": "pv",
        "size_kw": 1,
        "output_per_kw": series([0.1, 0.2, 0.3, 0.4], start="2024-12-31T23:00Z"),
    }
    assert prepared(document)[0].series["pv"]["output_per_kw"] == approx([0.2, 0.3])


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
