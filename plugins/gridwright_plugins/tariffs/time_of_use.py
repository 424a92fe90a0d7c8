"""Prices by the hour of the day."""

import itertools
import re
from typing import Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from gridwright.sdk import InputError, Inputs, Parameters, Values, quantity
from gridwright_plugins.tariffs._energy import EXPORT_PRICE, IMPORT_PRICE, EnergyTariff

_DAY_MINUTES = 1440
_CLOCK = r"\s*([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)\s*"


def _minutes_of_day(span: str) -> list[int]:
    match = re.fullmatch(f"{_CLOCK}-{_CLOCK}", span)
    if not match:
        raise InputError("", f"'{span}' is not a span of the day", "Write it like '07:00-14:00' or '22:00-06:00'.")
    start, end = (int(match[group]) * 60 + int(match[group + 1]) for group in (1, 3))
    length = end - start if end > start else (end - start) % _DAY_MINUTES
    if not length:
        raise InputError("", f"'{span}' starts where it ends", "For the whole day, write '00:00-24:00'.")
    return [minute % _DAY_MINUTES for minute in range(start, start + length)]


class Period(Parameters):
    """A span of every day with its own prices."""

    hours: str = Field(description="Such as `22:00-06:00` on the site's clock. Includes its start; may wrap midnight.")
    price_per_kwh: float = quantity(..., "{currency}/kWh", "Price of import.")
    export_price_per_kwh: float | None = quantity(None, "{currency}/kWh", "Pay for export; the tariff's if left out.")

    @field_validator("hours")
    @classmethod
    def _is_span(cls, span: str) -> str:
        _minutes_of_day(span)
        return span


class TimeOfUse(EnergyTariff):
    """Prices that follow the wall clock. A step that straddles two periods pays their mean, weighted by time."""

    kind = "time_of_use"

    price_per_kwh: float = quantity(..., "{currency}/kWh", "Price of import outside the periods.")
    export_price_per_kwh: float | None = quantity(None, "{currency}/kWh", "Pay for export; giving it turns export on.")
    periods: list[Period] = Field(default_factory=list, description="Spans with other prices. They may not overlap.")

    @property
    def prices_export(self) -> bool:
        prices = [self.export_price_per_kwh, *(period.export_price_per_kwh for period in self.periods)]
        return any(price is not None for price in prices)

    def prepare(self, inputs: Inputs) -> dict[str, Values]:
        buy = np.full(_DAY_MINUTES, self.price_per_kwh)
        sell = np.full(_DAY_MINUTES, self.export_price_per_kwh or 0.0)
        for period in self.periods:
            minutes = _minutes_of_day(period.hours)
            buy[minutes] = period.price_per_kwh
            if period.export_price_per_kwh is not None:
                sell[minutes] = period.export_price_per_kwh
        minute_of_day = inputs.axis.wall_clock_by_minute().astype(np.int64) % _DAY_MINUTES
        return {IMPORT_PRICE: _mean_by_step(buy[minute_of_day]), EXPORT_PRICE: _mean_by_step(sell[minute_of_day])}

    @model_validator(mode="after")
    def _disjoint(self) -> Self:
        for (_, earlier), (index, later) in itertools.combinations(enumerate(self.periods), 2):
            if set(_minutes_of_day(earlier.hours)) & set(_minutes_of_day(later.hours)):
                cause = f"'{later.hours}' overlaps '{earlier.hours}'"
                raise InputError(f"periods.{index}.hours", cause, "Give each minute of the day one price.")
        return self


def _mean_by_step(by_minute: Values) -> Values:
    """Taken about the first minute, so that a step within one period gets its price with no rounding."""
    first = by_minute[:, :1]
    return np.asarray(first[:, 0] + (by_minute - first).mean(axis=1))
