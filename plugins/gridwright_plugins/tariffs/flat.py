"""One price at all hours."""

from gridwright.sdk import quantity
from gridwright_plugins.tariffs._energy import EnergyTariff
from gridwright_plugins.tariffs._rate import Block, Periods


class Flat(EnergyTariff):
    """One price for import and one for export."""

    kind = "flat"

    price_per_kwh: float = quantity(..., "{currency}/kWh", "Price of import.")
    export_price_per_kwh: float | None = quantity(None, "{currency}/kWh", "Pay for export; giving it turns export on.")

    def _periods(self) -> Periods:
        return [(None, [Block(self.price_per_kwh)], self.export_price_per_kwh)]
