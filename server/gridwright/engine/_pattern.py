"""A linear program as arrays: what stays the same from solve to solve, and what does not."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from gridwright.sdk import Values

Indices = NDArray[np.intp]
INFINITY = 1e100
"""What SCIP's LP interface takes for no bound."""


@dataclass(frozen=True, slots=True)
class Numbers:
    """One LP: minimise cost x, with lower <= x <= upper and left <= A x <= right."""

    lower: Values
    upper: Values
    cost: Values
    left: Values
    right: Values
    entries: Values
    """Those of A, at the pattern's `entry_rows` and `entry_columns`."""
    grains: Values
    """What each of the pattern's `integers` is a whole multiple of. Above zero."""


@dataclass(eq=False)
class Pattern:
    steps: int
    columns: int
    rows: int
    entry_rows: Indices
    entry_columns: Indices
    firsts: Indices
    seconds: Indices
    """With `firsts`, the either-or pairs."""
    integers: Indices
    shedding: Indices
    """Columns of last resort, which a gap must not excuse."""

    def plain(self) -> "Pattern":
        """A copy without what a subclass adds."""
        return Pattern(*(getattr(self, own.name) for own in fields(Pattern)))

    def by_row(self, numbers: Numbers) -> list[list[tuple[int, float]]]:
        """The (column, factor) pairs of each row, without zeros."""
        rows: list[list[tuple[int, float]]] = [[] for _ in range(self.rows)]
        used = numbers.entries != 0
        terms = zip(self.entry_columns[used].tolist(), numbers.entries[used].tolist(), strict=True)
        for row, term in zip(self.entry_rows[used].tolist(), terms, strict=True):
            rows[row].append(term)
        return rows

    def smaller_of(self, pairs: Indices, values: Values) -> Indices:
        """The column of each of these either-or pairs that has the smaller value."""
        first, second = self.firsts[pairs], self.seconds[pairs]
        return np.where(values[first] < values[second], first, second)

    def overlap(self, values: Values) -> Values:
        """How far each either-or pair is broken."""
        return np.minimum(values[self.firsts], values[self.seconds])

    def fractions(self, values: Values, grains: Values) -> Values:
        """How far each of `integers` is from a whole number of its grain."""
        counts = values[self.integers] / grains
        return np.asarray(np.abs(counts - counts.round()))


def usable(grains: Values) -> Values:
    """A generator of no size runs at zero, which is a multiple of anything."""
    return np.where(grains > 1e-9, grains, 1.0)
