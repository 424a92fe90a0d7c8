"""Missing values, and meters that count up."""

import pytest
from pytest import approx

from support.reading import demand, inspected, load_kw, said, studied, table
from support.stages import refusal


def test_a_short_gap_is_a_straight_line_and_is_reported():
    for hole in (None, "", "NaN", "-", "unavailable", -999):
        problem, [warning] = studied(table([1, 1, 1, hole, hole, 4, 4, 4]))
        assert demand(problem) == approx([1, 1, 1, 2, 3, 4, 4, 4])
        assert "a gap of 2 h, from 2025-01-13 03:00 to 2025-01-13 05:00" in warning.message


def test_a_longer_gap_takes_the_same_weekday_of_the_weeks_around_it():
    values = [hour % 168 + 1000 * (hour // 168) for hour in range(3 * 168)]
    assert load_kw(table([None if 200 <= at < 220 else own for at, own in enumerate(values)])) == approx(values)


def test_a_long_gap_is_refused_unless_it_is_allowed_or_lies_outside_the_study():
    content = table([1] * 200 + [None] * 25 + [1] * 279)
    fault = refusal(studied, content)
    assert fault.field == "assets.home.power_kw.fill_gaps_hours"
    assert "a gap of 25 h, from 2025-01-21 08:00" in fault.cause
    assert load_kw(content, fill_gaps_hours=25) == [1] * 504
    assert studied(content, time={"days": 8})[1] == []
    assert inspected(content).figures["total_kwh"] == 479


def test_many_short_gaps_are_refused_too():
    assert "over a tenth of it is missing" in refusal(studied, table([1, 1, 1, 1, ""] * 60)).cause


@pytest.mark.parametrize(
    ("readings", "expected_kw"),
    [
        ([100, 101, 103, 104, 106, 107, 109], [1, 2, 1, 2, 1, 2]),
        ([100, 101, 102, 103, 104, 105, 1, 2, 3], [1] * 8),
        ([100, 101, 102, 9999, 104, 105, 106, 107], [1] * 7),
        ([100, 101, 102, 0, 104, 105, 106, 107], [1] * 7),
        ([100, 101, 102, None, None, 111, 112, 113], [1, 1, 3, 3, 3, 1, 1]),
    ],
)
def test_a_counter_keeps_its_energy_through_restarts_glitches_and_gaps(readings, expected_kw):
    assert load_kw(table(readings, "time,Counter (kWh)")) == approx(expected_kw)


def test_a_counter_shows_by_rising_and_may_be_denied():
    content = table(range(1, 30), "time,kWh")
    problem, [warning] = studied(content)
    assert (demand(problem), warning.field) == ([1] * 28, "assets.home.power_kw.counter")
    assert load_kw(content, counter=False) == list(range(1, 30))


def test_a_counters_leap_is_a_gap_and_not_a_peak():
    problem, warnings = studied(table([*range(100, 130), *range(90_000, 90_030)], "time,Counter (kWh)"))
    assert (demand(problem), "leaps by 89,871" in said(warnings)) == ([1] * 59, True)


@pytest.mark.parametrize(
    ("second", "added_kw"),
    [([12.5] * 21, [0] * 20), ([12] * 20 + [14], [0] * 19 + [2]), ([0, 1, 0] * 7, [0, 1, 0] * 6 + [0, 1])],
)
def test_a_register_that_hardly_moves_is_a_counter_beside_one(second, added_kw):
    content = table([f"{5000 + at},{own}" for at, own in enumerate(second)], "time,T1 (kWh),T2 (kWh)")
    assert load_kw(content, column="T1", plus=["T2"])[:20] == [1 + own for own in added_kw]


def test_a_counter_that_restarts_each_day():
    assert load_kw(table([hour % 24 + 1 for hour in range(97)], "time,kWh today")) == [1] * 96


def test_a_counter_that_reads_zero_at_midnight_has_a_gap_there_and_not_an_idle_hour():
    problem, warnings = studied(table([2 * (hour % 24) for hour in range(98)], "time,kWh today"))
    assert (demand(problem), "4 gaps" in said(warnings)) == ([2] * 97, True)
    assert "counter shows" not in said(warnings)


@pytest.mark.parametrize(("after", "told"), [(200, "its counter shows what was used"), (0, "totals leave it out")])
def test_inspect_says_whether_a_counter_shows_what_a_long_gap_held(after, told):
    readings = [*range(100, 130), *[None] * 40, *range(after, after + 30)]
    assert told in said(inspected(table(readings, "time,Counter (kWh)")).notes)


def test_a_counter_that_stands_still_before_midnight_has_no_gap_there():
    used_kwh = [0] * 8 + [1] * 10 + [0] * 6
    readings = [sum(used_kwh[: hour % 24]) for hour in range(97)]
    problem, warnings = studied(table(readings, "time,kWh today"))
    assert (demand(problem), {own.field for own in warnings}) == (used_kwh * 4, {"assets.home.power_kw.counter"})
