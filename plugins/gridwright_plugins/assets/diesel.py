"""Generators that burn fuel."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pyomo.environ as pyo
from pydantic import Field, model_validator

from gridwright.sdk import Expenses, InputError, Inputs, Prepared, Role, Values, Window, quantity
from gridwright_plugins.assets._plant import Plant


class Diesel(Plant):
    """One generator or several equal ones, each of which is off or runs between its minimum load and its rating."""

    kind = "diesel"

    units: int = Field(1, ge=1, le=100, description="How many equal generators share `size_kw`, if there is no `unit`.")
    fuel_l_per_kwh: float = quantity(0.0, "l/kWh", "Fuel for each kWh of output.", ge=0)
    idle_fuel_l_per_kw_hour: float = quantity(0.0, "l/kW/h", "Further fuel for each kW of rating that runs.", ge=0)
    fuel_price_per_l: float = quantity(0.0, "{currency}/l", "Price of fuel.", ge=0)
    emissions_kg_per_l: float = quantity(2.68, "kg/l", "CO2 from fuel; diesel's if left out.", ge=0)
    min_load: float = quantity(0.0, "fraction", "Least output of a running generator, over its rating.", ge=0, le=1)
    min_run_hours: float = quantity(0.0, "h", "Least time from a start to a stop.", ge=0, le=24)
    start_cost_per_kw: float = quantity(0.0, "{currency}/kW", "Cost of a start, for each kW of rating.", ge=0)
    om_per_kw_running_hour: float = quantity(0.0, "{currency}/kW/h", "Upkeep for each kW of rating that runs.", ge=0)
    allow_dump: bool = Field(
        True, description="Burn off what the minimum load leaves over. If false, a load that is too small is shed."
    )

    def build(self, block: Any, window: Window) -> None:
        steps, hours, size_kw = window.steps, window.step_hours, window.size("size_kw")
        block.output_kw = output = pyo.Var(steps, within=pyo.NonNegativeReals)
        window.flow("output_kw", output, Role.GENERATION)

        running = self._running_kw(block, window) if self._commits else [size_kw for _ in steps]
        block.rating = pyo.Constraint(steps, rule=lambda _, t: output[t] <= running[t])
        if self.min_load:
            block.least = pyo.Constraint(steps, rule=lambda _, t: output[t] >= self.min_load * running[t])
        if self.min_load and self.allow_dump:
            block.dumped_kw = dumped = pyo.Var(steps, within=pyo.NonNegativeReals)
            block.dump = pyo.Constraint(steps, rule=lambda _, t: dumped[t] <= self.min_load * running[t])
            window.flow("dumped_kw", dumped, Role.DUMPED)

        fuel = [self._fuel_l_per_hour(output[t], running[t]) for t in steps]
        window.flow("fuel_l_per_hour", fuel, Role.FUEL)
        window.flow("co2_kg_per_hour", [self.emissions_kg_per_l * own for own in fuel], Role.EMISSION)
        upkeep = [self._upkeep_per_hour(output[t], running[t]) for t in steps]
        window.cost(hours * sum(self.fuel_price_per_l * fuel[t] + upkeep[t] for t in steps))

    def _running_kw(self, block: Any, window: Window) -> Any:
        """The rating of the generators that run. All are off before the first step."""
        steps, size_kw = window.steps, window.size("size_kw")
        block.running_kw = running = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.built = pyo.Constraint(steps, rule=lambda _, t: running[t] <= size_kw)
        window.commit(running, self.unit.kw if self.unit else size_kw / self.units)
        window.flow("running_kw", running, Role.RUNNING)

        run_steps = math.ceil(round(self.min_run_hours / window.step_hours, 9))
        if self.start_cost_per_kw or run_steps > 1:
            block.started_kw = started = pyo.Var(steps, within=pyo.NonNegativeReals)
            before = window.carry(running, initial=0)
            block.start = pyo.Constraint(
                steps, rule=lambda _, t: started[t] >= running[t] - (running[t - 1] if t else before)
            )
            window.flow("started_kw", started, Role.STARTED)
            window.cost(self.start_cost_per_kw * sum(started[t] for t in steps))
        if run_steps > 1:
            # What started in the last run_steps still runs. `starts` reaches back before the window.
            starts = {t: started[t] for t in steps}
            for ago in range(run_steps - 1):
                starts[-1 - ago] = window.carry([starts[t - ago] for t in steps], initial=0)
            block.run = pyo.Constraint(
                steps, rule=lambda _, t: sum(starts[t - ago] for ago in range(run_steps)) <= running[t]
            )
        return running

    def _fuel_l_per_hour(self, output_kw: Any, running_kw: Any) -> Any:
        return self.fuel_l_per_kwh * output_kw + self.idle_fuel_l_per_kw_hour * running_kw

    def _upkeep_per_hour(self, output_kw: Any, running_kw: Any) -> Any:
        return self.om_per_kwh * output_kw + self.om_per_kw_running_hour * running_kw

    @property
    def _commits(self) -> bool:
        """Whether it matters which generators run."""
        costs = self.idle_fuel_l_per_kw_hour, self.om_per_kw_running_hour, self.start_cost_per_kw
        return any((self.min_load, self.min_run_hours, *costs))

    def prepare(self, inputs: Inputs) -> dict[str, Values]:
        for key in ("fuel_l_per_kwh", "fuel_price_per_l"):
            if key not in self.model_fields_set:
                inputs.warn(key, "none is given, so the generator's energy costs nothing in fuel.")
        return {}

    def expenses(self, prepared: Prepared, flows: Mapping[str, Values]) -> Expenses:
        output_kw, hours = flows["output_kw"], prepared.axis.step_hours
        running_kw = flows.get("running_kw", np.zeros_like(output_kw))
        started_kw = np.diff(running_kw, prepend=0).clip(min=0).sum()
        return Expenses(
            fuel=self.fuel_price_per_l * hours * float(self._fuel_l_per_hour(output_kw, running_kw).sum()),
            om=float(hours * self._upkeep_per_hour(output_kw, running_kw).sum() + self.start_cost_per_kw * started_kw),
        )

    def baseline(self, prepared: Prepared, demand_kw: Values) -> Expenses | None:
        """As few generators as each step needs, of the least set that is allowed and covers the peak."""
        if self.size_kw.max == 0:
            return None
        unit_kw = self.unit.kw if self.unit else max(float(demand_kw.max()), self.size_kw.least) / self.units or 1.0
        running_kw = unit_kw * np.ceil((demand_kw / unit_kw).round(9))
        output_kw = np.maximum(demand_kw, self.min_load * running_kw)
        return self.expenses(prepared, {"output_kw": output_kw, "running_kw": running_kw})

    @model_validator(mode="after")
    def _counted_once(self) -> Self:
        if self.unit and "units" in self.model_fields_set:
            raise InputError("units", "with a unit, size_kw decides how many there are", "Remove this, or unit.")
        if self.unit and abs(math.remainder(self.size_kw.existing / self.unit.kw, 1)) > 1e-9:
            cause = f"{self.size_kw.existing:g} kW is not a whole number of units of {self.unit.kw:g} kW"
            raise InputError("size_kw.existing", cause, "Make generators of another rating an asset of their own.")
        return self
