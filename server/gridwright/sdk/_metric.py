"""The base of metric plugins, and what they are given."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from gridwright.sdk._cash_flow import CashFlow
from gridwright.sdk._dispatch import Dispatch


@dataclass(frozen=True, kw_only=True)
class Costs:
    """A candidate's money, in the scenario's currency. Where years differ, a yearly amount is levelised."""

    investment: float
    """Paid at year 0, before any grant."""
    capital_per_year: float
    """Investment and replacements, less the grant and unused life, as an annuity."""
    om_per_year: float
    bill_per_year: float
    fuel_per_year: float
    total_per_year: float
    """The sum of the four yearly costs above."""
    net_present: float
    baseline_per_year: float | None
    """The baseline's bill and fuel for the load that this candidate served; `None` without a baseline."""
    grant: float = 0.0
    """Received at year 0."""


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """One operated candidate."""

    sizes: Mapping[str, Mapping[str, float]]
    """By asset, then by the name of the size. With yearly stages, those of the last."""
    dispatch: Dispatch
    """Where years differ, all that were operated, in a row. Its axis's `per_year` then gives their mean."""
    costs: Costs
    cash_flow: CashFlow | None = None
    """The core always gives it."""
    lives_years: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """As `sizes`: how long each lasts as it is used. Infinite for what only use wears out, and is not used."""


class Metric(ABC):
    """One number that scores a candidate. The docstring is its definition, as users read it."""

    name: ClassVar[str]
    """The key in weights and results."""
    title: ClassVar[str]
    unit: ClassVar[str]
    """Empty for a fraction; `{currency}` stands for the scenario's currency."""
    category: ClassVar[str]
    better: ClassVar[Literal["more", "less"]]

    @abstractmethod
    def compute(self, outcome: Outcome) -> float | None:
        """The value, or `None` where it is undefined."""
