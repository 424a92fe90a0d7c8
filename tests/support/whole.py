"""A scenario as one undecomposed MILP on HiGHS. It reads the document itself and shares no code with the product.

It knows hourly series in UTC, one each of load, PV, battery, diesel and grid, and lives that divide the project.
"""

import numpy as np
import pandas as pd
import pyomo.environ as pyo


def crf(rate, years):
    return rate / (1 - (1 + rate) ** -years) if rate else 1 / years


def in_hours(stamps, span):
    first, end = (int(part.split(":")[0]) for part in span.split("-"))
    return (stamps.hour >= first) & (stamps.hour < end)


class Whole:
    def __init__(self, document):
        self.assets, self.limits = document["assets"], document.get("limits", {})
        load, finance = self.assets["home"], {"years": 25, "discount_rate": 0} | document.get("finance", {})
        self.rate, self.years = finance["discount_rate"], finance["years"]
        self.stamps = pd.date_range(load["power_kw"]["start"], periods=len(load["power_kw"]["values"]), freq="h")
        self.model = model = pyo.ConcreteModel()
        model.reals, model.rules = pyo.VarList(within=pyo.NonNegativeReals), pyo.ConstraintList()
        model.wholes = pyo.VarList(within=pyo.NonNegativeIntegers)
        self.rule = model.rules.add

        staged = document.get("plan", {}).get("stages") == "yearly"
        total, before = 0, None
        for year in range(1, self.years + 1) if staged else [1]:
            demand_kw = np.array(load["power_kw"]["values"]) * (1 + load.get("growth_per_year", 0)) ** (year - 1)
            sizes, capital, investment = self.sizes()
            for key in before or ():
                self.rule(sizes[key] >= before[key])
            if before is None and "budget" in self.limits:
                self.rule(investment <= self.limits["budget"])
            cost = capital + self.running(sizes, demand_kw) * 8760 / len(demand_kw)
            total, before = total + (cost / (1 + self.rate) ** year if staged else cost), sizes
        model.cost = pyo.Objective(expr=total)

    def solve(self):
        """The least cost, or None if there is no solution."""
        options = {"mip_rel_gap": 1e-8, "threads": 1}
        result = pyo.SolverFactory("highs").solve(self.model, options=options, load_solutions=False)
        if not pyo.check_optimal_termination(result):
            return None
        self.model.solutions.load_from(result)
        return pyo.value(self.model.cost)

    def new(self, count=None):
        return self.model.reals.add() if count is None else [self.model.reals.add() for _ in range(count)]

    def switch(self):
        on = self.model.wholes.add()
        on.setub(1)
        return on

    def sizes(self):
        sizes, capital, investment = {}, 0, 0
        for name, unit in (("pv", "kw"), ("battery", "kwh"), ("battery", "kw"), ("diesel", "kw")):
            asset = self.assets.get(name)
            if asset is None or (name == "battery" and unit == "kw" and "duration_hours" in asset):
                continue
            bounds, piece = asset.get(f"size_{unit}", {}), asset.get("unit", {})
            bounds = bounds if isinstance(bounds, dict) else {"min": bounds, "max": bounds}
            price, built = asset.get(f"capex_per_{unit}", 0), self.new()
            if unit in piece:
                price = piece["capex"] / piece[unit]
                self.rule(built == piece[unit] * self.model.wholes.add())
            sizes[name, unit] = size = built + bounds.get("existing", 0)
            on = self.switch() if bounds.get("or_zero") else 1
            self.rule(size >= bounds.get("min", 0) * on)
            if "max" in bounds:
                self.rule(built <= (bounds["max"] - bounds.get("existing", 0)) * on)
            capital += price * built * crf(self.rate, asset.get("life_years", self.years))
            investment += price * built
        return sizes, capital, investment

    def running(self, sizes, demand_kw):
        steps, count, limits, nothing = range(len(demand_kw)), len(demand_kw), self.limits, [0] * len(demand_kw)
        solar, shed, cost = self.new(count), self.new(count), 0
        kg = self.new()  # A variable, since Pyomo refuses a limit on emissions that are a plain zero.
        for t in steps:
            self.rule(solar[t] <= self.assets["pv"]["output_per_kw"]["values"][t] * sizes["pv", "kw"])
            self.rule(shed[t] <= demand_kw[t])
        given = self.battery(sizes, count) if "battery" in self.assets else nothing
        burnt = dumped = bought = sold = nothing
        if diesel := self.assets.get("diesel"):
            burnt, dumped, litres, starts = self.diesel(diesel, sizes["diesel", "kw"], count)
            cost, kg = cost + diesel["fuel_price_per_l"] * litres + starts, kg + 2.68 * litres
        if grid := self.assets.get("grid"):
            bought, sold = self.new(count), self.new(count)
            for t in steps:
                self.rule(bought[t] <= grid["import_limit_kw"])
                self.rule(sold[t] <= (grid.get("export_limit_kw") or 0))
                self.rule(sold[t] <= solar[t])
            cost, kg = cost + self.bill(grid, bought, sold), kg + grid.get("emissions_kg_per_kwh", 0) * sum(bought)
        for t in steps:
            self.rule(solar[t] + given[t] + burnt[t] + bought[t] + shed[t] == demand_kw[t] + sold[t] + dumped[t])

        self.rule(sum(shed) <= limits.get("max_lpsp", 0) * demand_kw.sum())
        battery, other_kwh = self.assets.get("battery"), sum(bought) + sum(burnt) + sum(shed)
        for key, value in limits.items():
            if key == "area_m2":
                self.rule(self.assets["pv"]["area_m2_per_kw"] * sizes["pv", "kw"] <= value)
            elif key == "backup_hours":
                usable = (1 - battery["soc_min"]) * battery["discharge_efficiency"]
                self.rule(usable * sizes["battery", "kwh"] >= value * demand_kw.mean())
            elif key == "critical_share_of_peak":
                self.rule(sizes["pv", "kw"] + sizes.get(("diesel", "kw"), 0) >= value * demand_kw.max())
            elif key == "min_renewable_share":
                self.rule(other_kwh <= (1 - value) * demand_kw.sum())
            elif key == "max_emissions_kg_per_year":
                self.rule(kg * 8760 / count <= value)
            elif key == "max_import_kwh_per_year":
                self.rule(sum(bought) * 8760 / count <= value)
        return cost

    def battery(self, sizes, count):
        battery, size = self.assets["battery"], sizes["battery", "kwh"]
        power = size / battery["duration_hours"] if "duration_hours" in battery else sizes["battery", "kw"]
        charge, discharge, stored = self.new(count), self.new(count), self.new(count)
        for t in range(count):
            gain = charge[t] * battery["charge_efficiency"] - discharge[t] / battery["discharge_efficiency"]
            self.rule(stored[t] == stored[t - 1] + gain)
            for amount, most in ((charge[t], power), (discharge[t], power), (stored[t], size)):
                self.rule(amount <= most)
            self.rule(stored[t] >= battery["soc_min"] * size)
        return [out - into for out, into in zip(discharge, charge, strict=True)]

    def diesel(self, diesel, size, count):
        """With a minimum load, each generator of a fixed size has a binary of its own in every step."""
        if not diesel.get("min_load"):
            output = self.new(count)
            for own in output:
                self.rule(own <= size)
            return output, [0] * count, diesel["fuel_l_per_kwh"] * sum(output), 0
        unit_kw = diesel["size_kw"] / diesel.get("units", 1)
        output, running, starts = [0] * count, [0] * count, 0
        for _ in range(diesel.get("units", 1)):
            on, own, start = [self.switch() for _ in range(count)], self.new(count), self.new(count)
            for t in range(count):
                change = on[t] - (on[t - 1] if t else 0)
                self.rule(own[t] <= unit_kw * on[t])
                self.rule(own[t] >= diesel["min_load"] * unit_kw * on[t])
                self.rule(start[t] >= change)
                for later in on[t + 1 : t + diesel.get("min_run_hours", 0)]:
                    self.rule(later >= change)
                output[t], running[t] = output[t] + own[t], running[t] + unit_kw * on[t]
            starts += diesel.get("start_cost_per_kw", 0) * unit_kw * sum(start)
        dumped = self.new(count)
        for t in range(count):
            self.rule(dumped[t] <= diesel["min_load"] * running[t])
        litres = diesel["fuel_l_per_kwh"] * sum(output) + diesel.get("idle_fuel_l_per_kw_hour", 0) * sum(running)
        return output, dumped, litres, starts

    def bill(self, grid, bought, sold):
        tariff, total = grid["tariff"], 0
        price = np.full(len(bought), float(tariff.get("price_per_kwh", 0)))
        for period in tariff.get("periods", ()):
            price[in_hours(self.stamps, period["hours"])] = period["price_per_kwh"]
        for month in self.stamps.month.unique():
            steps = np.flatnonzero(self.stamps.month == month)
            share = len(steps) / 24 / self.stamps[steps[0]].days_in_month
            amount = sum(price[t] * bought[t] - (tariff.get("export_price_per_kwh") or 0) * sold[t] for t in steps)
            amount += tariff.get("fixed_per_month", 0) * share
            if "tiers" in tariff:
                most_kwh = grid["import_limit_kw"] * len(steps)
                amount += self.slabs(tariff["tiers"], sum(bought[t] for t in steps), share, most_kwh)
            for charge in tariff.get("demand_charges", ()):
                peak, counts = self.new(), in_hours(self.stamps, charge.get("hours", "00:00-24:00"))
                for t in steps[counts[steps]]:
                    self.rule(peak >= bought[t])
                amount += charge["price_per_kw"] * share * peak
            if "minimum_per_month" in tariff:
                paid = self.new()
                self.rule(paid >= amount)
                self.rule(paid >= tariff["minimum_per_month"] * share)
                amount = paid
            total += amount
        return total

    def slabs(self, tiers, used_kwh, share, most_kwh):
        """A slab may be used only once the one before is full."""
        widths = [*np.diff([0, *(tier["up_to_kwh"] * share for tier in tiers[:-1])]), most_kwh]
        parts, reached = self.new(len(tiers)), [self.switch() for _ in tiers]
        self.rule(sum(parts) == used_kwh)
        for at, width in enumerate(widths):
            self.rule(parts[at] <= width * reached[at])
            if at:
                self.rule(parts[at - 1] >= widths[at - 1] * reached[at])
                self.rule(reached[at] <= reached[at - 1])
        return sum(tier["price_per_kwh"] * part for tier, part in zip(tiers, parts, strict=True))
