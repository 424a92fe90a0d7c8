"""What renewable sources share."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from gridwright.sdk import Asset, Expenses, Inputs, Prepared, Role, Size, SizeRange, Values, Window, quantity

# No source gives twice its rating: such a series is in watts, in percent, or for a whole system.
_MOST_OUTPUT_PER_KW = 2.0


class Source(Asset):
    """Its output is at most its size times the available power per kW: by default, its field `output_per_kw`."""

    size_kw: SizeRange = quantity(SizeRange(), "kW", "Rated power.")
    capex_per_kw: float = quantity(0.0, "{currency}/kW", "Price, installed.", ge=0)
    om_per_kw_year: float = quantity(0.0, "{currency}/kW/yr", "Fixed upkeep.", ge=0)
    om_per_kwh: float = quantity(0.0, "{currency}/kWh", "Upkeep for each kWh that is not curtailed.", ge=0)
    life_years: float | None = quantity(None, "yr", "Time until it is bought again; the project's if left out.", ge=0.1)

    def sizes(self) -> list[Size]:
        return [
            Size(
                name="size_kw",
                unit="kW",
                bounds=self.size_kw,
                capex_per_unit=self.capex_per_kw,
                om_per_unit_year=self.om_per_kw_year,
                life_years=self.life_years,
            )
        ]

    def prepare(self, inputs: Inputs) -> dict[str, Values]:
        return {"output_per_kw": self._output_per_kw(inputs)}

    def _output_per_kw(self, inputs: Inputs) -> Values:
        return inputs.read("output_per_kw", minimum=0, maximum=_MOST_OUTPUT_PER_KW)

    def build(self, block: Any, window: Window) -> None:
        steps = window.steps
        available_kw = [window.series("output_per_kw")[t] * window.size("size_kw") for t in steps]
        block.output_kw = output_kw = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.availability = pyo.Constraint(steps, rule=lambda _, t: output_kw[t] <= available_kw[t])

        window.flow("output_kw", output_kw, Role.RENEWABLE)
        window.flow("curtailed_kw", [available_kw[t] - output_kw[t] for t in steps], Role.CURTAILED)
        window.cost(self.om_per_kwh * window.step_hours * sum(output_kw[t] for t in steps))

    def expenses(self, prepared: Prepared, flows: Mapping[str, Values]) -> Expenses:
        return Expenses(om=self.om_per_kwh * float(flows["output_kw"].sum()) * prepared.axis.step_hours)
