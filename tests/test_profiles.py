"""Standard load profiles, for sites with no meter data."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.stages import prepared, refusal

BILLS_KWH = [400, 380, 350, 300, 0, 250, 260, 270, 280, 320, 360, 410]


def demand(start, days, step_minutes=60, zone="Europe/Berlin", **load):
    time = {"start": start, "days": days, "step_minutes": step_minutes}
    problem, warnings = prepared(
        {"site": {"timezone": zone}, "time": time, "assets": {"home": {"kind": "load", **load}}}
    )
    assert warnings[-1].field == "assets.home.profile"
    stamps = pd.date_range(start, periods=problem.axis.steps, freq=f"{step_minutes}min", tz=zone)
    return pd.Series(problem.series["home"]["demand_kw"], stamps)


@pytest.mark.parametrize("profile", ["household", "business", "farm"])
@pytest.mark.parametrize(("start", "days", "step_minutes"), [("2024-01-01", 366, 60), ("2025-07-15", 365, 10)])
def test_a_year_has_its_energy(profile, start, days, step_minutes):
    assert demand(start, days, step_minutes, profile=profile, annual_kwh=4000).sum() * step_minutes / 60 == approx(4000)


def test_each_month_has_its_bill_through_both_clock_changes():
    load_kw = demand("2024-07-01", 365, 30, profile="household", monthly_kwh=BILLS_KWH)
    assert (load_kw.groupby(load_kw.index.month).sum() / 2).tolist() == approx(BILLS_KWH)


@pytest.mark.parametrize("scale", [{"annual_kwh": 4000}, {"monthly_kwh": BILLS_KWH}])
def test_a_week_is_that_week_of_the_year(scale):
    year, week = (demand(*span, profile="household", **scale) for span in (("2025-01-01", 365), ("2025-07-07", 7)))
    assert week.tolist() == approx(year[week.index].tolist(), rel=1e-3)


@pytest.mark.parametrize(("day", "column"), [("2025-07-07", "WT"), ("2025-07-12", "SA"), ("2025-07-13", "FT")])
def test_a_summer_day_follows_the_published_table_on_the_sites_clock(day, column):
    table = pd.read_csv(files("demandlib.bdew") / "bdew_data" / "g25.csv", header=[0, 1])["Juli", column].to_numpy()
    load_kw = demand(day, 1, 15, "America/Denver", profile="business", annual_kwh=9000).to_numpy()
    assert load_kw / load_kw.sum() == approx(table / table.sum())


@pytest.mark.parametrize(
    ("load", "field"),
    [
        ({}, "power_kw"),
        ({"power_kw": 1, "profile": "farm", "annual_kwh": 5}, "power_kw"),
        ({"profile": "houshold", "annual_kwh": 5}, "profile"),
        ({"profile": "farm"}, "annual_kwh"),
        ({"profile": "farm", "annual_kwh": 5, "monthly_kwh": BILLS_KWH}, "annual_kwh"),
        ({"profile": "farm", "monthly_kwh": np.ones(11)}, "monthly_kwh"),
        ({"power_kw": 1, "monthly_kwh": BILLS_KWH}, "monthly_kwh"),
    ],
)
def test_a_load_needs_one_shape_and_a_profile_one_scale(load, field):
    assert refusal(prepared, {"assets": {"home": {"kind": "load", **load}}}).field == f"assets.home.{field}"
