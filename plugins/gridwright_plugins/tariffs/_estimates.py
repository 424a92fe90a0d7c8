"""What the rest of the month and year mean for one window: peaks so far, room in each tier, room for credit."""

import numpy as np

from gridwright.sdk import Outlook, Values
from gridwright_plugins.tariffs._bill import Account, Biller
from gridwright_plugins.tariffs._window import months_in

# Import beyond the window is expected to stand to net demand as it did over this long before it.
_RECENT_HOURS = 14 * 24


class Estimator:
    """A window's months are numbered from 0. One that stands alone has a single month: its share of the real ones."""

    def __init__(self, biller: Biller, outlook: Outlook) -> None:
        self._biller = biller
        self._outlook = outlook
        axis, steps = biller.axis, outlook.steps
        self._first = int(steps[0])
        self._billed_in = months = biller.months.of_step[steps]
        count = months_in(len(steps) * axis.step_hours)
        begins = (np.diff(months, prepend=months[0]) != 0) | (np.diff(steps, prepend=steps[0]) < 0)
        own = np.zeros(len(steps), dtype=np.intp) if outlook.alone else np.minimum(np.cumsum(begins), count - 1)
        self._in_month = (own == np.arange(count)[:, None]).astype(np.float64)
        self._mean = self._in_month / np.maximum(self._in_month.sum(axis=1, keepdims=True), 1)
        self._step_share = axis.step_hours / (24 * biller.months.days[months])
        """Of a whole month."""

    def all(self, import_kw: Values, export_kw: Values) -> dict[str, Values]:
        rate = self._biller.rate
        found = {f"in_month_{month}": own for month, own in enumerate(self._in_month)}
        if rate.demands:
            so_far_kw = import_kw.copy()
            so_far_kw[self._first :] = 0
            for index in range(len(rate.demands)):
                found |= self._demand(index, so_far_kw)
        if rate.by_period or rate.money_credit:
            expected_kw = self._expected_kw(import_kw)
            found |= self._energy(*map(self._outside_window, (expected_kw, export_kw)))
            if rate.tiers_differ:
                found |= self._by_own_tiers(expected_kw - self._biller.netted_kw(export_kw) * bool(rate.net_metering))
        return found

    def _demand(self, index: int, so_far_kw: Values) -> dict[str, Values]:
        """A month that the window only looks into bears its share of the price, as little of it is in sight."""
        biller, outlook, demand = self._biller, self._outlook, self._biller.rate.demands[index]
        weights = self._in_month * self._step_share
        floor_kw = np.full(len(weights), demand.minimum_kw)
        if not outlook.alone:
            kept = self._in_month[:, : min(outlook.kept_steps, biller.axis.steps - self._first)].any(axis=1)
            weights[kept] = (self._mean * biller.months.shares[self._billed_in])[kept]
            billed_kw = biller.billed_peaks_kw(index, so_far_kw)
            floor_kw = billed_kw[self._billed_in[self._in_month.argmax(axis=1)]] * self._in_month.any(axis=1)
        month_of_year = biller.months.of_year[self._billed_in]
        found = {f"floor_{index}": floor_kw, f"price_{index}": weights @ demand.ladders.first_price[month_of_year]}
        for at in range(demand.ladders.limits):
            change = demand.ladders.change[month_of_year, at]
            found[f"change_demand_{index}_{at}"] = weights @ change
            found[f"demand_limit_{index}_{at}"] = _mean_where(
                self._mean * (change != 0), demand.ladders.limit[month_of_year, at]
            )
        return found

    def _expected_kw(self, import_kw: Values) -> Values:
        outlook, first, import_kw = self._outlook, self._first, import_kw.copy()
        recent = slice(max(0, first - round(_RECENT_HOURS / self._biller.axis.step_hours)), first)
        # Under net metering only the balance counts, which a store hardly moves.
        if not self._biller.rate.net_metering and (unaided_kw := outlook.net_demand_kw[recent].clip(min=0).sum()):
            import_kw[first:] *= import_kw[recent].sum() / unaided_kw
        return import_kw

    def _outside_window(self, power_kw: Values) -> Values:
        outlook, power_kw = self._outlook, power_kw.copy()
        power_kw[slice(None) if outlook.alone else slice(self._first, self._first + len(outlook.steps))] = 0
        return power_kw

    def _by_own_tiers(self, net_kw: Values) -> dict[str, Values]:
        """What a kWh in each step adds beyond the mean over the periods, at the use that is expected of its month."""
        biller, ladders, steps = self._biller, self._biller.rate.ladders, self._outlook.steps
        used_kwh = biller.by_period(net_kw).clip(min=0)
        total_kwh = np.maximum(used_kwh.sum(axis=0), 1e-12)
        over_kwh = np.maximum(total_kwh - biller.limits_kwh(biller.months.max(net_kw).clip(min=0)), 0)
        added = (ladders.change[..., None] * over_kwh).sum(axis=1) / total_kwh
        shift = added - (added * used_kwh).sum(axis=0) / total_kwh
        shares = np.array([biller.share(period)[steps] for period in range(biller.rate.periods)])
        return {"by_own_tiers": (shares * shift[:, self._billed_in]).sum(axis=0)}

    def _energy(self, import_kw: Values, export_kw: Values) -> dict[str, Values]:
        biller, rate, month = self._biller, self._biller.rate, int(self._billed_in[0])
        found = {}
        if metering := rate.net_metering:
            used_kwh = biller.by_period(import_kw - biller.netted_kw(export_kw))
            found["room_for_surplus"] = used_kwh[:, month]
            if metering.credit == "energy":
                account = biller.carry(used_kwh, metering.true_up_month)
                found["room_for_surplus"], used_kwh = self._room(account), used_kwh - account.brought
            used_kwh = used_kwh.sum(axis=0)
        else:
            used_kwh = biller.months.sum(import_kw) * biller.axis.step_hours
        if rate.ladders.limits:
            found |= self._tiers(used_kwh)
        if (scheme := rate.money_credit) and not scheme.pay_out:
            charges, _ = biller.energy(import_kw, export_kw)
            found["room_for_credit"] = self._room(biller.carry(charges[np.newaxis], scheme.true_up_month))
        return found

    def _room(self, account: Account) -> Values:
        """By period: how much further credit would still be used before the true-up; below zero, how much is left."""
        month, rows = int(self._billed_in[0]), np.arange(len(account.billed))
        room = account.billed[rows, month]
        while (then := account.following.get(month)) is not None:
            rows = self._biller.heirs(month, then)[rows] if len(rows) > 1 else rows
            month, room = then, room + account.billed[rows, then]
        return np.asarray(np.where(room > 0, room, -account.left[rows, month]))

    def _tiers(self, outside_kwh: Values) -> dict[str, Values]:
        """Each limit less what the month is expected to use outside the window. Periods count by their hours."""
        biller, ladders, steps = self._biller, self._biller.rate.ladders, self._outlook.steps
        shares = np.array([biller.share(period)[steps] for period in range(biller.rate.periods)])
        limits = biller.limits[:, :, self._billed_in]
        if self._outlook.alone:
            limits = limits / biller.months.shares[self._billed_in] * self._step_share * len(steps)
        found = {}
        for at in range(ladders.limits):
            applies = shares * (ladders.change[:, at, None] != 0)
            weights, per_kw = self._mean * applies.sum(axis=0), ladders.per_kw[:, at, None]
            by_step = applies / np.maximum(applies.sum(axis=0), 1e-12) * limits[:, at]
            room_kwh = _mean_where(weights, (by_step * ~per_kw).sum(axis=0) - outside_kwh[self._billed_in])
            found[f"room_{at}"], found[f"most_room_{at}"] = room_kwh, room_kwh.clip(min=0)
            found[f"room_per_kw_{at}"] = _mean_where(weights, (by_step * per_kw).sum(axis=0))
            found[f"change_energy_{at}"] = self._mean @ (ladders.change[:, at] @ shares)
        return found


def _mean_where(weights: Values, by_step: Values) -> Values:
    return np.asarray(weights @ by_step / np.maximum(weights.sum(axis=1), 1e-12))
