"""SCIP's LP solver, kept warm: it is told only what changed, and starts from its last basis."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from gridwright.engine._objective import cost_tolerance
from gridwright.engine._pattern import INFINITY, Numbers, Pattern
from gridwright.sdk import Values

_RELATIVE_FEASIBILITY = 1e-9
_LEAST_FEASIBILITY = 1e-10  # The finest that SoPlex takes.
_LENIENCE = 100
UNSOLVED = "SCIP's LP solver could not solve a window. Check for values of wildly different scale."


class SolverError(RuntimeError):
    """The solver gave no answer, nor a proof that there is none."""


class Unbounded(Exception):
    """The relaxed cost can fall without end."""

    def __init__(self, ray: Values, matrix: Pattern) -> None:
        super().__init__()
        self.grows = ray > 1e-9 * ray.max()
        """By column."""
        self.proved = not (self.grows[matrix.firsts] & self.grows[matrix.seconds]).any()
        """If not, the gain may come only from breaking an either-or rule, which it takes bounds to enforce."""


def magnitude(numbers: Numbers) -> float:
    """The power of ten of a window's demand and carried state."""
    sides = np.abs(numbers.left)
    return power_of_ten(float(sides[sides < INFINITY].max(initial=0)))


def power_of_ten(value: float) -> float:
    return 10.0 ** max(-6, math.floor(math.log10(value or 1.0)))


class WarmLP:
    def __init__(self, matrix: Pattern) -> None:
        self._matrix = matrix
        self._lp: Any = None
        self._loaded: Numbers
        self._zeroed: set[int] = set()
        self.feasibility = _LEAST_FEASIBILITY
        """How far a row or bound may be missed."""

    def suit(self, unit: float) -> None:
        """Match the tolerance to the size of the system, so that watts and gigawatts are solved alike.

        It never tightens, since the state that one window hands on may miss a bound by that window's tolerance.
        """
        self.feasibility = max(self.feasibility, _RELATIVE_FEASIBILITY * unit)
        if self._lp is not None:
            self._lp.setRealParam(SCIP_LPPARAM.FEASTOL, self.feasibility)

    def loosen(self) -> None:
        self.feasibility *= _LENIENCE
        self._lp = None

    def load(self, new: Numbers) -> None:
        if self._lp is None:
            self._create(new, plain=True)
            return
        lp, old, matrix = self._lp, self._loaded, self._matrix
        _send(lp.chgBound, (new.lower != old.lower) | (new.upper != old.upper), new.lower, new.upper)
        _send(lp.chgSide, (new.left != old.left) | (new.right != old.right), new.left, new.right)
        _send(lp.chgObj, new.cost != old.cost, new.cost)
        for entry in (new.entries != old.entries).nonzero()[0].tolist():
            lp.chgCoef(int(matrix.entry_rows[entry]), int(matrix.entry_columns[entry]), float(new.entries[entry]))
        self._loaded = new

    def start_from(self, other: "WarmLP") -> None:
        """Takes the basis of a loaded LP of the same pattern, which is far nearer than none."""
        if other._lp is not None and other._lp.isOptimal():
            self._lp.setBase(*other._lp.getBase())

    def zero(self, column: int) -> None:
        """Hold a column at zero until `release`."""
        self._zeroed.add(column)
        self._lp.chgBound(column, 0.0, 0.0)

    def release(self, column: int) -> None:
        self._zeroed.remove(column)
        self._lp.chgBound(column, self._loaded.lower[column], self._loaded.upper[column])

    def solve(self) -> float | None:
        """The least cost, or `None` if there is no solution."""
        try:
            cost: float = self._lp.solve()
            if self._lp.isOptimal():
                return cost
            if self._lp.getDualRay() is not None:
                return None
        except Exception:  # PySCIPOpt raises a bare Exception for numerical trouble
            pass
        return self._solve_afresh()

    def refute(self, columns: list[int]) -> Values | None:
        """Factors by row that show there is no solution with these columns at zero, if the solver finds any."""
        for column in columns:
            self.zero(column)
        try:
            self._lp.solve()
            ray = None if self._lp.isOptimal() else self._lp.getDualRay()
        except Exception:  # PySCIPOpt raises a bare Exception for numerical trouble
            ray = None
        for column in columns:
            self.release(column)
        return np.array(ray) / np.abs(ray).max() if ray and any(ray) else None

    def solution(self) -> Values:
        return np.fromiter(self._lp.getPrimal(), np.float64, self._matrix.columns)

    def slopes(self) -> Values:
        return np.fromiter(self._lp.getRedcost(), np.float64, self._matrix.columns)

    def duals(self) -> Values:
        return np.fromiter(self._lp.getDual(), np.float64, self._matrix.rows)

    def _solve_afresh(self) -> float | None:
        self._create(self._loaded, plain=False)
        cost: float = self._lp.solve(dual=False)
        if self._lp.isOptimal():
            return cost
        if (ray := self._lp.getPrimalRay()) is not None:
            raise Unbounded(np.array(ray), self._matrix)
        if self._lp.getDualRay() is not None:
            return None
        raise SolverError(UNSOLVED)

    def _create(self, numbers: Numbers, *, plain: bool) -> None:
        """`plain` turns scaling off, which saves a third of a warm solve; a window in trouble gets it back."""
        matrix, lp = self._matrix, LP()
        lp.setIntParam(SCIP_LPPARAM.SCALING, 0 if plain else 1)
        lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        lp.setIntParam(SCIP_LPPARAM.TIMING, 0)
        lp.setRealParam(SCIP_LPPARAM.FEASTOL, self.feasibility)
        lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, cost_tolerance(matrix.steps))
        lp.addCols([[]] * matrix.columns, numbers.cost.tolist(), numbers.lower.tolist(), numbers.upper.tolist())
        lp.addRows(matrix.by_row(numbers), numbers.left.tolist(), numbers.right.tolist())
        for column in self._zeroed:
            lp.chgBound(column, 0.0, 0.0)
        self._lp, self._loaded = lp, numbers


def _send(change: Callable[..., None], changed: Any, *arrays: Values) -> None:
    where = changed.nonzero()[0]
    if where.size:
        deque(map(change, where.tolist(), *[array[where].tolist() for array in arrays]), maxlen=0)
