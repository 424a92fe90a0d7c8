"""One price at all hours."""

import numpy as np

from gridwright.sdk import Inputs, Values, quantity
from gridwright_plugins.tariffs._energy import EnergyTariff


class Flat(EnergyTariff):
    """One price for import and one for export."""

    kind = "flat"

    price_per_kwh: float = quantity(..., "{currency}/kWh", "Price of import.")
    export_price_per_kwh: float | None = quantity(None, "{currency}/kWh", "Pay for export; giving it turns export on.")

    @property
    def prices_export(self) -> bool:
        return self.export_price_per_kwh is not None

    def _prices(self, inputs: Inputs) -> tuple[Values, Values]:
        steps = inputs.axis.steps
        return np.full(steps, self.price_per_kwh), np.full(steps, self.export_price_per_kwh or 0.0)
