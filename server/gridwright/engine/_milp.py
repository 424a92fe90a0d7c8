"""Solves one window as a mixed-integer program in SCIP."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, ExprCons, Model, quicksum

from gridwright.engine._lp import SolverError, magnitude
from gridwright.engine._pattern import INFINITY, Indices, Numbers, Pattern
from gridwright.sdk import Values

_LEAST_PROPAGATION_ROUNDS = 3


@dataclass(frozen=True)
class Answer:
    solution: Values
    gap: float
    bound: float


def scip_version() -> str:
    model = Model(defaultPlugins=False)
    return f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"


def solve_milp(
    matrix: Pattern,
    numbers: Numbers,
    pairs: Indices,
    gap: float,
    seed: int,
    *,
    unit: float | None = None,
    settings: Mapping[str, float] | None = None,
) -> Answer | None:
    """`pairs` says which of the matrix's either-or pairs get a binary. `None` if there is no solution."""
    model = Model()
    model.hideOutput()
    model.setParams({"limits/gap": gap, "randomization/randomseedshift": seed})
    model.setParams({"misc/catchctrlc": False, "presolving/maxrestarts": 0})
    model.setParam("constraints/SOS1/sepafreq", -1)  # These cuts have been seen to remove every feasible point.
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setSeparating(SCIP_PARAMSETTING.FAST)
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    model.setParams(settings or {})

    # SCIP's tolerances are absolute, so continuous columns and all rows are counted in units of the system's size.
    unit = unit or magnitude(numbers)
    whole = np.isin(np.arange(matrix.columns), matrix.integers)
    scale = np.full(matrix.columns, unit)
    scale[matrix.integers] = numbers.grains
    columns = [
        model.addVar(
            lb=_finite(lower, own), ub=_finite(upper, own), obj=cost * own / unit, vtype="I" if integer else "C"
        )
        for lower, upper, cost, own, integer in zip(
            numbers.lower, numbers.upper, numbers.cost, scale, whole, strict=True
        )
    ]
    for row, left, right in zip(matrix.by_row(numbers), numbers.left, numbers.right, strict=True):
        body = quicksum(float(factor * scale[column] / unit) * columns[column] for column, factor in row)
        model.addCons(ExprCons(body, lhs=_finite(left, unit), rhs=_finite(right, unit)))
    most = [_finite(bound, own) for bound, own in zip(_implied_upper(matrix, numbers), scale, strict=True)]
    for first, second in zip(matrix.firsts[pairs], matrix.seconds[pairs], strict=True):
        _either_or(model, columns[first], most[first], columns[second], most[second])

    try:
        model.optimizeNogil()
        if model.getStatus() == "stallnodelimit" and not model.getNSols():
            model.setParams({"limits/stallnodes": -1, "limits/solutions": 1})
            model.optimizeNogil()
    except Exception as error:  # PySCIPOpt raises a bare Exception for numerical trouble.
        raise SolverError(
            f"SCIP could not solve a window ({error}). Check for values of wildly different scale."
        ) from None
    if model.getStatus() == "infeasible":
        return None
    if not model.getNSols():
        raise SolverError(f"SCIP ended a window as '{model.getStatus()}' with no solution.")
    best = model.getBestSol()
    proved = relative_gap(model.getPrimalbound(), model.getDualbound())
    return Answer(np.array([best[column] for column in columns]) * scale, proved, model.getDualbound() * unit)


def relative_gap(cost: float, bound: float) -> float:
    return abs(cost - bound) / max(abs(cost), abs(bound)) if cost != bound else 0.0


def _either_or(model: Any, first: Any, most_first: float | None, second: Any, most_second: float | None) -> None:
    if most_first is not None and most_second is not None:
        switch = model.addVar(vtype="B")
        model.addCons(first <= most_first * switch)
        model.addCons(second <= most_second * (1 - switch))
    else:  # No invented big number: this form needs no bound.
        model.addConsSOS1([first, second])


def _finite(bound: float, unit: float) -> float | None:
    return float(bound / unit) if abs(bound) < INFINITY else None


def _implied_upper(matrix: Pattern, numbers: Numbers) -> Values:
    """Upper bounds tightened by the rows, such as import by what can be consumed. Tight ones keep the search short."""
    used = numbers.entries != 0
    rows, columns, factors = matrix.entry_rows[used], matrix.entry_columns[used], numbers.entries[used]
    lower, upper, left, right = (
        np.where(np.abs(side) < INFINITY, side, np.copysign(np.inf, side))
        for side in (numbers.lower, numbers.upper, numbers.left, numbers.right)
    )
    for rounds in itertools.count(1):
        unbounded = np.isinf(upper).sum()
        # Each side is read as `sum of signed * x <= limit`, which bounds the columns whose signed factor is positive.
        for signed, limit in ((factors, right), (-factors, -left)):
            least = signed * np.where(signed > 0, lower[columns], upper[columns])
            room = (limit - np.bincount(rows, least, matrix.rows))[rows]
            bounded = (signed > 0) & np.isfinite(room)
            np.minimum.at(upper, columns[bounded], lower[columns[bounded]] + room[bounded] / signed[bounded])
        if rounds >= _LEAST_PROPAGATION_ROUNDS and np.isinf(upper).sum() == unbounded:
            break
    return np.minimum(np.maximum(upper, 0), INFINITY)
