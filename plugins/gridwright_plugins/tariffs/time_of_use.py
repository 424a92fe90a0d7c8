"""Prices by season, day and hour."""

from typing import Self

from pydantic import Field, model_validator

from gridwright.sdk import quantity
from gridwright_plugins._calendar import When, refuse_overlap
from gridwright_plugins.tariffs._energy import EnergyTariff
from gridwright_plugins.tariffs._rate import Block, Periods


class Period(When):
    """A stretch of time with its own prices."""

    price_per_kwh: float = quantity(..., "{currency}/kWh", "Price of import.")
    export_price_per_kwh: float | None = quantity(None, "{currency}/kWh", "Pay for export; the tariff's if left out.")


class TimeOfUse(EnergyTariff):
    """Prices that follow the calendar and the wall clock. A step that straddles periods pays their mean over time."""

    kind = "time_of_use"

    price_per_kwh: float = quantity(..., "{currency}/kWh", "Price of import outside the periods.")
    export_price_per_kwh: float | None = quantity(None, "{currency}/kWh", "Pay for export; giving it turns export on.")
    periods: list[Period] = Field(default_factory=list, description="Times with other prices. They may not overlap.")

    def _periods(self) -> Periods:
        others = [(own, [Block(own.price_per_kwh)], own.export_price_per_kwh) for own in self.periods]
        return [(None, [Block(self.price_per_kwh)], self.export_price_per_kwh), *others]

    @model_validator(mode="after")
    def _no_overlap(self) -> Self:
        refuse_overlap("periods", self.periods)
        return self
