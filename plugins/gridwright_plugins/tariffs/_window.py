"""A rate as the optimiser sees it in one window. `_estimates` gives the numbers that tie it to its months."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import pyomo.environ as pyo

from gridwright.sdk import Values, Window
from gridwright_plugins.tariffs._rate import COUNTS_FOR_PEAK, EXPORT_PRICE, IMPORT_PRICE, PERIOD_SHARE, Rate

_SHORTEST_MONTH_HOURS = 28 * 24


def months_in(hours: float) -> int:
    """The most that a window of this length can touch."""
    return ceil(hours / _SHORTEST_MONTH_HOURS) + 1


def netted_export_kw(rate: Rate, block: Any, window: Window, export_kw: Any) -> Any:
    cap_kw = rate.net_metering and rate.net_metering.cap_kw
    if cap_kw is None:
        return export_kw
    block.netted_kw = pyo.Var(window.steps, bounds=(0, cap_kw))
    block.within_export = pyo.Constraint(window.steps, rule=lambda _, t: block.netted_kw[t] <= export_kw[t])
    return block.netted_kw


class RateModel:
    def __init__(self, rate: Rate, block: Any, window: Window) -> None:
        self._rate = rate
        self._block = block
        self._window = window
        self._months = range(months_in(len(window.steps) * window.step_hours))

    def cost(self, import_kw: Any, export_kw: Any) -> Any:
        rate, window = self._rate, self._window
        steps, hours, buy = window.steps, window.step_hours, window.series(IMPORT_PRICE)
        peaks_kw = [self._peaks_kw(index, import_kw) for index in range(len(rate.demands))]
        other = sum(self._demand_cost(index, peak_kw) for index, peak_kw in enumerate(peaks_kw))

        netted_kw: Any = [0.0 for _ in steps]
        if rate.net_metering:
            netted_kw = netted_export_kw(rate, self._block, window, export_kw)
            energy = hours * sum(buy[t] * (import_kw[t] - netted_kw[t]) for t in steps)
            energy += self._lost_on_surplus(import_kw, netted_kw)
            other -= rate.net_metering.surplus_price_per_kwh * hours * sum(export_kw[t] - netted_kw[t] for t in steps)
        else:
            sell = window.series(EXPORT_PRICE)
            energy = hours * sum(buy[t] * import_kw[t] - sell[t] * export_kw[t] for t in steps)
        if rate.ladders.limits:
            energy += self._tiers_cost(import_kw, netted_kw, peaks_kw)
        if rate.tiers_differ:
            energy += hours * sum(window.estimate("by_own_tiers")[t] * (import_kw[t] - netted_kw[t]) for t in steps)
        if rate.money_credit and not rate.money_credit.pay_out:
            # Credit beyond the charges that are still to come is worth nothing.
            self._block.lapsed = lapsed = pyo.Var(within=pyo.NonNegativeReals)
            self._block.lapsing = pyo.Constraint(expr=-energy - lapsed <= window.estimate("room_for_credit", 1)[0])
            other += lapsed
        return energy + other

    def _add(self, name: str, component: Any) -> Any:
        self._block.add_component(name, component)
        return component

    def _in_month(self, month: int) -> Any:
        return self._window.estimate(f"in_month_{month}")

    def _by_month(self, name: str) -> Any:
        return self._window.estimate(name, len(self._months))

    def _peaks_kw(self, index: int, import_kw: Any) -> Any:
        """By month: at least the peak so far, and every import that counts."""
        counts, floor_kw = self._window.series(COUNTS_FOR_PEAK.format(index)), self._by_month(f"floor_{index}")
        peak_kw = self._add(f"peak_{index}", pyo.Var(self._months, bounds=lambda _, month: (floor_kw[month], None)))

        def covered(_: Any, t: int) -> Any:
            return counts[t] * import_kw[t] <= sum(self._in_month(month)[t] * peak_kw[month] for month in self._months)

        self._add(f"covered_{index}", pyo.Constraint(self._window.steps, rule=covered))
        return peak_kw

    def _demand_cost(self, index: int, peak_kw: Any) -> Any:
        ladders, price = self._rate.demands[index].ladders, self._by_month(f"price_{index}")
        cost = sum(price[month] * peak_kw[month] for month in self._months)
        for at in range(ladders.limits):
            limit_kw = self._by_month(f"demand_limit_{index}_{at}")
            beyond = [peak_kw[month] - limit_kw[month] for month in self._months]
            cost += self._change_of_price(f"demand_{index}_{at}", beyond, limit_kw, ladders.change[:, at])
        return cost

    def _tiers_cost(self, import_kw: Any, netted_kw: Any, peaks_kw: Sequence[Any]) -> Any:
        ladders, steps, hours = self._rate.ladders, self._window.steps, self._window.step_hours

        def month_kwh(power_kw: Any) -> list[Any]:
            return [hours * sum(self._in_month(month)[t] * power_kw[t] for t in steps) for month in self._months]

        bought_kwh, netted_kwh, cost = month_kwh(import_kw), month_kwh(netted_kw), 0
        for at in range(ladders.limits):
            room, most_room = self._by_month(f"room_{at}"), self._by_month(f"most_room_{at}")
            grown: list[Any] = list(netted_kwh)
            if ladders.per_kw[:, at].any():
                grown = [
                    grown[month] + self._by_month(f"room_per_kw_{at}")[month] * peaks_kw[0][month]
                    for month in self._months
                ]
            beyond = [bought_kwh[month] - room[month] - grown[month] for month in self._months]
            most_short = [most_room[month] + grown[month] for month in self._months]
            cost += self._change_of_price(f"energy_{at}", beyond, most_short, ladders.change[:, at])
        return cost

    def _change_of_price(self, name: str, beyond: Sequence[Any], most_short: Any, changes: Values) -> Any:
        """The change times `over = max(beyond, 0)`, for each month.

        A price that rises keeps `over` down by itself. One that falls must be held to it, or the cheaper tier would be
        filled first.
        """
        months = self._months
        over = self._add(f"over_{name}", pyo.Var(months, within=pyo.NonNegativeReals))
        self._add(f"above_{name}", pyo.Constraint(months, rule=lambda _, month: beyond[month] - over[month] <= 0))
        if (changes < 0).any():
            short = self._add(f"short_{name}", pyo.Var(months, within=pyo.NonNegativeReals))
            self._add(f"exact_{name}", pyo.Constraint(months, rule=lambda _, m: over[m] - short[m] - beyond[m] <= 0))
            self._add(f"most_short_{name}", pyo.Constraint(months, rule=lambda _, m: short[m] - most_short[m] <= 0))
            for month in months:
                self._window.either_or(over[month], short[month])
        change = self._by_month(f"change_{name}")
        return sum(change[month] * over[month] for month in months)

    def _lost_on_surplus(self, import_kw: Any, netted_kw: Any) -> Any:
        """Netted export is worth the import price, but for what no import of its period is left to take up."""
        rate, window, block = self._rate, self._window, self._block
        periods, room_kwh = range(rate.periods), window.estimate("room_for_surplus", rate.periods)
        block.surplus_kwh = pyo.Var(periods, within=pyo.NonNegativeReals)

        def surplus(_: Any, period: int) -> Any:
            share = window.series(PERIOD_SHARE.format(period))
            net_kwh = window.step_hours * sum(share[t] * (netted_kw[t] - import_kw[t]) for t in window.steps)
            return net_kwh - block.surplus_kwh[period] <= room_kwh[period]

        block.surplus = pyo.Constraint(periods, rule=surplus)
        lost = (rate.ladders.first_price - rate.surplus_prices).clip(min=0).tolist()
        return sum(lost[period] * block.surplus_kwh[period] for period in periods)
