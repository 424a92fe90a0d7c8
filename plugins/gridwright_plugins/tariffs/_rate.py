"""The one form into which every built-in tariff is put. The bill and the window's model both read it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf

import numpy as np
from numpy.typing import NDArray

from gridwright.sdk import Values
from gridwright_plugins._calendar import SLOTS, When
from gridwright_plugins.tariffs._charges import NetBilling, NetMetering, Ratchet

# Stored revisions hold their series under these names.
IMPORT_PRICE = "import_price_per_kwh"
"""That of the first tier."""
EXPORT_PRICE = "export_price_per_kwh"
FIXED = "fixed_per_step"
PERIOD_SHARE = "period_share_{}"
COUNTS_FOR_PEAK = "counts_for_peak_{}"
SAME_INTERVAL = "same_interval_{}"
"""1 where a step is in the same interval of a demand charge as the one before."""
INTERVAL_WEIGHT = "interval_weight_{}"
"""One over the steps of its interval, where that counts for the peak."""


@dataclass(frozen=True)
class Block:
    """A tier of energy or of demand."""

    price: float
    up_to: float = inf
    per_day: bool = False
    per_kw: bool = False
    """The limit is for each kW of the month's billed peak."""


Periods = Sequence[tuple[When | None, Sequence[Block], float | None]]
"""When each applies, its tiers and its export price. The first applies where no other does."""


@dataclass(frozen=True)
class Ladders:
    """Several lists of tiers, as a first price and a change of price at each limit. Arrays have a row for each list."""

    first_price: Values
    limit: Values
    change: Values
    """Zero where a list has no further tier."""
    per_day: NDArray[np.bool_]
    per_kw: NDArray[np.bool_]

    @classmethod
    def of(cls, lists: Sequence[Sequence[Block]]) -> "Ladders":
        shape = len(lists), max(map(len, lists)) - 1
        limit, change, per_day, per_kw = np.zeros(shape), np.zeros(shape), np.zeros(shape, bool), np.zeros(shape, bool)
        for row, blocks in enumerate(lists):
            for at, block in enumerate(blocks[:-1]):
                limit[row, at], change[row, at] = block.up_to, blocks[at + 1].price - block.price
                per_day[row, at], per_kw[row, at] = block.per_day, block.per_kw
        return cls(np.array([blocks[0].price for blocks in lists]), limit, change, per_day, per_kw)

    @property
    def limits(self) -> int:
        return int(self.limit.shape[1])


@dataclass(frozen=True, kw_only=True)
class Demand:
    slots: NDArray[np.bool_]
    """When import counts toward its peak."""
    ladders: Ladders
    """By month of the year."""
    interval_minutes: int | None = None
    minimum_kw: float = 0.0
    ratchet: Ratchet | None = None


@dataclass(kw_only=True, eq=False)  # A tariff that has cached one must still compare, which its arrays do not.
class Rate:
    ladders: Ladders
    """By period. Limits apply to the month's energy in all periods together."""
    export_prices: Sequence[float | None]
    period_at: NDArray[np.int16] = field(default_factory=lambda: np.zeros(SLOTS, dtype=np.int16))
    tiers_in_order: bool = False
    """A kWh pays the tier that the month has reached by then. Else each period has its share of every tier."""
    demands: Sequence[Demand] = ()
    """Limits for each kW go by the first, which then counts all hours."""
    fixed_per_day: float = 0.0
    fixed_per_month: float = 0.0
    minimum_per_day: float | None = None
    minimum_per_month: float | None = None
    minimum_per_year: float | None = None
    net_metering: NetMetering | None = None
    net_billing: NetBilling | None = None

    @property
    def periods(self) -> int:
        return len(self.export_prices)

    @property
    def by_period(self) -> bool:
        """Whether the bill needs each period's energy, and not just a price for each step."""
        return bool(self.ladders.limits or self.net_metering)

    @property
    def has_minimum(self) -> bool:
        return (self.minimum_per_day, self.minimum_per_month, self.minimum_per_year) != (None, None, None)

    @property
    def money_credit(self) -> NetMetering | NetBilling | None:
        """The scheme, if it carries money from month to month."""
        return self.net_metering if self.net_metering and self.net_metering.credit == "money" else self.net_billing

    @cached_property
    def tiers_differ(self) -> bool:
        """Whether periods that share a month have different limits or changes of price."""
        ladders = np.hstack([self.ladders.change.round(12), self.ladders.limit])
        return bool(ladders.size) and any(len(np.unique(ladders[np.unique(own)], axis=0)) > 1 for own in self.period_at)

    @cached_property
    def surplus_prices(self) -> Values:
        """Under net metering, what a period's surplus earns in the end."""
        if self.net_metering and self.net_metering.credit == "energy":
            return np.full(self.periods, self.net_metering.surplus_price_per_kwh)
        prices = zip(self.export_prices, self.ladders.first_price, strict=True)
        return np.array([retail if export is None else export for export, retail in prices])

    @cached_property
    def heirs(self) -> NDArray[np.intp]:
        """By month of the year, the next month and period: where a surplus goes on.

        That is the same period while it is in force, and else the one that takes over most of its hours.
        """
        ordinary_days = self.period_at[:, :7].reshape(12, -1).astype(np.intp)
        in_force = np.array([np.bincount(own.ravel(), minlength=self.periods) > 0 for own in self.period_at])
        heirs = np.tile(np.arange(self.periods), (12, 12, 1))
        for month in range(12):
            then = (month + 1) % 12
            pairs = np.bincount(ordinary_days[month] * self.periods + ordinary_days[then], minlength=self.periods**2)
            ended = in_force[month] & ~in_force[then]
            heirs[month, then, ended] = pairs.reshape(self.periods, -1).argmax(axis=1)[ended]
        return heirs
