"""The master problem of a decomposition: what spans windows, and a growing set of cuts on the cost of each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyscipopt import LP, SCIP_LPPARAM

from gridwright.engine._lp import SolverError
from gridwright.engine._milp import solve_milp
from gridwright.engine._pattern import INFINITY, Indices, Numbers, Pattern
from gridwright.engine._solver import INTEGRALITY
from gridwright.sdk import Values

Row = tuple[list[tuple[int, float]], float, float]
"""(column, factor) pairs, and the two sides."""
Choice = tuple[tuple[int, float], ...]
"""Columns with the values at which they are held, so that every whole-number and either-or rule holds."""

_TOLERANCE = 1e-9
_GROWTH = 10.0
_MOST_GROWTH = 1e5


@dataclass(frozen=True)
class Proposal:
    values: Values
    cost: float
    slopes: Values
    prices: Values
    """What one more of each of the master's own columns would cost, were it not for the windows."""
    boxed: NDArray[np.bool_]
    """Columns that only the box holds back. With any, `cost` is no bound."""


class Master:
    """Its last columns are the windows' costs.

    Until there are cuts it would be unbounded, so columns with a `reach` are kept in a box. The box grows whenever it
    holds the answer back, and so never decides it.
    """

    def __init__(self, pattern: Pattern, numbers: Numbers, weights: Values, reach: Values, unit: float) -> None:
        self._pattern, self._unit = pattern, unit
        self._entries, self._grains = numbers.entries, numbers.grains
        self.own_columns = pattern.columns
        self.cost = np.concatenate([numbers.cost, weights])
        self.lower = np.concatenate([numbers.lower, np.full(len(weights), -INFINITY)])
        self.upper = np.concatenate([numbers.upper, np.full(len(weights), INFINITY)])
        self._reach, self._growth = reach, np.ones(len(reach))
        self._rows: list[Row] = list(zip(pattern.by_row(numbers), numbers.left, numbers.right, strict=True))
        self._lp: Any = None
        self._bounds = self.lower, self.upper

    @property
    def discrete(self) -> bool:
        return bool(self._pattern.integers.size or self._pattern.firsts.size)

    def obeys(self, values: Values) -> bool:
        whole = (self._pattern.fractions(values, self._grains) <= INTEGRALITY / 1000).all()
        return bool(whole and (self._pattern.overlap(values) <= _TOLERANCE * self._unit).all())

    def add(self, rows: Sequence[Row]) -> None:
        self._rows += rows
        if rows and self._lp is not None:
            self._lp.addRows(*map(list, zip(*rows, strict=True)))

    def grow(self, columns: NDArray[np.bool_]) -> bool:
        """False once the box is so large that nothing else can be holding these columns."""
        self._growth[columns] *= _GROWTH
        return bool(self._growth[columns].max() <= _MOST_GROWTH)

    def propose(self, choice: Choice = ()) -> Proposal | None:
        """The optimum of the LP, or `None` if it has no solution in any box."""
        growth = self._growth.copy()
        while (proposal := self._within(*self._box(), choice)) is None:
            if not self.grow(np.ones(len(growth), dtype=bool)):
                self._growth = growth
                break
        return proposal

    def propose_near(self, centre: Values, radius: Values) -> Proposal | None:
        """The same in a region of trust, which counts as a box. `None` if that holds no solution."""
        lower, upper = self._box()
        centre = centre.clip(lower, upper)
        return self._within(np.maximum(lower, centre - radius), np.minimum(upper, centre + radius), ())

    def _within(self, lower: Values, upper: Values, choice: Choice) -> Proposal | None:
        artificial_lower, artificial_upper = lower != self.lower, upper != self.upper
        for column, value in choice:
            lower[column] = upper[column] = value
            artificial_lower[column] = artificial_upper[column] = False
        if not self._solve(lower, upper):
            return None
        values, slopes = np.array(self._lp.getPrimal()).clip(lower, upper), np.array(self._lp.getRedcost())
        boxed = artificial_lower & np.isclose(values, lower) & (slopes > _TOLERANCE)
        boxed |= artificial_upper & np.isclose(values, upper) & (slopes < -_TOLERANCE)
        pattern, duals = self._pattern, np.array(self._lp.getDual())
        by_rows = np.bincount(pattern.entry_columns, self._entries * duals[pattern.entry_rows], pattern.columns)
        return Proposal(values, float(self.cost @ values), slopes, self.cost[: pattern.columns] - by_rows, boxed)

    def choose(self, gap: float, seed: int, seconds: float, *, in_box: bool) -> tuple[Choice, float] | None:
        """The optimum with every rule, and SCIP's bound on it. `None` if there is no solution.

        `in_box` is for a search that ends before its cuts bound the LP. It proves no bound.
        """
        terms, left, right = zip(*self._rows, strict=True) if self._rows else ((), (), ())
        pattern = replace(
            self._pattern.plain(),
            columns=len(self.cost),
            rows=len(terms),
            entry_rows=np.repeat(np.arange(len(terms)), [len(row) for row in terms]),
            entry_columns=np.array([column for row in terms for column, _ in row], dtype=np.intp),
        )
        entries = np.array([factor for row in terms for _, factor in row])
        lower, upper = self._box() if in_box else (self.lower, self.upper)
        numbers = Numbers(lower, upper, self.cost, np.array(left), np.array(right), entries, self._grains)
        pairs: Indices = np.arange(len(pattern.firsts))
        settings = {"numerics/feastol": 1e-7, "limits/softtime": min(max(seconds, 0), 1e9)}
        answer = solve_milp(pattern, numbers, pairs, gap, seed, unit=self._unit, settings=settings)
        if answer is None:
            return None
        return self.rounded(answer.solution), -np.inf if in_box else answer.bound

    def rounded(self, values: Values, how: Callable[[Values], Values] = np.round) -> Choice:
        pattern = self._pattern
        counts = how((values[pattern.integers] / self._grains).round(6))
        held = dict.fromkeys(pattern.smaller_of(np.arange(len(pattern.firsts)), values).tolist(), 0.0)
        held |= zip(pattern.integers.tolist(), (counts * self._grains + 0.0).tolist(), strict=True)
        return tuple(sorted(held.items()))

    def _box(self) -> tuple[Values, Values]:
        reach = np.minimum(self._reach * self._growth, INFINITY)
        lower = np.where(self.lower > -INFINITY, self.lower, np.minimum(self.upper, 0) - reach)
        upper = np.where(self.upper < INFINITY, self.upper, np.maximum(self.lower, 0) + reach)
        upper[self.own_columns :] = INFINITY
        return lower.clip(min=-INFINITY), upper.clip(max=INFINITY)

    def _solve(self, lower: Values, upper: Values) -> bool:
        """Warm if that works, else afresh with ever wider tolerances."""
        for lenience in (0, 1, 1e2, 1e4):
            if lenience or self._lp is None:
                self._create(lower, upper, lenience or 1)
            for column in np.flatnonzero((lower != self._bounds[0]) | (upper != self._bounds[1])).tolist():
                self._lp.chgBound(column, lower[column], upper[column])
            self._bounds = lower, upper
            try:
                self._lp.solve()
            except Exception:  # PySCIPOpt raises a bare Exception for numerical trouble.
                continue
            if self._lp.isOptimal():
                return True
            if lenience and self._lp.getDualRay() is not None:
                return False
        raise SolverError("SCIP's LP solver could not solve the plan. Check for values of wildly different scale.")

    def _create(self, lower: Values, upper: Values, lenience: float) -> None:
        self._lp, self._bounds = LP(), (lower, upper)
        self._lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        self._lp.setRealParam(SCIP_LPPARAM.FEASTOL, max(1e-10, _TOLERANCE * self._unit) * lenience)
        self._lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, _TOLERANCE * lenience)
        self._lp.addCols([[]] * len(self.cost), self.cost.tolist(), lower.tolist(), upper.tolist())
        rows, self._rows = self._rows, []
        self.add(rows)
