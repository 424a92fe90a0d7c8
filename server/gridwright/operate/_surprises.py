"""Meets a window that was planned on a forecast with what really happens."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gridwright.engine._matrix import Matrix
from gridwright.engine._pattern import Indices, Numbers
from gridwright.engine._solver import Solution, WindowSolver
from gridwright.sdk import Values

_PATHS = "lp", "branched", "milp"
_ROWS_AT_ONCE = 24


def revealed(believed: Values, true: Values, steps: int, kept: int) -> tuple[Indices, Values]:
    """The kept steps after the first that hold a surprise. And the series as known at the first, and at each of those.

    A step's own values are known when it is decided: a controller measures them.
    """
    believed, true = believed.reshape(-1, steps), true.reshape(-1, steps)
    surprises = np.flatnonzero((believed != true)[:, 1:kept].any(axis=0)) + 1
    known = np.arange(steps) <= np.append(0, surprises)[:, np.newaxis, np.newaxis]
    return surprises, np.where(known, true, believed).reshape(len(known), -1)


def meet(
    matrix: Matrix, solver: WindowSolver, plan: Solution, parameters: Values, surprises: Indices
) -> Solution | None:
    """Plans the rest of the window anew at each surprise, for which there is a row of `parameters`.

    What is past stands. So does the schedule of generators, unless it would now shed more load.
    """
    whole = np.isin(np.arange(matrix.columns), matrix.integers)
    for first in range(0, len(surprises), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        for step, numbers in zip(surprises[rows], matrix.numbers(parameters[rows]), strict=True):
            past = (matrix.step_of_column >= 0) & (matrix.step_of_column < step)
            anew = None
            if matrix.integers.size:
                anew = _holding(solver, numbers, plan, past | whole)
                now = matrix.shedding[matrix.step_of_column[matrix.shedding] == step]
                anew = anew if anew and anew.values[now].sum() <= plan.values[now].sum() + solver.noise else None
            if (anew := anew or _holding(solver, numbers, plan, past)) is None:
                return None
            plan = replace(anew, path=max(anew.path, plan.path, key=_PATHS.index), gap=max(anew.gap, plan.gap))
    return plan


def _holding(solver: WindowSolver, numbers: Numbers, plan: Solution, held: NDArray[np.bool_]) -> Solution | None:
    lower, upper = (np.where(held, plan.values, own) for own in (numbers.lower, numbers.upper))
    return next(solver.solve([replace(numbers, lower=lower, upper=upper)]))
