"""Solves windows: on the warm LP where its answer obeys every rule, else by branching on it, else as a MILP."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gridwright.engine._lp import SolverError, WarmLP, magnitude
from gridwright.engine._milp import relative_gap, solve_milp
from gridwright.engine._objective import cost_tolerance
from gridwright.engine._pattern import Indices, Numbers, Pattern
from gridwright.sdk import Values

# Beyond about this much branching, SCIP's cuts repay the time that it takes to build a model.
_MOST_BRANCHED_PAIRS = 8
_MOST_BRANCH_NODES = 400
# A limit on nodes, not on seconds, so that the answer does not depend on the machine.
_PATIENCE = 2000
INTEGRALITY = 1e-6


@dataclass(slots=True)
class Solution:
    values: Values
    cost: float
    """In the solver's units; never money."""
    slopes: Values | None
    path: Literal["lp", "branched", "milp"] = "lp"
    gap: float = 0.0


class _TooManyNodes(Exception):
    """Branching gives up: it has used its nodes, or met a fraction, on which it does not branch."""


class WindowSolver:
    """Each solve starts from the last one's basis, so the order of the windows sets the speed but not the answer."""

    def __init__(
        self, matrix: Pattern, *, mip_gap: float, seed: int, sizing: bool = False, patience: int = _PATIENCE
    ) -> None:
        """With `sizing`, solutions have slopes, and no state is handed from window to window.

        A MILP stops after `patience` nodes without a better answer.
        """
        self._settings = {"limits/stallnodes": patience}
        self._matrix = matrix
        self.mip_gap = mip_gap
        self._seed = seed
        self._sizing = sizing
        self._lp = WarmLP(matrix)
        self._nodes_left = 0

    @property
    def noise(self) -> float:
        """A flow up to this is zero."""
        return self._lp.feasibility

    def solve(self, windows: Iterable[Numbers], unit: float | None = None) -> Iterator[Solution | None]:
        """For each its optimum, or `None` if it has no solution. May raise `Unbounded`."""
        for row, numbers in enumerate(windows):
            if not row:
                self._lp.suit(unit or magnitude(numbers))
            yield self._solve(numbers) if self._sizing else self._solve_leniently(numbers)

    def _solve_leniently(self, numbers: Numbers) -> Solution | None:
        """A window's start may miss a bound by the last one's tolerance, with no means to make that up."""
        with suppress(SolverError):
            if solution := self._solve(numbers):
                return solution
        self._lp.loosen()
        return self._solve(numbers)

    def _solve(self, numbers: Numbers) -> Solution | None:
        self._lp.load(numbers)
        relaxed = self._read(self._lp.solve())
        if relaxed is None:
            return None
        offending = self._offending(relaxed.values)
        if self._fractional(relaxed.values, numbers) or offending.size > _MOST_BRANCHED_PAIRS:
            return self._solve_serving(numbers, relaxed, offending)
        if not offending.size:
            return relaxed
        self._nodes_left = _MOST_BRANCH_NODES
        try:
            return self._branch(numbers, relaxed, None)
        except _TooManyNodes:
            return self._solve_serving(numbers, relaxed, offending)

    def _solve_serving(self, numbers: Numbers, relaxed: Solution, offending: Indices) -> Solution | None:
        """Within its gap a MILP would shed a little load to spare a generator, so that is ruled out at first."""
        shedding = self._matrix.shedding
        if self._matrix.integers.size and (served := shedding[relaxed.values[shedding] <= self.noise]).size:
            upper = numbers.upper.copy()
            upper[served] = 0
            with suppress(SolverError):
                if solution := self._solve_milp(replace(numbers, upper=upper), offending):
                    return solution
        return self._solve_milp(numbers, offending)

    def _read(self, cost: float | None) -> Solution | None:
        return (
            None if cost is None else Solution(self._lp.solution(), cost, self._lp.slopes() if self._sizing else None)
        )

    def _offending(self, values: Values) -> Indices:
        return (self._matrix.overlap(values) > self.noise).nonzero()[0]

    def _fractional(self, values: Values, numbers: Numbers) -> bool:
        return bool(self._matrix.integers.size and self._matrix.fractions(values, numbers.grains).max() > INTEGRALITY)

    def _branch(self, numbers: Numbers, node: Solution, best: Solution | None) -> Solution | None:
        """Depth-first branch and bound, which holds one flow of the worst pair at zero, then the other. Exact."""
        overlap = self._matrix.overlap(node.values)
        pair = overlap.argmax()
        if overlap[pair] <= self.noise:
            if self._fractional(node.values, numbers):
                raise _TooManyNodes
            node.path = "branched"
            return node
        columns = int(self._matrix.firsts[pair]), int(self._matrix.seconds[pair])
        for column in sorted(columns, key=node.values.__getitem__):
            if numbers.lower[column] > 0 or not self._may_beat(node.cost, best):
                continue
            self._nodes_left -= 1
            if self._nodes_left < 0:
                raise _TooManyNodes
            self._lp.zero(column)
            try:
                cost = self._lp.solve()
                if cost is not None and self._may_beat(cost, best) and (child := self._read(cost)):
                    best = self._branch(numbers, child, best)
            finally:
                self._lp.release(column)
        return best

    def _dive(self, numbers: Numbers) -> Solution | None:
        """A last resort, for flows so small beside the rest that they are lost in SCIP's tolerance.

        It holds the smaller flow of every offending pair at zero until none is left, and proves only its gap.
        """
        matrix, upper, bound = self._matrix, numbers.upper, None
        while True:
            self._lp.load(replace(numbers, upper=upper))
            node = self._read(self._lp.solve())
            if node is None or self._fractional(node.values, numbers):
                return None
            bound = node.cost if bound is None else bound
            if not (offending := self._offending(node.values)).size:
                return replace(node, path="milp", gap=relative_gap(node.cost, bound))
            upper = upper.copy()
            upper[matrix.smaller_of(offending, node.values)] = 0

    def _may_beat(self, cost: float, best: Solution | None) -> bool:
        return best is None or cost < best.cost - cost_tolerance(self._matrix.steps) * self.noise

    def _solve_milp(self, numbers: Numbers, offending: Indices) -> Solution | None:
        """Binaries go to the offending pairs, and to all pairs if the offence only moves elsewhere."""
        matrix = self._matrix
        for pairs in (offending, np.arange(len(matrix.firsts))):
            answer = solve_milp(matrix, numbers, pairs, self.mip_gap, self._seed, settings=self._settings)
            if answer is None:
                return self._dive(numbers)
            # With SCIP's choices fixed, the LP breaks ties exactly and clears what SCIP's wider tolerances left.
            lower, upper = numbers.lower.copy(), numbers.upper.copy()
            upper[matrix.smaller_of(pairs, answer.solution)] = 0
            counts = (answer.solution[matrix.integers] / numbers.grains).round()
            lower[matrix.integers] = upper[matrix.integers] = counts * numbers.grains
            self._lp.load(replace(numbers, lower=lower, upper=upper))
            polished = self._read(self._lp.solve())
            if polished and not self._offending(polished.values).size:
                return replace(polished, path="milp", gap=answer.gap)
        if dived := self._dive(numbers):
            return dived
        raise SolverError("SCIP's answer for a window holds only within its tolerance. Check the scale of the values.")
