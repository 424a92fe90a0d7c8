"""Prices that change from step to step, such as those of a spot market."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from gridwright.sdk import InputError, Inputs, Series, Values, quantity
from gridwright_plugins.tariffs._energy import EnergyTariff
from gridwright_plugins.tariffs._rate import Block, Periods


class PriceSeries(EnergyTariff):
    """A series of prices for import, and another for export. Either may be negative."""

    kind = "price_series"

    price_per_kwh: Series = quantity(..., "{currency}/kWh", "Price of import, before the markup.")
    markup_per_kwh: float = quantity(0.0, "{currency}/kWh", "Added to each price of import, for network and levies.")
    export_price_per_kwh: Series | None = quantity(None, "{currency}/kWh", "Pay for export; giving it turns export on.")

    def _periods(self) -> Periods:
        return [(None, [Block(0)], None if self.export_price_per_kwh is None else 0.0)]

    @model_validator(mode="before")
    @classmethod
    def _not_netted(cls, given: Any) -> Any:
        if isinstance(given, dict) and "net_metering" in given:
            raise InputError("net_metering", "a series of prices has no periods to net within", "Use net_billing.")
        return given

    def _prices(self, inputs: Inputs, slot: NDArray[np.intp]) -> tuple[Values, Values]:
        sell = inputs.read("export_price_per_kwh") if self.prices_export else np.zeros(inputs.axis.steps)
        return inputs.read("price_per_kwh") + self.markup_per_kwh, sell
