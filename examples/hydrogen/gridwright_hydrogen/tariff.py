"""A tariff that makes energy dear above a power."""

from typing import Any

import pyomo.environ as pyo

from gridwright.sdk import Bill, Prepared, Tariff, Values, Window, quantity


class SubscribedPower(Tariff):
    """One price for import, and a surcharge on all that is taken above a subscribed power. Export earns nothing."""

    kind = "subscribed_power"

    price_per_kwh: float = quantity(..., "{currency}/kWh", "Price of all import.")
    subscribed_kw: float = quantity(..., "kW", "Where the surcharge begins.", ge=0)
    surcharge_per_kwh: float = quantity(..., "{currency}/kWh", "Added above that.", ge=0)

    @property
    def prices_export(self) -> bool:
        return False

    def build(self, block: Any, window: Window, import_kw: Any, export_kw: Any) -> None:
        steps = window.steps
        block.excess_kw = excess_kw = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.excess = pyo.Constraint(steps, rule=lambda _, t: excess_kw[t] >= import_kw[t] - self.subscribed_kw)
        per_hour = sum(self.price_per_kwh * import_kw[t] + self.surcharge_per_kwh * excess_kw[t] for t in steps)
        window.cost(per_hour * window.step_hours)

    def bill(self, prepared: Prepared, import_kw: Values, export_kw: Values) -> Bill:
        axis, excess_kw = prepared.axis, (import_kw - self.subscribed_kw).clip(min=0)
        return Bill(
            energy=axis.sum_by_month(self.price_per_kwh * import_kw * axis.step_hours),
            demand=axis.sum_by_month(self.surcharge_per_kwh * excess_kw * axis.step_hours),
        )
