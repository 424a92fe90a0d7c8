"""Discounting, replacement and unused life."""

import math

from gridwright.scenario._schema import Finance
from gridwright.sdk import Size


def capital_recovery_factor(finance: Finance) -> float:
    """The payment at the end of each year that is worth 1 at year 0."""
    rate = finance.discount_rate
    return rate / -math.expm1(-finance.years * math.log1p(rate)) if rate else 1 / finance.years


def purchases(life_years: float | None, project_years: int) -> list[tuple[float, float]]:
    """(year, share of the price) for the first purchase, each replacement and, negative, the life left at the end."""
    life = life_years or project_years
    # Rounded, so that three lives of 25 / 3 years do not call for a fourth purchase.
    lives = round(project_years / life, 9)
    bought = [(count * life, 1.0) for count in range(math.ceil(lives))]
    unused = len(bought) - lives
    return [*bought, (project_years, -unused)] if unused else bought


def capital_per_unit_year(size: Size, finance: Finance) -> float:
    payments = purchases(size.life_years, finance.years)
    present = sum(share * math.pow(1 + finance.discount_rate, -year) for year, share in payments)
    return size.capex_per_unit * present * capital_recovery_factor(finance)
