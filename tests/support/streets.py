"""Seeded streets of buildings with converters, cars and flexible load, and the same as one LP on HiGHS.

The LP shares no code with the product. It takes its converters from Moradi's table, gives each a variable on either
side, and knows hourly series in UTC that begin on a Monday. It lets power flow both ways at once, which gains nothing
while prices are positive.
"""

import numpy as np
import pyomo.environ as pyo

from support import sites
from support.whole import crf

PRICES = {"inverter": 58, "rectifier": 40, "dc_dc": 65, "bidirectional": 80, "transformer": 30}
TABLE = {
    "dc": {"pv": "dc_dc", "wind": "rectifier", "store": "dc_dc", "load": "inverter", "line": "bidirectional"},
    "ac": {
        "pv": "inverter",
        "wind": "transformer",
        "store": "bidirectional",
        "load": "rectifier",
        "line": "transformer",
    },
}
YEARS, RATE = 10, 0.1


def catalogue(**efficiencies):
    return {kind: {"capex_per_kw": price, "efficiency": efficiencies.get(kind, 1.0)} for kind, price in PRICES.items()}


def cars(**keys):
    fleet = {"cars": 2, "battery_kwh": 10, "charger_kw": 2, "weekday_hours": "20:00-06:00", "driving_kwh_per_day": 4}
    return {"kind": "ev_parking", **fleet, **keys}


def street(seed, buildings="ab", days=7, types=None, negative_prices=False):
    """Buildings on lines to the bus `street`, which has the grid."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return round(float(random.uniform(low, high)), 3)

    prices = random.uniform(-0.1 if negative_prices else 0.08, 0.5, 24).round(3)
    tariff = sites.hourly(prices, np.minimum(prices, 0.05))
    assets = {"grid": {"kind": "grid", "bus": "street", "tariff": tariff, "import_limit_kw": 40, "export_limit_kw": 4}}
    for number, bus in enumerate(buildings):
        load_kw, sun = sites.weather(days, seed + 100 * number)
        losses = {"charge_efficiency": between(0.9, 1), "discharge_efficiency": between(0.9, 1), "soc_min": 0.1}
        own = {
            "home": {"kind": "load", "power_kw": sites.series(load_kw * between(1, 4)), "dc_share": between(0, 1)},
            "pump": {
                "kind": "flexible_load",
                "power_kw": sites.series(np.roll(load_kw, 12)),
                "shift_share": between(0.2, 1),
                "max_kw": 3,
                "hours": "08:00-22:00",
                "shift_cost_per_kwh": between(0, 0.05),
                "dc_share": between(0, 1),
            },
            "pv": {"kind": "pv", "output_per_kw": sites.series(sun), "capex_per_kw": between(400, 2500)},
            "wind": {
                "kind": "wind",
                "output_per_kw": sites.series(random.uniform(0, 0.6, 24 * days)),
                "capex_per_kw": between(2500, 5000),
            },
            "battery": {"kind": "battery", "capex_per_kwh": between(80, 400), "duration_hours": 3, **losses},
            "cars": cars(
                weekday_hours=f"{random.integers(16, 22)}:00-{random.integers(5, 9)}:00",
                weekend_hours=["00:00-10:00", "14:00-24:00"],
                weekend_driving_kwh_per_day=between(0, 3),
                departure_kwh=between(0, 9),
                v2g_limit_kw=between(0, 4),
                v2g_cost_per_kwh=between(0, 0.05),
                **losses,
            ),
            "line": {
                "kind": "line",
                "to": "street",
                "limit_kw": 15,
                "efficiency": between(0.95, 1),
                "buy_price_per_kwh": 0.2,
                "sell_price_per_kwh": 0.1,
            },
        }
        own["pv"]["size_kw"], own["wind"]["size_kw"], own["battery"]["size_kwh"] = {"max": 20}, {"max": 10}, {"max": 20}
        assets |= {f"{bus}_{name}": asset | {"bus": bus} for name, asset in own.items()}
    types = types or [str(random.choice(["ac", "dc"])) for _ in buildings]
    return {
        "assets": assets,
        "buses": {bus: {"type": own} for bus, own in zip(buildings, types, strict=True)},
        "converters": catalogue(**{kind: between(0.9, 0.99) for kind in PRICES}),
        "finance": {"years": YEARS, "discount_rate": RATE},
    }


def within(spans, steps):
    hour, found = np.arange(steps) % 24, np.zeros(steps, dtype=bool)
    for span in [spans] if isinstance(spans, str) else spans:
        first, end = (int(part.split(":")[0]) for part in span.split("-"))
        found |= (hour >= first) & (hour < end) if first < end else (hour >= first) | (hour < end)
    return found


def timetable(fleet, steps):
    """By hour: whether the cars are parked, what they drive, and what they must hold at its end."""
    weekend = np.arange(steps) // 24 % 7 >= 5
    parked = np.where(weekend, within(fleet["weekend_hours"], steps), within(fleet["weekday_hours"], steps))
    day_kwh = fleet["cars"] * np.where(weekend, fleet["weekend_driving_kwh_per_day"], fleet["driving_kwh_per_day"])
    driving = ~parked * day_kwh / np.repeat((~parked).reshape(-1, 24).sum(axis=1), 24)
    leaving = parked & ~np.roll(parked, -1)
    due = np.maximum(leaving * fleet["departure_kwh"], fleet["soc_min"] * fleet["battery_kwh"]) * fleet["cars"]
    return parked, driving, due


class Street:
    def __init__(self, document):
        self.document, self.model = document, pyo.ConcreteModel()
        model, assets = self.model, document["assets"]
        model.reals = pyo.VarList(within=pyo.NonNegativeReals)
        model.rules = pyo.ConstraintList()
        self.rule, self.capital, self.running, self.renewable = model.rules.add, 0, 0, 0
        self.steps = len(assets["a_home"]["power_kw"]["values"])

        bought, sold = self.two_ways(assets["grid"]["import_limit_kw"], assets["grid"]["export_limit_kw"])
        for t in range(self.steps):
            period = assets["grid"]["tariff"]["periods"][t % 24]
            self.running += period["price_per_kwh"] * bought[t] - period["export_price_per_kwh"] * sold[t]
        self.equal(bought - sold + sum(self.building(bus, own["type"]) for bus, own in document["buses"].items()), 0)
        self.at_most(sold, self.renewable)
        model.cost = pyo.Objective(expr=self.capital * crf(RATE, YEARS) + self.running * 8760 / self.steps)

    def solve(self):
        pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(self.model, options={"threads": 1}))
        return pyo.value(self.model.cost)

    def new(self):
        return np.array([self.model.reals.add() for _ in range(self.steps)], dtype=object)

    def size(self, price, most=None):
        size = self.model.reals.add()
        size.setub(most)
        self.capital += price * size
        return np.full(self.steps, size, dtype=object)

    def at_most(self, left, right):
        for own in left - right:
            self.rule(own <= 0)

    def equal(self, left, right):
        for own in left - right:
            self.rule(own == 0)

    def two_ways(self, most_first, most_second):
        first, second = self.new(), self.new()
        self.at_most(first, most_first)
        self.at_most(second, most_second)
        return first, second

    def through(self, kind, given=None, wanted=None):
        """What the bus gains."""
        converter, gain = self.document["converters"][kind], 0
        rating = self.size(converter["capex_per_kw"])
        for power, to_bus in ((given, True), (wanted, False)):
            if power is not None:
                entering, leaving = self.new(), self.new()
                self.equal(entering * converter["efficiency"], leaving)
                self.equal(entering if to_bus else leaving, power)
                self.at_most(leaving, rating)
                gain = gain + (leaving if to_bus else -entering)
        return gain

    def store(self, asset, charge, discharge, used=0):
        level = self.new()
        gain = charge * asset["charge_efficiency"] - discharge / asset["discharge_efficiency"] - used
        self.equal(level, np.roll(level, 1) + gain)
        return level

    def building(self, bus, current):
        """What the street gains."""
        table, balance = TABLE[current], 0
        own = {name[2:]: asset for name, asset in self.document["assets"].items() if asset["bus"] == bus}
        for name in ("pv", "wind"):
            output, size = self.new(), self.size(own[name]["capex_per_kw"], own[name]["size_kw"]["max"])
            self.at_most(output, size * own[name]["output_per_kw"]["values"])
            self.renewable = self.renewable + output
            balance = balance + self.through(table[name], given=output)

        pump, out, into = own["pump"], self.new(), self.new()
        preferred = np.array(pump["power_kw"]["values"])
        self.at_most(out, pump["shift_share"] * preferred)
        self.at_most(into, within(pump["hours"], self.steps) * (pump["max_kw"] - preferred))
        self.equal(out.reshape(-1, 24).sum(axis=1), into.reshape(-1, 24).sum(axis=1))
        self.running += pump["shift_cost_per_kwh"] * out.sum()
        for load, power in ((own["home"], np.array(own["home"]["power_kw"]["values"])), (pump, preferred - out + into)):
            direct = load["dc_share"] if current == "dc" else 1 - load["dc_share"]
            balance = balance - power * direct + self.through(table["load"], wanted=power * (1 - direct))

        battery, (charge, discharge) = own["battery"], self.two_ways(20, 20)
        size, level = (
            self.size(battery["capex_per_kwh"], battery["size_kwh"]["max"]),
            self.store(battery, charge, discharge),
        )
        for lower, upper in (
            (level, size),
            (size * battery["soc_min"], level),
            (charge + discharge, size / battery["duration_hours"]),
        ):
            self.at_most(lower, upper)
        balance = balance + self.through(table["store"], discharge, charge)

        fleet = own["cars"]
        parked, driving, due = timetable(fleet, self.steps)
        chargers = fleet["cars"] * fleet["charger_kw"] * parked
        charge, discharge = self.two_ways(chargers, np.minimum(chargers, fleet["v2g_limit_kw"]))
        level = self.store(fleet, charge, discharge, driving)
        self.at_most(level, fleet["cars"] * fleet["battery_kwh"])
        self.at_most(due, level)
        self.running += fleet["v2g_cost_per_kwh"] * discharge.sum()
        balance = balance + self.through(table["store"], discharge, charge)

        line = own["line"]
        sent, taken = self.two_ways(line["limit_kw"], line["limit_kw"])
        self.equal(balance + self.through(table["line"], taken * line["efficiency"], sent), 0)
        return sent * line["efficiency"] - taken
