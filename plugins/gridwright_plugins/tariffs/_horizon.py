"""The bill of `_bill` as a linear model over the monthly values of `_chained`. Lists by month follow its `Months`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridwright.sdk import Horizon
from gridwright_plugins.tariffs import _chained
from gridwright_plugins.tariffs._bill import Biller, fixed_by_month, spans_steps
from gridwright_plugins.tariffs._rate import Rate


class HorizonBill:
    def __init__(self, rate: Rate, block: Any, horizon: Horizon) -> None:
        self._rate = rate
        self._horizon = horizon
        self._biller = Biller(rate, horizon.prepared)
        self._months = self._biller.months
        self._all = range(len(self._months))
        block.amounts = self._amounts = pyo.VarList(within=pyo.NonNegativeReals)
        block.rules = self._rules = pyo.ConstraintList()

    def rest(self) -> Any:
        """What the windows have not paid."""
        rate = self._rate
        if rate.net_billing and spans_steps(rate.net_billing.interval_minutes, self._biller.axis.step_minutes):
            self._horizon.disclaim("net billing is optimised step by step, not over its interval")
        peaks_kw = [self._billed_peaks_kw(index) for index in range(len(rate.demands))]
        demand = [sum(self._demand(index, own[m], m) for index, own in enumerate(peaks_kw)) for m in self._all]
        energy, paid_out = self._netted(peaks_kw) if rate.net_metering else (self._bought(peaks_kw), 0.0)
        rest = sum(demand) + sum(energy) - paid_out
        if not _chained.needs_charges(rate):
            return rest

        charges = [own - less for own, less in zip(energy, self._sums(_chained.LESS_PAID), strict=True)]
        if scheme := rate.money_credit:
            (charges,), _, left = self._carry([charges], scheme.true_up_month, exclusive=rate.has_minimum)
            rest += 0 if scheme.pay_out else left
        fixed = fixed_by_month(rate, self._months.days, self._months.shares).tolist()
        return rest + self._top_up([charges[m] + demand[m] + fixed[m] for m in self._all])

    def _sums(self, name: str) -> list[Any]:
        sums: list[Any] = [0.0 for _ in self._all]
        for month, own in zip(self._months.of_axis_month, self._horizon.monthly(name), strict=True):
            sums[month] = sums[month] + own
        return sums

    def _at_least(self, *floors: Any) -> Any:
        amount = self._amounts.add()
        for floor in floors:
            self._rules.add(floor - amount <= 0)
        return amount

    def _beyond(self, used: Any, limit: Any, change: float) -> Any:
        """The change of price times what exceeds the limit. A price that falls must be held to that."""
        if not change:
            return 0.0
        over = self._at_least(used - limit)
        if change < 0:
            short = self._amounts.add()
            self._rules.add(over - short - (used - limit) <= 0)
            self._rules.add(short - limit <= 0)
            self._horizon.either_or(over, short)
        return change * over

    def _billed_peaks_kw(self, index: int) -> list[Any]:
        demand, peaks_kw = self._rate.demands[index], self._horizon.monthly(_chained.PEAK_KW.format(index))
        shares = np.eye(len(self._months))
        if demand.ratchet:
            shares = np.maximum(shares, demand.ratchet.share * self._biller.looked_back_on(demand.ratchet))
        by_axis_month = shares[:, self._months.of_axis_month].tolist()
        return [
            self._at_least(demand.minimum_kw, *(share * own for share, own in zip(row, peaks_kw, strict=True) if share))
            for row in by_axis_month
        ]

    def _demand(self, index: int, peak_kw: Any, month: int) -> Any:
        ladders, row = self._rate.demands[index].ladders, self._months.of_year[month]
        tiers = zip(ladders.limit[row].tolist(), ladders.change[row].tolist(), strict=True)
        cost = float(ladders.first_price[row]) * peak_kw + sum(self._beyond(peak_kw, *tier) for tier in tiers)
        return float(self._months.shares[month]) * cost

    def _tiers(self, used_kwh: Any, peaks_kw: Sequence[list[Any]], month: int) -> Any:
        """Where periods of one month have different tiers, the cheapest reading of them, which is a bound."""
        biller, ladders, cost = self._biller, self._rate.ladders, 0.0
        in_month = self._months.of_step == month
        periods = [
            period for period in range(self._rate.periods) if ladders.limits and biller.share(period)[in_month].any()
        ]
        for at in range(ladders.limits):
            change = float(ladders.change[periods, at].min())
            tiered = [period for period in periods if ladders.change[period, at] * change > 0]
            limits, per_kw = biller.limits[tiered, at, month], ladders.per_kw[tiered, at]
            if per_kw.any() and not per_kw.all():
                cost += min(change, 0) * used_kwh
            elif change:
                limit = float(limits.max() if change > 0 else limits.min())
                cost += self._beyond(used_kwh, limit * peaks_kw[0][month] if per_kw.any() else limit, change)
        return cost

    def _bought(self, peaks_kw: Sequence[list[Any]]) -> list[Any]:
        if not self._rate.ladders.limits:
            return [0.0 for _ in self._all]
        drop = _chained.largest_drop(self._rate)
        return [drop * own + self._tiers(own, peaks_kw, m) for m, own in enumerate(self._sums(_chained.BOUGHT_KWH))]

    def _netted(self, peaks_kw: Sequence[list[Any]]) -> tuple[list[Any], Any]:
        """The rest of each month's charges for energy, and what the true-ups pay for energy that is left."""
        rate, metering = self._rate, self._rate.net_metering
        assert metering is not None
        net = [self._sums(_chained.NET_KWH.format(period)) for period in range(rate.periods)]
        in_energy = metering.credit == "energy"
        billed, gained, left = self._carry(net, metering.true_up_month if in_energy else None, exclusive=True)
        if _chained.surplus_may_gain(rate):
            for month, less_netted in enumerate(self._sums(_chained.LESS_NETTED_KWH)):
                self._rules.add(sum(own[month] for own in gained) + less_netted <= 0)
        buy, sell = rate.ladders.first_price.tolist(), (rate.surplus_prices * (not in_energy)).tolist()
        base, periods = _chained.netting_base(rate), range(rate.periods)
        charges = [
            sum(buy[p] * billed[p][m] - sell[p] * gained[p][m] - base * net[p][m] for p in periods)
            + self._tiers(sum(own[m] for own in billed), peaks_kw, m)
            for m in self._all
        ]
        return charges, metering.surplus_price_per_kwh * left if in_energy else 0.0

    def _carry(
        self, net: Sequence[list[Any]], true_up_month: int | None, *, exclusive: bool
    ) -> tuple[list[list[Any]], list[list[Any]], Any]:
        """By row and month, what is billed and how credit grows; and all that is left at true-ups.

        Without a true-up nothing is carried. `exclusive` forbids billing what credit could pay.
        """
        following = (
            self._biller.carry(np.zeros((1, len(self._months))), true_up_month).following if true_up_month else {}
        )
        billed, credit = ([[self._amounts.add() for _ in self._all] for _ in net] for _ in range(2))
        gained = [list(own) for own in credit]
        for month, then in following.items():
            for row, heir in enumerate(self._biller.heirs(month, then) if len(net) > 1 else [0]):
                gained[heir][then] = gained[heir][then] - credit[row][month]
        for row in range(len(net)):
            for month in self._all:
                self._rules.add(billed[row][month] - gained[row][month] - net[row][month] == 0)
                if exclusive:
                    self._horizon.either_or(billed[row][month], credit[row][month])
        return billed, gained, sum(own[month] for own in credit for month in self._all if month not in following)

    def _top_up(self, charges: list[Any]) -> Any:
        minimums = zip(self._biller.monthly_minimums().tolist(), charges, strict=True)
        top_up = [self._at_least(least - own) if least > -np.inf else 0.0 for least, own in minimums]
        yearly = [
            self._at_least(least - sum(charges[month] + top_up[month] for month in year))
            for year, least in self._biller.yearly_minimums()
        ]
        return sum(top_up) + sum(yearly)
