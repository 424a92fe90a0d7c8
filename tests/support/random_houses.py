"""Seeded random houses, each as numbers for the plain model and as a scenario for the product."""

import numpy as np

from support.plain import House
from support.sites import hourly, site


def random_house(seed, hours, *, step_minutes=60, import_limit_kw=None):
    """Half of them have negative prices, and most may export, at prices that are above those of import at times."""
    random = np.random.default_rng(seed)
    steps = hours * 60 // step_minutes
    hour = np.arange(steps) * step_minutes // 60 % 24
    buy = random.integers(-15 if seed % 2 else 2, 60, 24) / 100
    sell = random.integers(-10, 30, 24) / 100 if seed % 3 else None
    soc_min, soc_initial, soc_max = random.uniform([0, 0.3, 0.7], [0.3, 0.7, 1]).round(2).tolist()
    battery = {
        "duration_hours": float(random.choice([1, 2, 4])),
        "charge_efficiency": round(random.uniform(0.8, 1), 2),
        "discharge_efficiency": round(random.uniform(0.8, 1), 2),
        "soc_min": soc_min,
        "soc_max": soc_max,
        "soc_initial": soc_initial,
    }
    limits = {
        "import_limit_kw": import_limit_kw or round(random.uniform(3, 8), 1),
        "export_limit_kw": round(random.uniform(0.5, 5), 1),
    }
    house = House(
        load_kw=random.uniform(0, 3, steps).round(3),
        sun=(np.clip(np.sin((hour - 5) * np.pi / 13), 0, None) * random.uniform(0, 1, steps)).round(3),
        buy=buy[hour],
        sell=None if sell is None else sell[hour],
        step_hours=step_minutes / 60,
        **battery,
        **limits,
    )
    document = site(
        house.load_kw,
        sun=house.sun,
        pv={"size_kw": round(random.uniform(0, 8), 1)},
        battery=battery | {"size_kwh": round(random.uniform(0.5, 12), 1)},
        tariff=hourly(buy, sell),
        grid=limits | ({"export_limit_kw": None} if sell is None else {}),
        step_minutes=step_minutes,
    )
    return house, document


def sizes_of(document):
    return document["assets"]["pv"]["size_kw"], document["assets"]["battery"]["size_kwh"]
