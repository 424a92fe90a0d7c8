"""A rate in a chained window. The window pays a base price, and `_horizon` the rest of each month's bill.

The base is so low that the rest never falls as a monthly value grows.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridwright.sdk import Window
from gridwright_plugins.tariffs._bill import spans_steps
from gridwright_plugins.tariffs._rate import (
    COUNTS_FOR_PEAK,
    EXPORT_PRICE,
    IMPORT_PRICE,
    INTERVAL_WEIGHT,
    PERIOD_SHARE,
    SAME_INTERVAL,
    Rate,
)
from gridwright_plugins.tariffs._window import netted_export_kw

PEAK_KW = "peak_kw_{}"
BOUGHT_KWH = "bought_kwh"
NET_KWH = "net_kwh_{}"
LESS_NETTED_KWH = "less_netted_kwh"
LESS_PAID = "less_paid"
"""What the windows paid at the base price, with its sign turned."""


def largest_drop(rate: Rate) -> float:
    """How far below the first tier's price a later one can be."""
    return -float(np.cumsum(rate.ladders.change.min(axis=0)).min(initial=0))


def netting_base(rate: Rate) -> float:
    return min(float(rate.ladders.first_price.min()) - largest_drop(rate), float(rate.surplus_prices.min()))


def surplus_may_gain(rate: Rate) -> bool:
    """Whether a relaxed model could buy a kWh to be credited for it, which then takes a bound."""
    lowest = rate.ladders.first_price - largest_drop(rate)
    by_period = rate.net_metering is not None and rate.net_metering.credit == "money"
    return bool((rate.surplus_prices > (lowest if by_period else lowest.min())).any())


def needs_charges(rate: Rate) -> bool:
    return rate.has_minimum or (rate.money_credit is not None and not rate.money_credit.pay_out)


def chained_cost(rate: Rate, block: Any, window: Window, import_kw: Any, export_kw: Any) -> Any:
    steps, hours, paid_out = window.steps, window.step_hours, 0.0
    for index in range(len(rate.demands)):
        window.monthly_peak(PEAK_KW.format(index), _counted_kw(rate, index, block, window, import_kw))

    if rate.net_metering:
        netted_kw = netted_export_kw(rate, block, window, export_kw)
        for period in range(rate.periods):
            share = window.series(PERIOD_SHARE.format(period))
            net_kwh = hours * sum(share[t] * (import_kw[t] - netted_kw[t]) for t in steps)
            window.monthly_sum(NET_KWH.format(period), net_kwh)
        if surplus_may_gain(rate):
            window.monthly_sum(LESS_NETTED_KWH, -hours * sum(netted_kw[t] for t in steps))
        paid = netting_base(rate) * hours * sum(import_kw[t] - netted_kw[t] for t in steps)
        paid_out = rate.net_metering.surplus_price_per_kwh * hours * sum(export_kw[t] - netted_kw[t] for t in steps)
    else:
        buy, sell, drop = window.series(IMPORT_PRICE), window.series(EXPORT_PRICE), largest_drop(rate)
        paid = hours * sum((buy[t] - drop) * import_kw[t] - sell[t] * export_kw[t] for t in steps)
        if rate.ladders.limits:
            window.monthly_sum(BOUGHT_KWH, hours * sum(import_kw[t] for t in steps))
    if needs_charges(rate):
        window.monthly_sum(LESS_PAID, -paid)
    return paid - paid_out


def _counted_kw(rate: Rate, index: int, block: Any, window: Window, import_kw: Any) -> list[Any]:
    """Over an interval of several steps, the running sum reaches their mean in the last."""
    steps = window.steps
    if not spans_steps(rate.demands[index].interval_minutes, round(window.step_hours * 60)):
        return [window.series(COUNTS_FOR_PEAK.format(index))[t] * import_kw[t] for t in steps]
    same, weight = (window.series(name.format(index)) for name in (SAME_INTERVAL, INTERVAL_WEIGHT))
    so_far = pyo.Var(steps, within=pyo.NonNegativeReals)
    block.add_component(f"so_far_{index}", so_far)
    summed = pyo.Constraint(steps, rule=lambda _, t: so_far[t] == import_kw[t] + (same[t] * so_far[t - 1] if t else 0))
    block.add_component(f"summed_{index}", summed)
    return [weight[t] * so_far[t] for t in steps]
