"""Takes the given columns out of a linked window. Most rows then have one variable left, and become its bounds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridwright.engine._linked import LinkedWindow
from gridwright.engine._pattern import INFINITY, Indices, Numbers, Pattern
from gridwright.sdk import Values

_DUAL_NOISE = 1e-12


class Reduction(Pattern):
    def __init__(self, linked: LinkedWindow, windows: Sequence[Numbers]) -> None:
        self.linked = linked
        full = linked.matrix
        place = np.full(full.columns, -1)
        place[linked.given] = np.arange(len(linked.given))
        self.free: Indices = np.flatnonzero(place < 0)
        self.column_of: Indices = np.cumsum(place < 0) - 1
        """For each free column of the full matrix."""
        free = place[full.entry_columns] < 0
        alone = np.bincount(full.entry_rows[free], minlength=full.rows)[full.entry_rows] == 1
        self.bounding: Indices = np.flatnonzero(free & alone & np.all([own.entries != 0 for own in windows], axis=0))
        self.bounding_rows, self.bounded = (
            full.entry_rows[self.bounding],
            self.column_of[full.entry_columns[self.bounding]],
        )
        kept = ~np.isin(np.arange(full.rows), self.bounding_rows)
        self.kept_rows: Indices = np.flatnonzero(kept)
        self.kept: Indices = np.flatnonzero(free & kept[full.entry_rows])
        self.shifting: Indices = np.flatnonzero(~free)
        self.shifted_rows, self.shifted_by = full.entry_rows[~free], place[full.entry_columns[~free]]
        self.slack = self.column_of[linked.slack]
        super().__init__(
            steps=full.steps,
            columns=len(self.free),
            rows=len(self.kept_rows),
            entry_rows=(np.cumsum(kept) - 1)[full.entry_rows[self.kept]],
            entry_columns=self.column_of[full.entry_columns[self.kept]],
            firsts=self.column_of[full.firsts],
            seconds=self.column_of[full.seconds],
            integers=self.column_of[np.concatenate([full.integers, linked.committed])],
            shedding=self.column_of[full.shedding],
        )


@dataclass(frozen=True, slots=True)
class Reduced:
    numbers: Numbers
    least: Values
    most: Values
    """With `least`, the bounds that each bounding row sets."""


class Reducer:
    """For one window's numbers."""

    def __init__(self, reduction: Reduction, full: Numbers) -> None:
        self._to = to = reduction
        self._lower, self._upper, self._entries = full.lower[to.free], full.upper[to.free], full.entries[to.kept]
        self._left, self._right = full.left[to.kept_rows], full.right[to.kept_rows]
        self._factors, self._shifts = full.entries[to.bounding], full.entries[to.shifting]
        sides = np.array([full.left[to.bounding_rows], full.right[to.bounding_rows]])
        sides[np.abs(sides) >= INFINITY] *= np.inf
        self._least, self._most = np.sort(sides / self._factors, axis=0)

    def forbid(self, columns: Indices) -> None:
        self._upper[columns] = 0

    def at(self, given: Values, cost: Values, grains: Values, noise: float) -> Reduced:
        to = self._to
        shift = np.bincount(to.shifted_rows, self._shifts * given[to.shifted_by], to.linked.matrix.rows)
        moved = shift[to.bounding_rows] / self._factors
        least, most, lower, upper = self._least - moved, self._most - moved, self._lower.copy(), self._upper.copy()
        np.maximum.at(lower, to.bounded, least)
        np.minimum.at(upper, to.bounded, most)
        if (crossed := upper < lower).any():
            crossed &= lower - upper <= noise
            lower[crossed] = upper[crossed]
            least = np.where(crossed[to.bounded], np.minimum(least, upper[to.bounded]), least)
        left, right = self._left - shift[to.kept_rows], self._right - shift[to.kept_rows]
        return Reduced(Numbers(lower, upper, cost, left, right, self._entries, grains), least, most)

    def slopes(self, reduced: Reduced, duals: Values) -> Values:
        """Those of the cost in the given values. A column's reduced cost is the dual of the row that bounds it."""
        to, numbers = self._to, reduced.numbers
        reduced_costs = self._reduced_costs(numbers, duals)
        rising = reduced_costs > 0
        held_at = np.where(rising, numbers.lower, numbers.upper)[to.bounded]
        active = np.flatnonzero(np.where(rising[to.bounded], reduced.least, reduced.most) == held_at)
        columns, owner = to.bounded[active], np.empty(to.columns, dtype=np.intp)
        owner[columns] = active  # Where rows tie, one of them takes it all.
        active = owner[columns]
        by_row = np.zeros(to.linked.matrix.rows)
        by_row[to.kept_rows], by_row[to.bounding_rows[active]] = duals, reduced_costs[columns] / self._factors[active]
        return -np.bincount(to.shifted_by, self._shifts * by_row[to.shifted_rows], len(to.linked.given)).astype(float)

    def proves(self, reduced: Reduced, duals: Values) -> float:
        """The lower bound on the cost that any factors by row give. It is minus infinity for most."""
        numbers = reduced.numbers
        factors = np.concatenate([duals, self._reduced_costs(numbers, duals)])
        least, most = np.concatenate([numbers.left, numbers.lower]), np.concatenate([numbers.right, numbers.upper])
        bounds = np.where(factors > 0, least, most)
        endless = np.abs(bounds) >= INFINITY / 2
        return (
            -np.inf if (np.abs(factors[endless]) > _DUAL_NOISE).any() else float(factors[~endless] @ bounds[~endless])
        )

    def _reduced_costs(self, numbers: Numbers, duals: Values) -> Values:
        to = self._to
        return numbers.cost - np.bincount(to.entry_columns, self._entries * duals[to.entry_rows], to.columns)

    def bounds_of(self, column: int) -> list[tuple[Values, float, float]]:
        """As (factors, least, most): the column plus those factors times the given values lies between the two."""
        to, count = self._to, len(self._to.linked.given)
        found = [(np.zeros(count), float(self._lower[column]), float(self._upper[column]))]
        for at in np.flatnonzero(to.bounded == column):
            in_row = to.shifted_rows == to.bounding_rows[at]
            factors = np.bincount(to.shifted_by[in_row], self._shifts[in_row], count) / self._factors[at]
            found.append((factors, max(self._least[at], -INFINITY), min(self._most[at], INFINITY)))
        return found
