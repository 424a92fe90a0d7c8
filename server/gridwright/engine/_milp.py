"""Solves one window as a mixed-integer program in SCIP."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, ExprCons, Model, quicksum

from gridwright.engine._lp import SolverError
from gridwright.engine._matrix import INFINITY, Indices, Matrix, Numbers
from gridwright.sdk import Values

# A limit on nodes, not on seconds, so that the answer does not depend on the machine.
_MOST_NODES = 2000
_PROPAGATION_ROUNDS = 3


@dataclass(frozen=True)
class Answer:
    solution: Values
    gap: float


def scip_version() -> str:
    model = Model(defaultPlugins=False)
    return f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"


def solve_milp(matrix: Matrix, numbers: Numbers, pairs: Indices, gap: float, seed: int) -> Answer | None:
    """`pairs` says which of the matrix's either-or pairs get a binary. `None` if there is no solution."""
    model = Model()
    model.hideOutput()
    model.setParams({"limits/gap": gap, "limits/stallnodes": _MOST_NODES, "randomization/randomseedshift": seed})
    model.setParams({"misc/catchctrlc": False, "presolving/maxrestarts": 0})
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setSeparating(SCIP_PARAMSETTING.FAST)
    model.setPresolve(SCIP_PARAMSETTING.FAST)

    integers = set(matrix.integers.tolist())
    columns = [
        model.addVar(lb=_finite(lower), ub=_finite(upper), obj=cost, vtype="I" if column in integers else "C")
        for column, (lower, upper, cost) in enumerate(zip(numbers.lower, numbers.upper, numbers.cost, strict=True))
    ]
    for row, left, right in zip(matrix.by_row(numbers), numbers.left, numbers.right, strict=True):
        body = quicksum(factor * columns[column] for column, factor in row)
        model.addCons(ExprCons(body, lhs=_finite(left), rhs=_finite(right)))
    most = _implied_upper(matrix, numbers)
    for first, second in zip(matrix.firsts[pairs], matrix.seconds[pairs], strict=True):
        _either_or(model, columns[first], float(most[first]), columns[second], float(most[second]))

    model.optimizeNogil()
    if model.getStatus() == "infeasible":
        return None
    if not model.getNSols():
        raise SolverError(f"SCIP ended a window as '{model.getStatus()}' with no solution.")
    best = model.getBestSol()
    cost, bound = model.getPrimalbound(), model.getDualbound()
    proved = abs(cost - bound) / max(abs(cost), abs(bound)) if cost != bound else 0.0
    return Answer(np.array([best[column] for column in columns]), proved)


def _either_or(model: Any, first: Any, most_first: float, second: Any, most_second: float) -> None:
    if max(most_first, most_second) < INFINITY:
        switch = model.addVar(vtype="B")
        model.addCons(first <= most_first * switch)
        model.addCons(second <= most_second * (1 - switch))
    else:  # No invented big number: this form needs no bound.
        model.addConsSOS1([first, second])


def _finite(bound: float) -> float | None:
    return float(bound) if abs(bound) < INFINITY else None


def _implied_upper(matrix: Matrix, numbers: Numbers) -> Values:
    """Upper bounds tightened by the rows, such as import by what can be consumed. Tight ones keep the search short."""
    used = numbers.entries != 0
    rows, columns, factors = matrix.entry_rows[used], matrix.entry_columns[used], numbers.entries[used]
    lower, upper, left, right = (
        np.where(np.abs(side) < INFINITY, side, np.copysign(np.inf, side))
        for side in (numbers.lower, numbers.upper, numbers.left, numbers.right)
    )
    for _ in range(_PROPAGATION_ROUNDS):
        # Each side is read as `sum of signed * x <= limit`, which bounds the columns whose signed factor is positive.
        for signed, limit in ((factors, right), (-factors, -left)):
            least = signed * np.where(signed > 0, lower[columns], upper[columns])
            room = (limit - np.bincount(rows, least, matrix.rows))[rows]
            bounded = (signed > 0) & np.isfinite(room)
            np.minimum.at(upper, columns[bounded], lower[columns[bounded]] + room[bounded] / signed[bounded])
    return np.minimum(np.maximum(upper, 0), INFINITY)
