"""What tariffs share that have one price in each step, beside fixed and minimum charges."""

from abc import abstractmethod
from typing import Any

import numpy as np

from gridwright.sdk import Bill, Inputs, Prepared, Tariff, TimeAxis, Values, Window, quantity

# Stored revisions hold their series under these names.
_IMPORT_PRICE = "import_price_per_kwh"
_EXPORT_PRICE = "export_price_per_kwh"
_FIXED = "fixed_per_step"


class EnergyTariff(Tariff):
    """Monthly amounts are prorated for a month that the study covers in part."""

    fixed_per_day: float = quantity(0.0, "{currency}/d", "Charged whatever is used.", ge=0)
    fixed_per_month: float = quantity(0.0, "{currency}/month", "Charged whatever is used.", ge=0)
    minimum_per_month: float | None = quantity(
        None,
        "{currency}/month",
        "The least bill, fixed charges and export included. 0 means that none is paid out.",
        ge=0,
    )

    @abstractmethod
    def _prices(self, inputs: Inputs) -> tuple[Values, Values]:
        """Those of import and export in each step."""

    def prepare(self, inputs: Inputs) -> dict[str, Values]:
        series = dict(zip((_IMPORT_PRICE, _EXPORT_PRICE), self._prices(inputs), strict=True))
        if self._has_fixed:
            series[_FIXED] = _spread(inputs.axis, self._fixed_by_month(inputs.axis))
        if self.minimum_per_month is not None:
            inputs.warn(
                "minimum_per_month",
                "bills include it exactly, but Plan and Operate do not see it. "
                "They may pursue savings that the minimum takes back.",
            )
        return series

    def build(self, block: Any, window: Window, import_kw: Any, export_kw: Any) -> None:
        buy, sell = window.series(_IMPORT_PRICE), window.series(_EXPORT_PRICE)
        window.cost(window.step_hours * sum(buy[t] * import_kw[t] - sell[t] * export_kw[t] for t in window.steps))
        if self._has_fixed:
            window.cost(sum(window.series(_FIXED)[t] for t in window.steps))

    def bill(self, prepared: Prepared, import_kw: Values, export_kw: Values) -> Bill:
        axis = prepared.axis
        per_hour = prepared.series[_IMPORT_PRICE] * import_kw - prepared.series[_EXPORT_PRICE] * export_kw
        energy, fixed = axis.sum_by_month(per_hour * axis.step_hours), self._fixed_by_month(axis)
        least = self.minimum_per_month
        top_up = None if least is None else np.maximum(least * axis.month_shares - energy - fixed, 0)
        return Bill(energy=energy, fixed=fixed, minimum=top_up)

    @property
    def _has_fixed(self) -> bool:
        return bool(self.fixed_per_day or self.fixed_per_month)

    def _fixed_by_month(self, axis: TimeAxis) -> Values:
        months = np.array(axis.months, dtype="datetime64[M]")
        days = ((months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")).astype(np.float64)
        return np.asarray((self.fixed_per_month + self.fixed_per_day * days) * axis.month_shares)


def _spread(axis: TimeAxis, by_month: Values) -> Values:
    """Each month's amount in equal parts over its steps."""
    steps = axis.sum_by_month(np.ones(axis.steps)).astype(np.intp)
    return np.repeat(by_month / steps, steps)
