"""Where the optimiser sees a rate only roughly, or the study's step is too coarse for it.

Each warning comes with the key that it concerns.
"""

from collections.abc import Iterator, Mapping

from gridwright.sdk import TimeAxis, Values
from gridwright_plugins.tariffs._bill import spans_steps
from gridwright_plugins.tariffs._months import months_of
from gridwright_plugins.tariffs._rate import COUNTS_FOR_PEAK, Rate

_EXACT = "The bill is exact."


def approximations(rate: Rate, axis: TimeAxis) -> Iterator[tuple[str, str]]:
    minimums = {"minimum_per_month": rate.minimum_per_month, "minimum_per_year": rate.minimum_per_year}
    for field, least in (*minimums.items(), ("minimum_per_day", rate.minimum_per_day)):
        if least is not None:
            said = "bills include the minimum charge exactly, but daily plans and Operate do not see it."
            yield field, f"{said} They may pursue savings that the minimum takes back."
            break
    if rate.ladders.limits:
        said = (
            "A daily plan gives each window its share of the tiers, and Operate goes by what it expects of the month."
        )
        if rate.tiers_differ:
            said += (
                " A daily plan averages the changes of price over periods that share a month, and may misjudge a store."
            )
        if rate.ladders.per_kw.any():
            said += " Both take limits for each kW from the peak that they see."
        yield "tiers", f"{said} {_EXACT}"
    if rate.net_metering or (rate.net_billing and not rate.net_billing.pay_out):
        said = "A daily plan settles credit in each window, and Operate values it by what it expects up to the true-up."
        yield "net_metering" if rate.net_metering else "net_billing", f"{said} {_EXACT}"
    if any(demand.ladders.first_price.any() or demand.ladders.limits for demand in rate.demands):
        said = "A daily plan prices a window's peak at its share of the month. Operate sees no peak beyond its window."
        if any(demand.ratchet for demand in rate.demands):
            said += " Neither sees what a new peak adds to later months."
        yield "demand_charges", f"{said} {_EXACT}"
    for field, what, minutes in _intervals(rate):
        if spans_steps(minutes, axis.step_minutes):
            yield field, f"Daily plans and Operate take {what} step by step, not over {minutes} minutes. {_EXACT}"


def of_bill(rate: Rate, axis: TimeAxis, series: Mapping[str, Values]) -> Iterator[tuple[str, str]]:
    for field, what, minutes in _intervals(rate):
        if minutes != axis.step_minutes and not spans_steps(minutes, axis.step_minutes):
            said = f"the tariff takes {what} over {minutes} minutes, which steps of {axis.step_minutes} cannot show"
            yield field, f"{said}. The bill takes them step by step."
    repeats = months_of(axis).repeats
    if any(demand.ratchet for demand in rate.demands):
        said = "the year is taken to repeat, so through the ratchet its last months bear on its first."
        yield "demand_charges", said if repeats else "the span is not one year, so its ratchet starts from no peak."
    if (rate.net_metering or rate.money_credit) and not repeats and len(axis.months) > 1:
        said = "the span is not one year, so it starts with no credit, and what is left at its end is settled."
        yield "net_metering" if rate.net_metering else "net_billing", said
    if not all(series[COUNTS_FOR_PEAK.format(index)].any() for index in range(len(rate.demands))):
        yield "demand_charges", "no step falls in the hours of one of the demand charges."


def _intervals(rate: Rate) -> Iterator[tuple[str, str, int]]:
    if rate.net_billing and rate.net_billing.interval_minutes:
        yield "net_billing", "net import", rate.net_billing.interval_minutes
    yield from (("demand_charges", "peaks", own.interval_minutes) for own in rate.demands if own.interval_minutes)
