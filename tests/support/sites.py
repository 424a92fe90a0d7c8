"""Small scenarios, written as the documents that users write."""

import numpy as np

START = "2025-01-06 00:00"


def series(values, step_minutes=60, start=START):
    return {"values": [float(value) for value in values], "start": start, "step_minutes": step_minutes}


def flat(price, export=None):
    return {"kind": "flat", "price_per_kwh": price, "export_price_per_kwh": export}


def time_of_use(price, periods, export=None):
    spans = [{"hours": hours, "price_per_kwh": own} for hours, own in periods.items()]
    return {"kind": "time_of_use", "price_per_kwh": price, "export_price_per_kwh": export, "periods": spans}


def hourly(prices, export_prices=None):
    """A price for each hour of the day, from midnight."""
    exports = [None] * len(prices) if export_prices is None else [float(price) for price in export_prices]
    spans = [
        {"hours": f"{hour}:00-{hour + 1}:00", "price_per_kwh": float(price), "export_price_per_kwh": export}
        for hour, (price, export) in enumerate(zip(prices, exports, strict=True))
    ]
    return {"kind": "time_of_use", "price_per_kwh": 0, "periods": spans}


def site(load_kw, *, sun=None, pv=None, battery=None, tariff=None, grid=None, step_minutes=60, start=START, **keys):
    """A load, with PV if there is sun, a battery if it has keys and a grid if there is a tariff."""
    assets = {"home": {"kind": "load", "power_kw": series(load_kw, step_minutes, start)}}
    if sun is not None:
        assets["pv"] = {"kind": "pv", "output_per_kw": series(sun, step_minutes, start), **(pv or {"size_kw": 1})}
    if battery is not None:
        assets["battery"] = {"kind": "battery", **battery}
    if tariff is not None:
        assets["grid"] = {"kind": "grid", "tariff": tariff, **(grid or {})}
    return {"assets": assets | keys.pop("assets", {}), **keys}


def one_window(hours):
    """The `operate` keys that solve a series of this length at once."""
    return {"window_hours": hours, "commit_hours": hours, "mip_gap": 0}


def weather(days, seed=0):
    """An hourly load with an evening peak, and the sun under passing clouds."""
    random = np.random.default_rng(seed)
    hour = np.arange(24 * days) % 24
    load_kw = (0.3 + 1.2 * np.exp(-((hour - 19) ** 2) / 8)) * random.uniform(0.6, 1.4, hour.size)
    clear = np.clip(np.sin((hour - 5.5) * np.pi / 12), 0, None)
    return load_kw.round(3), (clear * np.repeat(random.uniform(0.1, 0.9, days), 24)).round(3)


def house(days=10, seed=0, *, repeat=1, money=1.0, power=1.0, export=None, **keys):
    """A house whose PV and battery are free to size. `repeat` cuts each hour into equal steps."""
    load_kw, sun = weather(days, seed)
    prices = {"07:00-14:00": 0.25 * money, "14:00-21:00": 0.54 * money}
    return site(
        np.repeat(load_kw, repeat) * power,
        sun=np.repeat(sun, repeat),
        pv={"capex_per_kw": 900 * money, "life_years": 25},
        battery={
            "capex_per_kwh": 450 * money,
            "life_years": 15,
            "duration_hours": 4,
            "charge_efficiency": 0.95,
            "discharge_efficiency": 0.92,
            "soc_min": 0.1,
        },
        tariff=time_of_use(0.15 * money, prices, export and export * money),
        grid={"import_limit_kw": 10 * power, "export_limit_kw": export and 3 * power, "emissions_kg_per_kwh": 0.4},
        step_minutes=60 // repeat,
        **keys,
    )


def fixed(document, pv_kw, battery_kwh):
    document["assets"]["pv"]["size_kw"] = pv_kw
    document["assets"]["battery"]["size_kwh"] = battery_kwh
    return document


def hard_milp():
    """A month of three generators that must be committed, in one window and to no gap. It takes SCIP very long."""
    load_kw = np.random.default_rng(0).uniform(20, 170, 24 * 30)
    keys = {"kind": "diesel", "min_load": 0.6, "min_run_hours": 3, "start_cost_per_kw": 0.3, "fuel_price_per_l": 1}
    assets = {
        f"diesel_{kw}": keys | {"size_kw": kw, "idle_fuel_l_per_kw_hour": 0.08, "fuel_l_per_kwh": 0.25}
        for kw in (41, 67, 83)
    }
    battery = {"size_kwh": 90, "duration_hours": 2, "charge_efficiency": 0.9}
    return site(load_kw, battery=battery, assets=assets, operate=one_window(24 * 30))


def noisy_load(minutes):
    """Quick to run, and large to store."""
    load_kw = np.random.default_rng(0).uniform(0, 1, minutes)
    return site(load_kw, tariff=flat(0.2), step_minutes=1, operate={"strategy": "load_following"})
