"""What renewable sources share."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from gridwright.sdk import Expenses, Inputs, Prepared, Role, SourcePart, Values, Window, quantity
from gridwright_plugins.assets._plant import Plant

# No source gives twice its rating: such a series is in watts, in percent, or for a whole system.
_MOST_OUTPUT_PER_KW = 2.0


class Source(Plant):
    """Its output is at most its size times the available power per kW: by default, its field `output_per_kw`."""

    forecast_series = ("output_per_kw",)

    degradation_per_year: float = quantity(
        0.0, "fraction", "The share of its output that it loses each year, until it is bought again.", ge=0, lt=1
    )

    def prepare(self, inputs: Inputs) -> dict[str, Values]:
        return {"output_per_kw": self._output_per_kw(inputs)}

    def _output_per_kw(self, inputs: Inputs) -> Values:
        return inputs.read("output_per_kw", minimum=0, maximum=_MOST_OUTPUT_PER_KW)

    def ageing_factors(self, year: int) -> dict[str, float]:
        if not self.degradation_per_year:
            return {}
        size, factor = self.size_kw, self._output_left(year, self.life_years)
        # A size that is still to be chosen has no known share of old and new, and all of it ages as new.
        if size.fixed and size.life_left_years is not None:
            factor += size.existing / size.least * (self._output_left(year, size.life_left_years) - factor)
        return {"output_per_kw": factor}

    def _output_left(self, year: int, first_life_years: float | None) -> float:
        """The series is of what stands today, so a replacement is taken to be no better."""
        age = float(year - 1)
        if first_life_years is not None and age >= first_life_years:
            age -= first_life_years
            if self.life_years:
                age = round(age / self.life_years, 9) % 1 * self.life_years
        return float((1 - self.degradation_per_year) ** age)

    def build(self, block: Any, window: Window) -> None:
        steps = window.steps
        available_kw = [window.series("output_per_kw")[t] * window.size("size_kw") for t in steps]
        block.output_kw = output_kw = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.availability = pyo.Constraint(steps, rule=lambda _, t: output_kw[t] <= available_kw[t])

        window.flow("output_kw", output_kw, Role.RENEWABLE)
        window.flow("curtailed_kw", [available_kw[t] - output_kw[t] for t in steps], Role.CURTAILED)
        window.cost(self.om_per_kwh * window.step_hours * sum(output_kw[t] for t in steps))

    def under_rules(self, prepared: Prepared, sizes: Mapping[str, float]) -> SourcePart:
        return SourcePart(available_kw=sizes["size_kw"] * prepared.series["output_per_kw"])

    def expenses(self, prepared: Prepared, flows: Mapping[str, Values]) -> Expenses:
        output_kwh = float(flows["output_kw"].sum()) * prepared.axis.step_hours if self.om_per_kwh else 0.0
        return Expenses(om=self.om_per_kwh * output_kwh)
