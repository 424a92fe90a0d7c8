"""Prices that change from step to step, such as those of a spot market."""

import numpy as np

from gridwright.sdk import Inputs, Series, Values, quantity
from gridwright_plugins.tariffs._energy import EnergyTariff


class PriceSeries(EnergyTariff):
    """A series of prices for import, and another for export. Either may be negative."""

    kind = "price_series"

    price_per_kwh: Series = quantity(..., "{currency}/kWh", "Price of import, before the markup.")
    markup_per_kwh: float = quantity(0.0, "{currency}/kWh", "Added to each price of import, for network and levies.")
    export_price_per_kwh: Series | None = quantity(None, "{currency}/kWh", "Pay for export; giving it turns export on.")

    @property
    def prices_export(self) -> bool:
        return self.export_price_per_kwh is not None

    def _prices(self, inputs: Inputs) -> tuple[Values, Values]:
        sell = inputs.read("export_price_per_kwh") if self.prices_export else np.zeros(inputs.axis.steps)
        return inputs.read("price_per_kwh") + self.markup_per_kwh, sell
