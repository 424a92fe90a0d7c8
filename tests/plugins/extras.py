"""Plugins from outside the product, written against the SDK alone. docs/plugins.md quotes three of them."""

import pyomo.environ as pyo

from gridwright.sdk import (
    Asset,
    Bill,
    Expenses,
    GeneratorPart,
    LinkPart,
    Metric,
    Role,
    Size,
    SizeRange,
    StoragePart,
    Tariff,
    hookimpl,
    quantity,
)


class Flywheel(Asset):
    """A store that loses a share of its energy every hour."""

    kind = "flywheel"

    size_kwh: SizeRange = quantity(SizeRange(), "kWh", "Energy at full speed.")
    loss_per_hour: float = quantity(0.0, "fraction", "Friction.", ge=0, lt=1)
    capex_per_kwh: float = quantity(0.0, "{currency}/kWh", "Price, installed.", ge=0)

    def sizes(self):
        return [Size(name="size_kwh", unit="kWh", bounds=self.size_kwh, capex_per_unit=self.capex_per_kwh)]

    def build(self, block, window):
        steps, hours = window.steps, window.step_hours
        block.charge = charge = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.discharge = discharge = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.stored = stored = pyo.Var(steps, within=pyo.NonNegativeReals)
        start = window.carry(stored, initial=0)
        kept = (1 - self.loss_per_hour) ** hours

        def spin(_, t):
            return stored[t] == kept * (stored[t - 1] if t else start) + (charge[t] - discharge[t]) * hours

        block.spin = pyo.Constraint(steps, rule=spin)
        block.full = pyo.Constraint(steps, rule=lambda _, t: stored[t] <= window.size("size_kwh"))
        window.either_or(charge, discharge)
        window.flow("charge_kw", charge, Role.CHARGE)
        window.flow("discharge_kw", discharge, Role.DISCHARGE)
        window.flow("stored_kwh", stored, Role.STORED)

    def under_rules(self, prepared, sizes):
        return StoragePart(size_kwh=sizes["size_kwh"], initial_kwh=0, self_discharge_per_hour=self.loss_per_hour)


class Engine(Asset):
    """A generator that is off or runs between two powers, which takes a binary of the plugin's own."""

    kind = "engine"

    least_kw: float
    most_kw: float
    fuel_per_kwh: float

    def build(self, block, window):
        steps = window.steps
        block.on = on = pyo.Var(steps, within=pyo.Binary)
        block.output = output = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.least = pyo.Constraint(steps, rule=lambda _, t: output[t] >= self.least_kw * on[t])
        block.most = pyo.Constraint(steps, rule=lambda _, t: output[t] <= self.most_kw * on[t])
        window.flow("output_kw", output, Role.GENERATION)
        window.cost(self.fuel_per_kwh * window.step_hours * sum(output[t] for t in steps))

    def under_rules(self, prepared, sizes):
        least = self.least_kw / self.most_kw
        return GeneratorPart(unit_kw=self.most_kw, min_load=least, may_dump=False, cost_per_kwh=self.fuel_per_kwh)

    def expenses(self, prepared, flows):
        return Expenses(fuel=self.fuel_per_kwh * flows["output_kw"].sum() * prepared.axis.step_hours)


class Pump(Asset):
    """Must draw its power in every step, and cannot be shed."""

    kind = "pump"

    power_kw: float

    def build(self, block, window):
        window.flow("power_kw", [self.power_kw for _ in window.steps], Role.DRAW)


class Cable(Asset):
    """Carries power from its own bus to another."""

    kind = "cable"

    to: str

    def build(self, block, window):
        block.power = pyo.Var(window.steps, within=pyo.NonNegativeReals)
        window.flow("in_kw", block.power, Role.DRAW)
        window.flow("out_kw", block.power, Role.SUPPLY, bus=self.to)

    def under_rules(self, prepared, sizes):
        return LinkPart(to=self.to)


class Subscription(Tariff):
    """A monthly fee and one price for import. Export earns nothing."""

    kind = "subscription"

    fee_per_month: float = quantity(..., "{currency}", "Paid whatever is used.")
    price_per_kwh: float = quantity(..., "{currency}/kWh", "Price of import.")

    @property
    def prices_export(self):
        return False

    def build(self, block, window, import_kw, export_kw):
        window.cost(self.price_per_kwh * window.step_hours * sum(import_kw[t] for t in window.steps))

    def build_horizon(self, block, horizon):
        horizon.cost(self.fee_per_month * horizon.prepared.axis.month_shares.sum())

    def bill(self, prepared, import_kw, export_kw):
        axis = prepared.axis
        import_kwh = axis.sum_by_month(import_kw * axis.step_hours)
        return Bill(energy=self.price_per_kwh * import_kwh, fixed=self.fee_per_month * axis.month_shares)


class PeakImport(Metric):
    """The highest mean import in a step."""

    name = "peak_import"
    title = "Peak import"
    unit = "kW"
    category = "technical"
    better = "less"

    def compute(self, outcome):
        return outcome.dispatch.total(Role.IMPORT).max()


@hookimpl
def gridwright_assets():
    return [Flywheel, Engine, Pump, Cable]


@hookimpl
def gridwright_tariffs():
    return [Subscription]


@hookimpl
def gridwright_metrics():
    return [PeakImport]
