"""What tariffs share that only price energy."""

from typing import Any

from gridwright.sdk import Bill, Prepared, Tariff, Values, Window

IMPORT_PRICE = "import_price_per_kwh"
EXPORT_PRICE = "export_price_per_kwh"


class EnergyTariff(Tariff):
    """A subclass prepares the two price series."""

    def build(self, block: Any, window: Window, import_kw: Any, export_kw: Any) -> None:
        buy, sell = window.series(IMPORT_PRICE), window.series(EXPORT_PRICE)
        window.cost(window.step_hours * sum(buy[t] * import_kw[t] - sell[t] * export_kw[t] for t in window.steps))

    def bill(self, prepared: Prepared, import_kw: Values, export_kw: Values) -> Bill:
        per_hour = prepared.series[IMPORT_PRICE] * import_kw - prepared.series[EXPORT_PRICE] * export_kw
        return Bill(energy=prepared.axis.sum_by_month(per_hour * prepared.axis.step_hours))
