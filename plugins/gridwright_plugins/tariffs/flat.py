"""One price at all hours."""

import numpy as np

from gridwright.sdk import Inputs, Values, quantity
from gridwright_plugins.tariffs._energy import EXPORT_PRICE, IMPORT_PRICE, EnergyTariff


class Flat(EnergyTariff):
    """One price for import and one for export."""

    kind = "flat"

    price_per_kwh: float = quantity(..., "{currency}/kWh", "Price of import.")
    export_price_per_kwh: float | None = quantity(None, "{currency}/kWh", "Pay for export; giving it turns export on.")

    @property
    def prices_export(self) -> bool:
        return self.export_price_per_kwh is not None

    def prepare(self, inputs: Inputs) -> dict[str, Values]:
        return {
            IMPORT_PRICE: np.full(inputs.axis.steps, self.price_per_kwh),
            EXPORT_PRICE: np.full(inputs.axis.steps, self.export_price_per_kwh or 0.0),
        }
