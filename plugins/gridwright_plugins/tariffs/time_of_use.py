"""Prices by season, day and hour."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from gridwright.sdk import InputError, Inputs, Values, quantity
from gridwright_plugins.tariffs._calendar import SLOTS, Holiday, When, refuse_overlap, slot_by_minute
from gridwright_plugins.tariffs._energy import EnergyTariff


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
    holidays: list[Holiday] = Field(
        default_factory=list, description="Dates such as `2025-04-18`, or `12-25` for every year."
    )

    @property
    def prices_export(self) -> bool:
        prices = [self.export_price_per_kwh, *(period.export_price_per_kwh for period in self.periods)]
        return any(price is not None for price in prices)

    def _prices(self, inputs: Inputs) -> tuple[Values, Values]:
        buy, sell = np.full(SLOTS, self.price_per_kwh), np.full(SLOTS, self.export_price_per_kwh or 0.0)
        for period in self.periods:
            slots = period._slots()
            buy[slots] = period.price_per_kwh
            if period.export_price_per_kwh is not None:
                sell[slots] = period.export_price_per_kwh
        slot = slot_by_minute(inputs, self.holidays)
        return _mean_by_step(buy.take(slot)), _mean_by_step(sell.take(slot))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse_overlap("periods", self.periods)
        if self.holidays and not any(period.days for period in self.periods):
            raise InputError("holidays", "no period tells days apart", "Give a period days, such as days: weekdays.")
        for index, period in enumerate(self.periods):
            if period.days == ["holidays"] and not self.holidays:
                raise InputError(f"periods.{index}.days", "no holidays are listed", "Add the tariff's holidays.")
        return self


def _mean_by_step(by_minute: Values) -> Values:
    """Taken about the first minute, so that a step within one period gets its price with no rounding."""
    first = by_minute[:, :1]
    return np.asarray(first[:, 0] + (by_minute - first).mean(axis=1))
