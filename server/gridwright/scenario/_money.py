"""Discounting, escalation, replacement and unused life."""

import math
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from gridwright.scenario._schema import Finance
from gridwright.sdk import Size, Values
from gridwright.sdk._window import CostKind

COST_KINDS: tuple[CostKind, ...] = get_args(CostKind)
_LARGEST_EXPONENT = 700.0


def capital_recovery_factor(finance: Finance, years: float | None = None) -> float:
    """The payment at the end of each year, of the project if not told otherwise, that is worth 1 at year 0."""
    rate, years = finance.discount_rate, years or finance.years
    return rate / -math.expm1(min(-years * math.log1p(rate), _LARGEST_EXPONENT)) if rate else 1 / years


def discounts(finance: Finance) -> Values:
    """What a payment at the end of each year is worth at year 0."""
    return (1 + finance.discount_rate) ** -np.arange(1.0, finance.years + 1)


def escalated(finance: Finance, kind: CostKind) -> Values:
    """Each year's prices over the first's."""
    return np.asarray((1 + getattr(finance.escalation, kind)) ** np.arange(float(finance.years)))


def levelised_prices(finance: Finance, shares: Sequence[float] | Values) -> dict[CostKind, float]:
    """The constant factors that are worth as much as the rising ones, over these shares of each year."""
    weights = discounts(finance) * shares
    return {kind: float((weights * escalated(finance, kind)).sum() / weights.sum()) for kind in COST_KINDS}


def capital_per_year(size: Size, amount: Any, finance: Finance, year: int | None = None) -> Any:
    """As an annuity over the project, or in one `year` of a plan with stages. `amount` may be a symbol.

    What stands costs nothing until its life is over.
    """
    (life, left), existing = life_and_left(size, finance), size.bounds.existing
    if year is None:
        recovery = capital_recovery_factor(finance)
        new = recovery * _present_share(0, life, finance)
        old = existing and recovery * _present_share(left, life, finance)
    else:
        new = capital_recovery_factor(finance, life)
        old = new * min(max(year - left, 0), 1)
    return size.capex_per_unit * (new * (amount - existing) + old * existing)


def life_and_left(size: Size, finance: Finance) -> tuple[float, float]:
    """In years: of what is new, and of what stands."""
    life = size.life_years or finance.years
    return life, life if size.bounds.life_left_years is None else size.bounds.life_left_years


def purchases(first_year: float, life_years: float, finance: Finance) -> tuple[int, float]:
    """How often a thing is bought from `first_year` on, and the part of the last one's life that is left at the end."""
    if round(finance.years - first_year, 9) <= 0:
        return 0, 0.0
    # Rounded, so that three lives of 25 / 3 years do not call for a fourth purchase.
    lives = round((finance.years - first_year) / life_years, 9)
    count = max(1, math.ceil(lives))
    return count, count - lives


def _present_share(first_year: float, life_years: float, finance: Finance) -> float:
    """Of the price: a purchase in `first_year` and each replacement, less the life that is left at the end."""
    (count, unused), growth = purchases(first_year, life_years, finance), math.log1p(finance.discount_rate)
    if not count:
        return 0.0
    if count > 1 and growth:  # A geometric series.
        bought = math.expm1(-growth * life_years * count) / math.expm1(-growth * life_years)
    else:
        bought = count
    return bought * math.exp(-growth * first_year) - unused * math.exp(-growth * finance.years)
