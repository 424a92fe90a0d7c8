"""Wind turbines, from a yield or from wind speed."""

import pytest
from pytest import approx

from support.sites import flat, series, site
from support.stages import operate, plan, prepared, refusal

THREE_SPEEDS = {"cut_in_m_per_s": 3, "rated_m_per_s": 11, "cut_out_m_per_s": 25}
TABLE = {"speeds_m_per_s": [3, 5, 10, 20], "output_kw": [10, 100, 810, 810], "rated_kw": 800}


def turbine(speeds, curve=THREE_SPEEDS, step_minutes=60, **keys):
    from_speed = {"speed_m_per_s": series(speeds, step_minutes), "speed_height_m": 10, "hub_height_m": 10}
    wind = {"kind": "wind", "size_kw": 1, "power_curve": curve, **from_speed, **keys}
    return site([1] * (len(speeds) * step_minutes // 60), tariff=flat(0.2), assets={"wind": wind})


def per_kw(document):
    return prepared(document)[0].series["wind"]["output_per_kw"]


def test_three_speeds():
    speeds = [0, 3, 7, 11, 24.9, 25]
    assert per_kw(turbine(speeds)) == approx([0, 0, 0.5, 1, 1, 0])
    assert per_kw(turbine(speeds, THREE_SPEEDS | {"rise": "cubic"})) == approx([0, 0, 316 / 1304, 1, 1, 0])


def test_a_table_is_linear_between_its_rows_and_zero_outside():
    assert per_kw(turbine([2.9, 4, 20, 20.1], TABLE)) * 800 == approx([0, 55, 810, 0])


def test_speed_is_raised_to_the_hub_and_losses_are_taken():
    # Sixteen times the height to the power of a quarter doubles the speed, and 13 becomes a storm.
    assert per_kw(turbine([3.5, 13], hub_height_m=160, shear_exponent=0.25, loss=0.1)) == approx([0.45, 0])


def test_the_curve_applies_before_speeds_are_averaged():
    assert per_kw(turbine([0, 14, 11, 30], step_minutes=30)) == approx([0.5, 0.5])


def test_a_yield_series_is_sized_and_counts_as_renewable():
    wind = {"kind": "wind", "output_per_kw": series([0.25, 0.5] * 36), "capex_per_kw": 365, "om_per_kwh": 0.02}
    document = site([1] * 72, tariff=flat(0.2), assets={"wind": wind}, finance={"years": 1})
    # A kW costs 1 a day. Up to 2 kW it saves 9 kWh x 0.18 a day, and beyond only 3 kWh x 0.18.
    assert plan(document)[0].design["wind", "size_kw"] == approx(2)
    wind["size_kw"] = 3
    metrics = operate(document).metrics
    assert (metrics["RF"], metrics["REC"]) == approx((0.875, 0.25 * 8760))


@pytest.mark.parametrize(
    ("document", "field", "cause"),
    [
        (turbine([5], hub_height_m=None), "hub_height_m", "required"),
        (turbine([5], output_per_kw=0.5), "speed_m_per_s", "no effect"),
        (turbine([999]), "speed_m_per_s", "999 at values.0 is above 100"),
        (turbine([5], THREE_SPEEDS | {"rated_m_per_s": 3}), "power_curve.rated_m_per_s", "not above cut_in"),
        (turbine([5], THREE_SPEEDS | TABLE), "power_curve", "does not make a power curve"),
        (turbine([5], TABLE | {"speeds_m_per_s": [3, 5, 5, 9]}), "power_curve.speeds_m_per_s", "rising"),
        (turbine([5], TABLE | {"output_kw": [1, 800]}), "power_curve.output_kw", "2 values stand against 4"),
        (turbine([5], TABLE | {"rated_kw": 0.8}), "power_curve.output_kw", "far from rated_kw"),
    ],
)
def test_what_makes_no_turbine_is_refused(document, field, cause):
    fault = refusal(prepared, document)
    assert fault.field == f"assets.wind.{field}"
    assert cause in fault.cause


def test_a_height_that_differs_from_the_columns_warns():
    content = b"time,wind_speed_100m (m/s)\n2025-01-06 00:00,7\n2025-01-06 01:00,7\n"
    document = turbine([7, 7], speed_m_per_s={"file": "w", "column": "wind_speed_100m"})
    assert "assets.wind.speed_height_m" in [own.field for own in prepared(document, {"w": content})[1]]
