"""The exact monthly bill of a rate. Arrays by month follow its `Months`."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gridwright.sdk import Bill, Prepared, TimeAxis, Values
from gridwright_plugins.tariffs._charges import Ratchet
from gridwright_plugins.tariffs._months import months_of
from gridwright_plugins.tariffs._rate import COUNTS_FOR_PEAK, EXPORT_PRICE, IMPORT_PRICE, PERIOD_SHARE, Rate


@dataclass(frozen=True)
class Account:
    """Credit that is carried between months. Arrays have a row for each period, or one row of money."""

    billed: Values
    brought: Values
    """Into each month."""
    left: Values
    """At a true-up."""
    following: dict[int, int]
    """The month after each, up to a true-up."""


class Biller:
    def __init__(self, rate: Rate, prepared: Prepared) -> None:
        self.rate = rate
        self.axis = prepared.axis
        self.series = prepared.series
        self.months = months_of(prepared.axis)

    def bill(self, import_kw: Values, export_kw: Values) -> Bill:
        rate, axis = self.rate, self.axis
        demand = np.zeros(len(self.months))
        for index, own in enumerate(rate.demands):
            peak_kw = self.billed_peaks_kw(index, import_kw)
            limit_kw, change = own.ladders.limit[self.months.of_year], own.ladders.change[self.months.of_year]
            tiers = (change * np.maximum(peak_kw[:, None] - limit_kw, 0)).sum(axis=1)
            demand += (own.ladders.first_price[self.months.of_year] * peak_kw + tiers) * self.months.shares
        energy, paid_out = self.energy(import_kw, export_kw)
        if scheme := rate.money_credit:
            account = self.carry(energy[np.newaxis], scheme.true_up_month)
            energy, paid_out = account.billed[0], paid_out + scheme.pay_out * account.left[0]
        fixed = fixed_by_month(rate, self.months.days, self.months.shares)
        top_up, on_axis = self._top_up(energy + demand + fixed), self.months.on_axis
        return Bill(
            energy=on_axis(energy - paid_out),
            demand=on_axis(demand),
            fixed=fixed_by_month(rate, axis.month_days, axis.month_shares),
            minimum=None if top_up is None else on_axis(top_up),
        )

    def peaks_kw(self, index: int, import_kw: Values) -> Values:
        """Each month's highest import that counts for a demand charge."""
        counted_kw = self._averaged(import_kw, self.rate.demands[index].interval_minutes)
        return self.months.max(counted_kw * self.series[COUNTS_FOR_PEAK.format(index)])

    def billed_peaks_kw(self, index: int, import_kw: Values) -> Values:
        demand, peaks_kw = self.rate.demands[index], self.peaks_kw(index, import_kw)
        billed_kw = np.maximum(peaks_kw, demand.minimum_kw)
        if ratchet := demand.ratchet:
            billed_kw = np.maximum(billed_kw, ratchet.share * (self.looked_back_on(ratchet) * peaks_kw).max(axis=1))
        return billed_kw

    def looked_back_on(self, ratchet: Ratchet) -> NDArray[np.bool_]:
        """For each month, those whose peaks count toward its floor."""
        months = np.arange(len(self.months))
        since = months[:, None] - months
        since = (since - 1) % 12 + 1 if self.months.repeats else since
        counts = np.isin(self.months.of_year + 1, ratchet.months or range(1, 13))
        return np.asarray(counts & (since > 0) & (since <= ratchet.lookback_months))

    def energy(self, import_kw: Values, export_kw: Values) -> tuple[Values, Values]:
        """Charges less credits, before any money is carried on; and what is paid out whatever the minimum charge."""
        rate, axis = self.rate, self.axis
        peak_kw = self.billed_peaks_kw(0, import_kw) if rate.ladders.per_kw.any() else np.zeros(len(self.months))
        if metering := rate.net_metering:
            netted_kw = self.netted_kw(export_kw)
            paid_out = metering.surplus_price_per_kwh * self.months.sum(export_kw - netted_kw) * axis.step_hours
            net_kwh = self.by_period(import_kw - netted_kw)
            if metering.credit == "energy":
                account = self.carry(net_kwh, metering.true_up_month)
                billed_kwh, credit = account.billed, np.zeros_like(paid_out)
                paid_out += rate.surplus_prices @ account.left
            else:
                billed_kwh, credit = np.maximum(net_kwh, 0), rate.surplus_prices @ np.maximum(-net_kwh, 0)
            return rate.ladders.first_price @ billed_kwh + self._tiers_shared(billed_kwh, peak_kw) - credit, paid_out

        if rate.net_billing and rate.net_billing.interval_minutes:
            net_kw = self._averaged(import_kw - export_kw, rate.net_billing.interval_minutes)
            import_kw, export_kw = np.maximum(net_kw, 0), np.maximum(-net_kw, 0)
        per_hour = self.series[IMPORT_PRICE] * import_kw - self.series[EXPORT_PRICE] * export_kw
        charges = self.months.sum(per_hour * axis.step_hours)
        if rate.ladders.limits and rate.tiers_in_order:
            charges += self._tiers_in_order(import_kw, peak_kw)
        elif rate.ladders.limits:
            charges += self._tiers_shared(self.by_period(import_kw), peak_kw)
        return charges, np.zeros_like(charges)

    def netted_kw(self, export_kw: Values) -> Values:
        cap_kw = self.rate.net_metering.cap_kw if self.rate.net_metering else None
        return export_kw if cap_kw is None else np.minimum(export_kw, cap_kw)

    def share(self, period: int) -> Values:
        return self.series[PERIOD_SHARE.format(period)]

    def by_period(self, power_kw: Values) -> Values:
        """Energy by period and month."""
        months = [self.months.sum(self.share(period) * power_kw) for period in range(self.rate.periods)]
        return np.array(months) * self.axis.step_hours

    @cached_property
    def limits(self) -> Values:
        """By period, limit and month: in kWh, or in kWh for each kW of the peak."""
        ladders = self.rate.ladders
        return np.asarray(
            ladders.limit[..., None] * np.where(ladders.per_day[..., None], self.months.days, 1) * self.months.shares
        )

    def limits_kwh(self, peak_kw: Values) -> Values:
        return np.asarray(self.limits * np.where(self.rate.ladders.per_kw[..., None], peak_kw, 1))

    def _tiers_shared(self, used_kwh: Values, peak_kw: Values) -> Values:
        """What the higher tiers add to the first one's price. Each period has its share of the energy in each."""
        total_kwh = used_kwh.sum(axis=0)
        added = (self.rate.ladders.change[..., None] * np.maximum(total_kwh - self.limits_kwh(peak_kw), 0)).sum(axis=1)
        return np.asarray((added * used_kwh).sum(axis=0) / np.where(total_kwh > 0, total_kwh, 1))

    def _tiers_in_order(self, import_kw: Values, peak_kw: Values) -> Values:
        axis, step_kwh = self.axis, import_kw * self.axis.step_hours
        running_kwh, parts_kwh = np.cumsum(step_kwh), np.bincount(axis.month_of_step, step_kwh)
        before_kwh = np.cumsum(parts_kwh) - parts_kwh
        before_kwh[0] -= parts_kwh[len(self.months) :].sum()  # The start of the first month ends the axis.
        so_far_kwh = running_kwh - before_kwh[axis.month_of_step]
        added, limits_kwh = np.zeros(axis.steps), self.limits_kwh(peak_kw)
        for period, at in np.argwhere(self.rate.ladders.change).tolist():
            above_kwh = np.clip(so_far_kwh - limits_kwh[period, at][self.months.of_step], 0, step_kwh)
            added += self.rate.ladders.change[period, at] * self.share(period) * above_kwh
        return self.months.sum(added)

    def carry(self, net: Values, true_up_month: int) -> Account:
        """A year that repeats begins after its true-up. Any other span begins with no credit, and ends in one."""
        count = net.shape[1]
        true_ups = np.flatnonzero(self.months.of_year == true_up_month - 1).tolist()
        order = list(range(count))
        if self.months.repeats:
            order, true_ups = order[true_ups[0] + 1 :] + order[: true_ups[0] + 1], []
        following = {month: then for month, then in pairwise(order) if month not in true_ups}
        account, credit = (
            Account(np.zeros_like(net), np.zeros_like(net), np.zeros_like(net), following),
            np.zeros(len(net)),
        )
        for month in order:
            account.brought[:, month] = credit
            account.billed[:, month], credit = (
                np.maximum(net[:, month] - credit, 0),
                np.maximum(credit - net[:, month], 0),
            )
            if month not in following:
                account.left[:, month], credit = credit, np.zeros(len(net))
            elif len(net) > 1:
                credit = np.bincount(self.heirs(month, following[month]), credit, len(net)).astype(np.float64)
        return account

    def heirs(self, month: int, then: int) -> NDArray[np.intp]:
        return np.asarray(self.rate.heirs[self.months.of_year[month], self.months.of_year[then]])

    def _averaged(self, power_kw: Values, interval_minutes: int | None) -> Values:
        """Each step's power as the mean of its interval of the clock."""
        if not spans_steps(interval_minutes, self.axis.step_minutes):
            return power_kw
        interval = interval_of_step(interval_minutes or 1, self.axis)
        return np.asarray((np.bincount(interval, power_kw) / np.bincount(interval))[interval])

    def _top_up(self, charges: Values) -> Values | None:
        if not self.rate.has_minimum:
            return None
        top_up = np.maximum(self.monthly_minimums() - charges, 0)
        for year, least in self.yearly_minimums():
            top_up[year[-1]] += max(least - (charges + top_up)[year].sum(), 0)
        return top_up

    def monthly_minimums(self) -> Values:
        """Minus infinity where there is none."""
        rate, months, found = self.rate, self.months, np.full(len(self.months), -np.inf)
        for least, days in ((rate.minimum_per_day, months.days), (rate.minimum_per_month, 1)):
            if least is not None:
                found = np.maximum(found, least * days * months.shares)
        return found

    def yearly_minimums(self) -> list[tuple[list[int], float]]:
        """The months of each year, and the least that they cost together."""
        least, months = self.rate.minimum_per_year, self.months
        years = [list(range(len(months)))[first : first + 12] for first in range(0, len(months), 12)]
        if least is None:
            return []
        return [(year, least * (1 if months.repeats else float(months.shares[year].sum()) / 12)) for year in years]


def spans_steps(interval_minutes: int | None, step_minutes: int) -> bool:
    """Whether an interval is made of several whole steps."""
    return bool(interval_minutes and interval_minutes > step_minutes and not interval_minutes % step_minutes)


def interval_of_step(interval_minutes: int, axis: TimeAxis) -> NDArray[np.intp]:
    """Counted from 0. They keep to the site's clock, so one of several hours stretches or shrinks when that changes."""
    on_the_clock, minute = np.divmod(axis.wall_clock.astype(np.int64), interval_minutes)
    # An hour that the clock repeats is an interval of its own again.
    begins = (np.diff(on_the_clock) != 0) | (minute[1:] < axis.step_minutes)
    return np.cumsum(np.append(0, begins), dtype=np.intp)


def fixed_by_month(rate: Rate, days: Values, shares: Values) -> Values:
    return np.asarray((rate.fixed_per_month + rate.fixed_per_day * days) * shares)
