"""Bills in this process, as `gridwright bill` makes them."""

import json

import numpy as np

from gridwright._document import plain
from gridwright.scenario._bill import bill
from support.stages import registry

URDB = {"kind": "urdb", "file": "rate.json"}


def tiered(*tiers, key="up_to_kwh"):
    """Each tier is (price, limit)."""
    return {"kind": "tiered", "tiers": [{"price_per_kwh": price, key: most} for price, most in tiers]}


def billed(tariff, net_kw, *, rate=None, start="2018-01-01", step_minutes=60, zone="UTC"):
    """Net power below zero is export. `rate` is the content of a `urdb` tariff's file."""
    files = {"load.csv": "\n".join(["kW", *map(repr, np.asarray(net_kw, float).tolist())]).encode()}
    files["rate.json"] = rate if isinstance(rate, bytes) else json.dumps(rate).encode()
    load = {"file": "load.csv", "start": start, "step_minutes": step_minutes}
    return bill(plain({"load": load, "tariff": tariff}, "bill"), files, zone, registry())


def totals(*arguments, **keys):
    return billed(*arguments, **keys).months["total"]


def schedule(period_of):
    return [[period_of(month, hour) for hour in range(24)] for month in range(1, 13)]


def schedules(kind, weekday, weekend=None):
    return {f"{kind}weekdayschedule": schedule(weekday), f"{kind}weekendschedule": schedule(weekend or weekday)}
