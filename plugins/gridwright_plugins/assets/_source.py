"""What renewable sources share."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from gridwright.sdk import Expenses, Inputs, Prepared, Role, Values, Window
from gridwright_plugins.assets._plant import Plant

# No source gives twice its rating: such a series is in watts, in percent, or for a whole system.
_MOST_OUTPUT_PER_KW = 2.0


class Source(Plant):
    """Its output is at most its size times the available power per kW: by default, its field `output_per_kw`."""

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
