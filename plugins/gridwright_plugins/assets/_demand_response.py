"""Events in which the grid pays for importing less."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pydantic import Field

from gridwright.sdk import Inputs, Parameters, Prepared, Role, Series, Values, Window, quantity
from gridwright_plugins._calendar import Holiday, When, by_minute

# Stored revisions hold their series under these names.
_PRICE, _SHARE, _BASELINE, _PAYABLE = "event_price_per_kwh", "event_share", "event_baseline_kw", "event_payable_kw"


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
        baseline_kw, share = inputs.read("baseline_kw", minimum=0), (price > 0).mean(axis=1)
        payable_kw = (share > 0) * baseline_kw.clip(0, self.max_kw)
        return {_PRICE: price.mean(axis=1), _SHARE: share, _BASELINE: baseline_kw, _PAYABLE: payable_kw}

    def _build(self, block: Any, window: Window, import_kw: Any, up: list[Any]) -> None:
        """Neither shed load nor an outage is a response. Chained windows charge excess: to forgive it is not convex."""
        steps, series, shed_kw = window.steps, window.series, window.total(Role.UNSERVED)
        below_kw = [series(_BASELINE)[t] - import_kw[t] - shed_kw[t] for t in steps]
        window.flow("reduction_kw", [up[t] * series(_SHARE)[t] * below_kw[t] for t in steps], Role.REDUCTION)
        block.paid_kw = paid = pyo.Var(steps, bounds=lambda _, t: (0, series(_PAYABLE)[t]))
        block.excess_kw = excess = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.response = pyo.Constraint(steps, rule=lambda _, t: paid[t] - excess[t] <= below_kw[t])
        window.cost(-window.step_hours * sum(up[t] * series(_PRICE)[t] * paid[t] for t in steps))
        if self.charge_excess or window.chained:
            window.cost(window.step_hours * sum(up[t] * series(_PRICE)[t] * excess[t] for t in steps))
        else:
            window.either_or(paid, excess)

    def _reduction_kw(self, prepared: Prepared, wanted_kw: Values) -> Values:
        return prepared.series[_SHARE] * (prepared.series[_BASELINE] - wanted_kw)

    def _pay(self, prepared: Prepared, reduction_kw: Values) -> Values:
        """By month."""
        share = prepared.series[_SHARE]
        below_kw = np.divide(reduction_kw, share, out=np.zeros_like(share), where=share > 0)
        paid_kw = below_kw.clip(-np.inf if self.charge_excess else 0, self.max_kw)
        return prepared.axis.sum_by_month(prepared.series[_PRICE] * paid_kw) * prepared.axis.step_hours
