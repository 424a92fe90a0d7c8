"""A consumer."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import pyomo.environ as pyo
from pydantic import Field, model_validator

from gridwright.sdk import (
    Asset,
    ConsumerPart,
    InputError,
    Inputs,
    Prepared,
    Role,
    Series,
    Terminal,
    Values,
    Window,
    quantity,
)
from gridwright_plugins.assets._profiles import standard_profile_kw


class Load(Asset):
    """Demand that is served where supply allows and shed as a last resort."""

    kind = "load"
    axis_field = "power_kw"
    forecast_series: ClassVar[tuple[str, ...]] = ("demand_kw",)

    power_kw: Series | None = quantity(None, "kW", "Mean demand in each step.")
    profile: Literal["household", "business", "farm"] | None = Field(
        None, description="In place of `power_kw`, a standard profile: `household`, `business` or `farm`."
    )
    annual_kwh: float | None = quantity(None, "kWh", "Scales the series or profile to this yearly energy.", gt=0)
    monthly_kwh: list[Annotated[float, Field(ge=0)]] | None = quantity(
        None, "kWh", "Scales a profile to twelve monthly energies, from January."
    )
    growth_per_year: float = quantity(0.0, "fraction", "Yearly growth, in a plan with yearly stages.", gt=-1, le=1)
    dc_share: float = quantity(0.0, "fraction", "The part of it that wants DC; the rest wants AC.", ge=0, le=1)
    critical_share: float = quantity(
        1.0, "fraction", "The part of it that counts in an outage; the rest is switched off.", ge=0, le=1
    )

    def terminals(self) -> list[Terminal]:
        flows = "demand_kw", "unserved_kw", "shifted_in_kw", "shifted_out_kw"
        return [
            Terminal(current="ac", direction="in", flows=flows, share=1 - self.dc_share, matched=True),
            Terminal(current="dc", direction="in", flows=flows, share=self.dc_share, matched=True),
        ]

    def prepare(self, inputs: Inputs) -> dict[str, Values]:
        if self.profile:
            inputs.warn(
                "profile",
                "a standard profile is the mean of many German customers, with northern seasons. "
                "It is smoother than one meter, which flatters self-sufficiency and hides peaks.",
            )
            return {
                "demand_kw": standard_profile_kw(self.profile, inputs.axis, self.annual_kwh, self.monthly_kwh or ())
            }
        demand_kw = inputs.read("power_kw", minimum=0)
        if self.annual_kwh is not None:
            given_kwh = inputs.annual_total("power_kw")
            if given_kwh == 0:
                raise InputError("annual_kwh", "power_kw is zero throughout, so it has no scale", "Check its column.")
            demand_kw = demand_kw * (self.annual_kwh / given_kwh)
        return {"demand_kw": demand_kw}

    def series_in_year(self, prepared: Prepared, year: int) -> dict[str, Values]:
        return {name: own * (1 + self.growth_per_year) ** (year - 1) for name, own in prepared.series.items()}

    def build(self, block: Any, window: Window) -> None:
        steps, demand_kw = window.steps, window.series("demand_kw")
        block.unserved_kw = unserved = pyo.Var(steps, bounds=lambda _, t: (0, demand_kw[t]))
        if self.critical_share < 1:
            off_kw = [(1 - self.critical_share) * window.outage[t] * demand_kw[t] for t in steps]
            demand_kw = [demand_kw[t] - off_kw[t] for t in steps]
            block.shed = pyo.Constraint(steps, rule=lambda _, t: unserved[t] <= demand_kw[t])
            window.flow("switched_off_kw", off_kw, Role.SWITCHED_OFF)
        window.flow("demand_kw", demand_kw, Role.DEMAND)
        window.flow("unserved_kw", unserved, Role.UNSERVED)

    def under_rules(self, prepared: Prepared, sizes: Mapping[str, float]) -> ConsumerPart:
        return ConsumerPart(demand_kw=prepared.series["demand_kw"], critical_share=self.critical_share)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.power_kw is None) == (self.profile is None):
            raise InputError("power_kw", "a load needs either this or a profile", "Give one of the two.")
        if self.profile and (self.annual_kwh is None) == (self.monthly_kwh is None):
            raise InputError("annual_kwh", "a profile needs either this or monthly_kwh", "Give one of the two.")
        if self.monthly_kwh is not None and not self.profile:
            raise InputError("monthly_kwh", "this scales only a profile", "Scale a series with annual_kwh.")
        if self.monthly_kwh is not None and len(self.monthly_kwh) != 12:
            raise InputError("monthly_kwh", f"there are {len(self.monthly_kwh)} values", "Give twelve, from January.")
        return self


def less_unserved(power_kw: Values, demand_kw: Values, unserved_kw: Values) -> Values:
    """Scaled by the share of demand that was served, for a consumer that is not shed in the step of its demand."""
    return power_kw * max(0.0, 1 - float(unserved_kw.sum()) / (float(demand_kw.sum()) or 1))
