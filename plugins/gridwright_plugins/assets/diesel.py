"""Generators that burn fuel."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pyomo.environ as pyo
from pydantic import Field, model_validator

from gridwright.sdk import Expenses, GeneratorPart, InputError, Inputs, Prepared, Role, Values, Window, quantity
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
    life_running_hours: float | None = quantity(None, "h", "Running time until a generator is bought again.", ge=100)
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
        window.cost(hours * self.fuel_price_per_l * sum(fuel), kind="fuel")
        window.cost(hours * sum(self._upkeep_per_hour(output[t], running[t]) for t in steps), kind="om")

    def _running_kw(self, block: Any, window: Window) -> Any:
        """The rating of the generators that run. All are off before the first step."""
        steps, size_kw = window.steps, window.size("size_kw")
        block.running_kw = running = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.built = pyo.Constraint(steps, rule=lambda _, t: running[t] <= size_kw)
        window.commit(running, self._unit_kw(size_kw))
        window.flow("running_kw", running, Role.RUNNING)

        run_steps = math.ceil(round(self.min_run_hours / window.step_hours, 9))
        if self.start_cost_per_kw or run_steps > 1:
            block.started_kw = started = pyo.Var(steps, within=pyo.NonNegativeReals)
            before = window.carry(running, initial=0)
            block.start = pyo.Constraint(
                steps, rule=lambda _, t: started[t] >= running[t] - (running[t - 1] if t else before)
            )
            window.flow("started_kw", started, Role.STARTED)
            window.cost(self.start_cost_per_kw * sum(started[t] for t in steps), kind="om")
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

    def under_rules(self, prepared: Prepared, sizes: Mapping[str, float]) -> GeneratorPart:
        size_kw = sizes["size_kw"]
        return GeneratorPart(
            unit_kw=self._unit_kw(size_kw),
            units=round(size_kw / self.unit.kw) if self.unit else self.units,
            min_load=self.min_load,
            min_run_hours=self.min_run_hours,
            may_dump=self.allow_dump,
            cost_per_kwh=self.fuel_price_per_l * self._fuel_l_per_hour(1, 1) + self._upkeep_per_hour(1, 1),
        )

    def flows_under_rules(self, prepared: Prepared, done: Mapping[Role, Values]) -> dict[str, Values]:
        fuel = self._fuel_l_per_hour(done[Role.GENERATION], done[Role.RUNNING])
        flows = {"fuel_l_per_hour": fuel, "co2_kg_per_hour": self.emissions_kg_per_l * fuel}
        if self.start_cost_per_kw or self.min_run_hours:
            flows["started_kw"] = _started_kw(done[Role.RUNNING])
        return flows

    def expenses(self, prepared: Prepared, flows: Mapping[str, Values]) -> Expenses:
        output_kw, hours = flows["output_kw"], prepared.axis.step_hours
        running_kw = flows.get("running_kw", np.zeros(1))
        started_kw = self.start_cost_per_kw and float(_started_kw(running_kw).sum())
        energies_kwh = hours * float(output_kw.sum()), hours * float(running_kw.sum())
        return Expenses(
            fuel=self.fuel_price_per_l * self._fuel_l_per_hour(*energies_kwh),
            om=self._upkeep_per_hour(*energies_kwh) + self.start_cost_per_kw * started_kw,
        )

    def lives_by_use(
        self, prepared: Prepared, sizes: Mapping[str, float], flows: Mapping[str, Values]
    ) -> dict[str, float]:
        """The generators take turns, so all age alike."""
        if not self.life_running_hours:
            return {}
        size_kw, axis = sizes["size_kw"], prepared.axis
        running_kw = flows.get("running_kw")
        if running_kw is None:
            running_kw = _fewest_running_kw(flows["output_kw"], self._unit_kw(size_kw))
        hours = size_kw and float(running_kw.sum()) / size_kw * axis.step_hours * axis.per_year
        return {"size_kw": self.life_running_hours / hours if hours else math.inf}

    def _unit_kw(self, size_kw: Any) -> Any:
        return self.unit.kw if self.unit else size_kw / self.units

    def baseline(self, prepared: Prepared, demand_kw: Values) -> Expenses | None:
        """As few generators as each step needs, of the least set that is allowed and covers the peak."""
        if self.size_kw.max == 0:
            return None
        running_kw = _fewest_running_kw(demand_kw, self._unit_kw(max(float(demand_kw.max()), self.size_kw.least)))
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


def _fewest_running_kw(output_kw: Values, unit_kw: float) -> Values:
    return np.asarray(unit_kw * np.ceil((output_kw / (unit_kw or 1.0)).round(9)))


def _started_kw(running_kw: Values) -> Values:
    return np.asarray(np.diff(running_kw, prepend=0).clip(min=0))
