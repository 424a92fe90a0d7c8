"""Discounting, replacement and unused life."""

import math
from typing import Any

from gridwright.scenario._schema import Finance, Scenario
from gridwright.sdk import Size


def capital_recovery_factor(finance: Finance, years: float | None = None) -> float:
    """The payment at the end of each year, of the project if not told otherwise, that is worth 1 at year 0."""
    rate, years = finance.discount_rate, years or finance.years
    return rate / -math.expm1(-years * math.log1p(rate)) if rate else 1 / years


def year_weights(scenario: Scenario) -> list[float]:
    """What the costs of each stage's year count for in a plan's objective, which is TC, or with yearly stages NPC."""
    finance = scenario.finance
    if scenario.plan.stages == "single":
        return [1.0]
    return [math.pow(1 + finance.discount_rate, -year) for year in range(1, finance.years + 1)]


def capital_per_year(size: Size, amount: Any, finance: Finance, year: int | None = None) -> Any:
    """As an annuity over the project, or in one `year` of a plan with stages. `amount` may be a symbol.

    What stands costs nothing until its life is over.
    """
    life, existing = size.life_years or finance.years, size.bounds.existing
    left = life if size.bounds.life_left_years is None else size.bounds.life_left_years
    if year is None:
        new, old = (_present_share(first, life, finance) * capital_recovery_factor(finance) for first in (0, left))
    else:
        new = capital_recovery_factor(finance, life)
        old = new * min(max(year - left, 0), 1)
    return size.capex_per_unit * (new * (amount - existing) + old * existing)


def owning_per_year(size: Size, amount: Any, finance: Finance, year: int | None = None) -> Any:
    """Capital and fixed upkeep."""
    return capital_per_year(size, amount, finance, year) + size.om_per_unit_year * amount


def _present_share(first_year: float, life_years: float, finance: Finance) -> float:
    """Of the price: a purchase in `first_year` and each replacement, less the life that is left at the end."""
    # Rounded, so that three lives of 25 / 3 years do not call for a fourth purchase.
    lives = max(0.0, round((finance.years - first_year) / life_years, 9))
    payments = [(first_year + count * life_years, 1.0) for count in range(math.ceil(lives))]
    payments.append((finance.years, lives - math.ceil(lives)))
    return sum(share * math.pow(1 + finance.discount_rate, -year) for year, share in payments)
