"""What is paid when, over a whole project."""

from dataclasses import dataclass

import numpy as np

from gridwright.sdk._time import Values


@dataclass(frozen=True, kw_only=True)
class CashFlow:
    """Each array has an amount for each of `years`. What is paid is positive, and a credit negative."""

    discount_rate: float
    years: Values
    """Rising from 0: the end of each year, and the times in between at which something is bought again."""
    investment: Values
    grant: Values
    replacement: Values
    salvage: Values
    """The credit for unused life."""
    om: Values
    bill: Values
    fuel: Values
    baseline: Values | None
    """The baseline's bill and fuel; `None` without a baseline."""

    @property
    def total(self) -> Values:
        """All but the baseline. Its present value is the NPC."""
        return self.investment + self.grant + self.replacement + self.salvage + self.om + self.bill + self.fuel

    def discounted(self, amounts: Values) -> Values:
        """What each is worth at year 0."""
        return np.asarray(amounts * (1 + self.discount_rate) ** -self.years)
