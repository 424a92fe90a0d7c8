"""One off-grid site, for Gridwright and for Microgrids.py, which is the peer of the rule `load_following`."""

import csv
from pathlib import Path

import microgrids
import numpy as np

from support import sites

REFERENCE = Path(__file__).parents[3] / "shared" / "cases" / "island.csv"
SIZES = {"pv_kw": 3000, "wind_kw": 900, "battery_kwh": 5000, "diesel_kw": 1800}
LOSS = 0.05


def ouessant():
    """Load, sun and wind, where the reference cases stand beside the checkout."""
    with REFERENCE.open() as file:
        rows = list(csv.DictReader(file))
    return [np.array([float(row[name]) for row in rows]) for name in ("load_kw", "pv_per_kw", "wind_per_kw")]


def stand_in(seed=0):
    load_kw, sun = sites.weather(365, seed)
    wind = np.repeat(np.random.default_rng(seed).uniform(0, 1, 365 * 4) ** 2, 6)
    return 1100 * load_kw, sun, wind


def scenario(year, pv_kw, wind_kw, battery_kwh, diesel_kw, *, rate=0.05, step_minutes=60, **keys):
    load_kw, sun, wind = (sites.series(own, start="2025-01-01") for own in year)
    pv = {"size_kw": pv_kw, "output_per_kw": sun, "capex_per_kw": 1200, "om_per_kw_year": 20}
    turbines = {"size_kw": wind_kw, "output_per_kw": wind, "capex_per_kw": 3500, "om_per_kw_year": 100}
    return {
        "time": {"step_minutes": step_minutes},
        "finance": {"years": 25, "discount_rate": rate},
        "operate": {"strategy": "load_following"},
        "assets": {
            "island": {"kind": "load", "power_kw": load_kw},
            "pv": {"kind": "pv", **pv},
            "wind": {"kind": "wind", **turbines},
            "battery": {
                "kind": "battery",
                "size_kwh": battery_kwh,
                "capex_per_kwh": 350,
                "om_per_kwh_year": 10,
                "life_years": 15,
                "life_cycles": 3000,
                "duration_hours": 1,
                "charge_efficiency": 1 - LOSS,
                "discharge_efficiency": 1 / (1 + LOSS),
                "soc_initial": 0,
            },
            "diesel": {
                "kind": "diesel",
                "size_kw": diesel_kw,
                "capex_per_kw": 400,
                "om_per_kw_running_hour": 0.02,
                "life_running_hours": 15000,
                "fuel_l_per_kwh": 0.24,
                "idle_fuel_l_per_kw_hour": 0,
                "fuel_price_per_l": 1,
            },
        },
        **keys,
    }


def peer(year, pv_kw, wind_kw, battery_kwh, diesel_kw, *, rate=0.05):
    load_kw, sun, wind = year
    return microgrids.Microgrid(
        microgrids.Project(25, rate, 1.0),
        load_kw,
        microgrids.DispatchableGenerator(diesel_kw, 0, 0.24, 1, 400, 0.02, 15000),
        microgrids.Battery(battery_kwh, 350, 10, 15, 3000, 1, 1, LOSS),
        {
            "pv": microgrids.Photovoltaic(pv_kw, sun, 1200, 20, 25, 1.0),
            "wind": microgrids.WindPower(wind_kw, wind, 3500, 100, 25),
        },
    )
