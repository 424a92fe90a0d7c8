"""The bases of the built-in tariffs."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from math import inf
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from gridwright.sdk import Bill, Horizon, InputError, Inputs, Outlook, Prepared, Tariff, Values, Window, quantity
from gridwright_plugins._calendar import SLOTS, Holiday, When, slot_by_minute
from gridwright_plugins.tariffs._bill import Biller, fixed_by_month, interval_of_step, spans_steps
from gridwright_plugins.tariffs._chained import chained_cost
from gridwright_plugins.tariffs._charges import DemandCharge, NetBilling, NetMetering
from gridwright_plugins.tariffs._estimates import Estimator
from gridwright_plugins.tariffs._horizon import HorizonBill
from gridwright_plugins.tariffs._rate import (
    COUNTS_FOR_PEAK,
    EXPORT_PRICE,
    FIXED,
    IMPORT_PRICE,
    INTERVAL_WEIGHT,
    PERIOD_SHARE,
    SAME_INTERVAL,
    Block,
    Demand,
    Ladders,
    Periods,
    Rate,
)
from gridwright_plugins.tariffs._warnings import approximations, of_bill
from gridwright_plugins.tariffs._window import RateModel


class RateTariff(Tariff):
    """Monthly amounts and limits are prorated for a month that the study covers in part."""

    holidays: list[Holiday] = Field(
        default_factory=list, description="Dates such as `2025-04-18`, or `12-25` for every year."
    )
    net_metering: NetMetering | None = Field(None, description="Nets export against import; `{}` takes the defaults.")
    net_billing: NetBilling | None = Field(None, description="Makes export's pay a credit; `{}` takes the defaults.")

    @abstractmethod
    def _make_rate(self) -> Rate: ...

    @cached_property
    def _rate(self) -> Rate:
        return self._make_rate()

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        copy = super().model_copy(update=update, deep=deep)
        if update:
            vars(copy).pop("_rate", None)
        return copy

    @property
    def prices_export(self) -> bool:
        return bool(self._rate.net_metering) or any(price is not None for price in self._rate.export_prices)

    def prepare(self, inputs: Inputs) -> dict[str, Values]:
        rate, axis = self._rate, inputs.axis
        slot = slot_by_minute(inputs, self.holidays)
        series = dict(zip((IMPORT_PRICE, EXPORT_PRICE), self._prices(inputs, slot), strict=True))
        if rate.fixed_per_day or rate.fixed_per_month:
            steps = axis.sum_by_month(np.ones(axis.steps))
            series[FIXED] = (fixed_by_month(rate, axis.month_days, axis.month_shares) / steps)[axis.month_of_step]
        if rate.by_period:
            period = rate.period_at.take(slot)
            series |= {
                PERIOD_SHARE.format(own): np.asarray((period == own).mean(axis=1)) for own in range(rate.periods)
            }
        for index, demand in enumerate(rate.demands):
            series[COUNTS_FOR_PEAK.format(index)] = counts = np.asarray(demand.slots.take(slot).any(axis=1), np.float64)
            if spans_steps(demand.interval_minutes, axis.step_minutes):
                interval = interval_of_step(demand.interval_minutes or 1, axis)
                series[SAME_INTERVAL.format(index)] = (np.diff(interval, prepend=-1) == 0).astype(np.float64)
                weights = (np.bincount(interval, counts) > 0) / np.bincount(interval)
                series[INTERVAL_WEIGHT.format(index)] = weights[interval]
        for optimiser, warnings in ((False, of_bill(rate, axis, series)), (True, approximations(rate, axis))):
            for field, message in warnings:
                inputs.warn(field if field in type(self).model_fields else "", message, optimiser=optimiser)
        return series

    def _prices(self, inputs: Inputs, slot: NDArray[np.intp]) -> tuple[Values, Values]:
        """Those of import and export in each step."""
        rate = self._rate
        period, sell = rate.period_at.take(slot), np.array([price or 0.0 for price in rate.export_prices])
        return _mean_by_step(rate.ladders.first_price[period]), _mean_by_step(sell[period])

    def build(self, block: Any, window: Window, import_kw: Any, export_kw: Any) -> None:
        if window.chained:
            window.cost(chained_cost(self._rate, block, window, import_kw, export_kw))
        else:
            window.cost(RateModel(self._rate, block, window).cost(import_kw, export_kw))
        if self._rate.fixed_per_day or self._rate.fixed_per_month:
            window.cost(sum(window.series(FIXED)[t] for t in window.steps))

    def build_horizon(self, block: Any, horizon: Horizon) -> None:
        horizon.cost(HorizonBill(self._rate, block, horizon).rest())

    def estimates(
        self, prepared: Prepared, outlook: Outlook, import_kw: Values, export_kw: Values
    ) -> Mapping[str, Values]:
        return Estimator(Biller(self._rate, prepared), outlook).all(import_kw, export_kw)

    def prices_by_step(self, prepared: Prepared) -> Mapping[str, Values]:
        """Under net metering, what export earns depends on the rest of the month."""
        prices = {
            "first_tier_price_per_kwh" if self._rate.ladders.limits else IMPORT_PRICE: prepared.series[IMPORT_PRICE]
        }
        if self.prices_export and not self._rate.net_metering:
            prices[EXPORT_PRICE] = prepared.series[EXPORT_PRICE]
        return prices

    def bill(self, prepared: Prepared, import_kw: Values, export_kw: Values) -> Bill:
        return Biller(self._rate, prepared).bill(import_kw, export_kw)

    def _check_export(self, priced: bool) -> None:
        if self.net_metering and self.net_billing:
            raise InputError("net_billing", "export is settled in one way only", "Remove this or net_metering.")
        if self.net_billing and not priced:
            raise InputError("net_billing", "export has no price to be credited at", "Give export_price_per_kwh.")
        if self.net_metering and self.net_metering.credit == "energy" and priced:
            fix = "Remove it and give net_metering.surplus_price_per_kwh, or set net_metering.credit to money."
            raise InputError("export_price_per_kwh", "credit in energy has no use for a price of export", fix)


class EnergyTariff(RateTariff):
    """A tariff that a scenario spells out."""

    fixed_per_day: float = quantity(0.0, "{currency}/d", "Charged whatever is used.", ge=0)
    fixed_per_month: float = quantity(0.0, "{currency}/month", "Charged whatever is used.", ge=0)
    minimum_per_month: float | None = quantity(
        None,
        "{currency}/month",
        "The least bill, fixed charges and export included. What a true-up pays out comes on top.",
        ge=0,
    )
    minimum_per_year: float | None = quantity(None, "{currency}/yr", "The least sum of twelve bills.", ge=0)
    demand_charges: list[DemandCharge] = Field(default_factory=list, description="Prices on peaks. They add up.")

    @abstractmethod
    def _periods(self) -> Periods: ...

    def _make_rate(self) -> Rate:
        numbers: dict[tuple[tuple[Block, ...], float | None], int] = {}
        period_at = np.zeros(SLOTS, dtype=np.int16)
        periods = self._periods()
        for when, blocks, own_price in periods:
            export_price = periods[0][2] if own_price is None else own_price
            number = numbers.setdefault((tuple(blocks), export_price), len(numbers))  # Equal prices are one period.
            if when is not None:
                period_at[when._slots()] = number
        ladders = Ladders.of([blocks for blocks, _ in numbers])
        plain_peak = [DemandCharge(price_per_kw=0)] if ladders.per_kw.any() else []
        return Rate(
            ladders=ladders,
            export_prices=[export_price for _, export_price in numbers],
            period_at=period_at,
            demands=list(map(_demand, [*plain_peak, *self.demand_charges])),
            fixed_per_day=self.fixed_per_day,
            fixed_per_month=self.fixed_per_month,
            minimum_per_month=self.minimum_per_month,
            minimum_per_year=self.minimum_per_year,
            net_metering=self.net_metering,
            net_billing=self.net_billing,
        )

    def _whens(self) -> Iterator[tuple[str, When]]:
        yield from ((f"periods.{at}", when) for at, (when, _, _) in enumerate(self._periods()[1:]) if when)
        yield from ((f"demand_charges.{at}", charge) for at, charge in enumerate(self.demand_charges))

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        self._check_export(any(export_price is not None for _, _, export_price in self._periods()))
        if self.holidays and not any(when.days for _, when in self._whens()):
            raise InputError("holidays", "no period tells days apart", "Give a period days, such as days: weekdays.")
        for field, when in self._whens():
            if when.days == ["holidays"] and not self.holidays:
                raise InputError(f"{field}.days", "no holidays are listed", "Add the tariff's holidays.")
        return self


def _demand(charge: DemandCharge) -> Demand:
    """Out of its season it costs nothing, but its peaks still count for a ratchet."""
    blocks = [Block(tier.price_per_kw, tier.up_to_kw or inf) for tier in charge.tiers or ()]
    blocks = blocks or [Block(charge.price_per_kw or 0.0)]
    return Demand(
        slots=When(hours=charge.hours, days=charge.days)._slots(),
        ladders=Ladders.of([blocks if month in (charge.months or [month]) else [Block(0)] for month in range(1, 13)]),
        interval_minutes=charge.interval_minutes,
        minimum_kw=charge.minimum_kw,
        ratchet=charge.ratchet,
    )


def _mean_by_step(by_minute: Values) -> Values:
    """Taken about the first minute, so that a step within one period gets its price with no rounding."""
    first = by_minute[:, :1]
    return np.asarray(first[:, 0] + (by_minute - first).mean(axis=1))
