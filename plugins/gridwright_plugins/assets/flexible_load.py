"""A consumer that can wait, or run early."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pydantic import Field

from gridwright.sdk import Expenses, InputError, Inputs, Prepared, Role, Values, Window, quantity
from gridwright_plugins._calendar import Span, When, by_minute
from gridwright_plugins.assets.load import Load, less_unserved


class FlexibleLoad(Load):
    """A load of which a part may be moved to other hours of the same day. Each day keeps its energy."""

    kind = "flexible_load"
    forecast_series = ()  # What can be moved is known ahead.

    shift_share: float = quantity(1.0, "fraction", "The part of each step's demand that may be moved.", ge=0, le=1)
    max_kw: float | None = quantity(
        None, "kW", "The most that it can take; its own peak if left out. It grows with the load.", gt=0
    )
    hours: Span = Field("00:00-24:00", description="When it may take what was moved, such as `08:00-18:00`.")
    shift_cost_per_kwh: float = quantity(0.0, "{currency}/kWh", "The cost of moving a kWh.", ge=0)
    critical_share: float = quantity(1.0, "fraction", "Always 1: make the rest a `load` of its own.", ge=1, le=1)

    def build(self, block: Any, window: Window) -> None:
        steps, hours, series = window.steps, window.step_hours, window.series
        demand_kw = series("demand_kw")
        block.out_kw = out_kw = pyo.Var(steps, bounds=lambda _, t: (0, self.shift_share * demand_kw[t]))
        block.in_kw = in_kw = pyo.Var(steps, bounds=lambda _, t: (0, series("room_kw")[t]))
        # What is owed can be no more than the rest of the day can settle, so nothing is left at midnight.
        block.owed_kwh = owed = pyo.Var(steps, bounds=lambda _, t: (-series("movable_kwh")[t], series("room_kwh")[t]))
        start_kwh = window.carry(owed, initial=0, restore=True)
        block.account = pyo.Constraint(
            steps, rule=lambda _, t: owed[t] == (owed[t - 1] if t else start_kwh) + (out_kw[t] - in_kw[t]) * hours
        )
        if not window.chained:  # To a window that ends within a day, a debt would be free.
            block.settled = pyo.Constraint(expr=owed[steps.last()] <= 0)
        block.unserved_kw = unserved = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.shed = pyo.Constraint(steps, rule=lambda _, t: unserved[t] <= demand_kw[t] - out_kw[t] + in_kw[t])

        window.flow("demand_kw", demand_kw, Role.DEMAND)
        window.flow("unserved_kw", unserved, Role.UNSERVED)
        window.flow("shifted_out_kw", out_kw, Role.SHIFTED_OUT)
        window.flow("shifted_in_kw", in_kw, Role.SHIFTED_IN)
        window.cost(self.shift_cost_per_kwh * hours * sum(out_kw[t] for t in steps))

    def prepare(self, inputs: Inputs) -> dict[str, Values]:
        demand_kw, axis = super().prepare(inputs)["demand_kw"], inputs.axis
        peak_kw = float(demand_kw.max())
        if self.max_kw is not None and self.max_kw < peak_kw * (1 - 1e-9):
            raise InputError("max_kw", f"{self.max_kw:g} is below the load's own peak, {peak_kw:.6g} kW", "Raise it.")
        allowed = by_minute(inputs, [When(hours=self.hours)]).mean(axis=1)
        room_kw = allowed * ((self.max_kw or peak_kw) - demand_kw).clip(min=0)
        if not room_kw.any():
            inputs.warn("max_kw", "the load is at this power whenever it may take more, so nothing can be moved.")
        dates = np.maximum.accumulate(axis.wall_clock.astype("datetime64[D]"))
        last_of_day = np.searchsorted(dates, dates, side="right") - 1

        def later_that_day_kwh(power_kw: Values) -> Values:
            so_far = np.cumsum(power_kw) * axis.step_hours
            return np.asarray(so_far[last_of_day] - so_far)

        return {
            "demand_kw": demand_kw,
            "room_kw": room_kw,
            "room_kwh": later_that_day_kwh(room_kw),
            "movable_kwh": later_that_day_kwh(self.shift_share * demand_kw),
        }

    def expenses(self, prepared: Prepared, flows: Mapping[str, Values]) -> Expenses:
        return Expenses(om=self.shift_cost_per_kwh * float(flows["shifted_out_kw"].sum()) * prepared.axis.step_hours)

    def baseline_demand_kw(self, prepared: Prepared, flows: Mapping[str, Values]) -> Values:
        return less_unserved(flows["demand_kw"], flows["demand_kw"], flows["unserved_kw"])
