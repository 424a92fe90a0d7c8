"""A consumer."""

from typing import Any

import pyomo.environ as pyo

from gridwright.sdk import Asset, InputError, Inputs, Role, Series, Values, Window, quantity


class Load(Asset):
    """Demand that is served where supply allows and shed as a last resort."""

    kind = "load"
    axis_field = "power_kw"

    power_kw: Series = quantity(..., "kW", "Mean demand in each step.")
    annual_kwh: float | None = quantity(None, "kWh", "Rescales the series to this yearly energy.", gt=0)

    def prepare(self, inputs: Inputs) -> dict[str, Values]:
        demand_kw = inputs.read("power_kw", minimum=0)
        if self.annual_kwh is not None:
            given_kwh = inputs.annual_total("power_kw")
            if given_kwh == 0:
                raise InputError(
                    "annual_kwh", "power_kw is zero throughout and cannot be rescaled", "Check its column."
                )
            demand_kw = demand_kw * (self.annual_kwh / given_kwh)
        return {"demand_kw": demand_kw}

    def build(self, block: Any, window: Window) -> None:
        demand_kw = window.series("demand_kw")
        block.unserved_kw = pyo.Var(window.steps, bounds=lambda _, t: (0, demand_kw[t]))
        window.flow("demand_kw", demand_kw, Role.DEMAND)
        window.flow("unserved_kw", block.unserved_kw, Role.UNSERVED)
