"""Events in which the grid pays for importing less."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pydantic import Field

from gridwright.sdk import Inputs, Parameters, Prepared, Role, Series, Values, Window, quantity
from gridwright_plugins._calendar import Holiday, When, by_minute

# Stored revisions hold their series under these names.
_PRICE, _SHARE, _BASELINE = "event_price_per_kwh", "event_share", "event_baseline_kw"


class Event(When):
    """The minutes that match all of its keys."""

    dates: list[Holiday] | None = Field(
        None, min_length=1, description="Such as `2025-07-15`, or `07-15` for every year; any date if left out."
    )
    price_per_kwh: float = quantity(..., "{currency}/kWh", "Paid for each kWh that import is below the baseline.", gt=0)

    def _minutes(self, inputs: Inputs) -> NDArray[np.bool_]:
        chosen = by_minute(inputs, [self])
        if self.dates:
            dates = inputs.axis.wall_clock_by_minute().astype("datetime64[D]")
            listed = [day for day in np.unique(dates) if {str(day), str(day)[5:]} & set(self.dates)]
            chosen &= np.isin(dates, listed)
        return chosen


class DemandResponse(Parameters):
    """Pay for holding import below an agreed baseline. Where events overlap, the highest price counts."""

    baseline_kw: Series = quantity(..., "kW", "The import that a reduction is measured from.")
    events: list[Event] = Field(min_length=1, description="When it pays, and how much.")
    max_kw: float | None = quantity(None, "kW", "The largest reduction that is paid; any if left out.", gt=0)
    charge_excess: bool = Field(False, description="Import above the baseline costs the event's price too.")

    def _prepare(self, inputs: Inputs) -> dict[str, Values]:
        price = np.zeros((inputs.axis.steps, inputs.axis.step_minutes))
        for index, event in enumerate(self.events):
            if not (minutes := event._minutes(inputs)).any():
                inputs.warn(f"events.{index}", "it does not occur in the study.")
            price = np.maximum(price, minutes * event.price_per_kwh)
        baseline_kw = inputs.read("baseline_kw", minimum=0)
        return {_PRICE: price.mean(axis=1), _SHARE: (price > 0).mean(axis=1), _BASELINE: baseline_kw}

    def _build(self, block: Any, window: Window, import_kw: Any) -> None:
        """Excess is always charged here: to forgive it is not convex."""
        steps, price, share = window.steps, window.series(_PRICE), window.series(_SHARE)
        paid_kw = [window.series(_BASELINE)[t] - import_kw[t] for t in steps]
        window.flow("reduction_kw", [share[t] * paid_kw[t] for t in steps], Role.REDUCTION)
        if (most_kw := self.max_kw) is not None:
            block.unpaid_kw = unpaid_kw = pyo.Var(steps, within=pyo.NonNegativeReals)
            block.most_paid = pyo.Constraint(steps, rule=lambda _, t: paid_kw[t] - unpaid_kw[t] <= most_kw)
            paid_kw = [paid_kw[t] - unpaid_kw[t] for t in steps]
        window.cost(-window.step_hours * sum(price[t] * paid_kw[t] for t in steps))

    def _pay(self, prepared: Prepared, import_kw: Values) -> float:
        paid_kw = (prepared.series[_BASELINE] - import_kw).clip(-np.inf if self.charge_excess else 0, self.max_kw)
        return float(prepared.series[_PRICE] @ paid_kw) * prepared.axis.step_hours
