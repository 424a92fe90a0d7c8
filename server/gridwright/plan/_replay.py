"""Turns a point of the relaxed search into a dispatch that keeps every rule, and so has a true cost."""

import time
from dataclasses import dataclass

import numpy as np

from gridwright.engine._benders import Point
from gridwright.engine._objective import SCALE
from gridwright.engine._piece import Piece, Response
from gridwright.engine._reduced import Reduction
from gridwright.engine._refusals import no_dispatch
from gridwright.engine._solver import INTEGRALITY, WindowSolver
from gridwright.engine._survey import mip_gap
from gridwright.plan._chain import Chain
from gridwright.plan._spans import Span
from gridwright.scenario._problem import Problem
from gridwright.sdk import Dispatch, Values

# What it costs to miss the plan's values, as multiples of the search's first penalties.
_MISS, _MISS_CYCLE, _SHED = 20.0, 100.0, 500.0
_OVER_PRICE, _NO_PRICE = 2.0, 1e-3
_MOST_LAPS = 3
_NOISE = 1e-8
_HURRIED_GAP = 1.0
# The bound comes from the relaxation, so a window need only be good, not proved.
_PATIENCE = 30


@dataclass(frozen=True)
class _Played:
    given: Values
    flows: Values
    ends: Values
    solution: Values


class Replay:
    """Windows whose relaxed answer keeps every rule stand. Others are solved in turn, from the state reached."""

    def __init__(self, chain: Chain, deadline: float) -> None:
        self._chain = chain
        self._deadline = deadline
        self._noise = _NOISE * chain.unit
        self._starts, self._ends = chain.outline.places("start"), chain.outline.places("end")
        self._cyclic = np.array(chain.outline.cyclic, dtype=bool)
        self._solvers: dict[Reduction, WindowSolver] = {}
        self.closed = True
        """Whether every store ended where it began."""
        self.solutions: list[Values] = []
        """For each piece of each stage."""

    def dispatches(self, point: Point) -> list[Dispatch]:
        chain, responses = self._chain, iter(point.responses)
        return [
            self._year(year, spans, [(piece, next(responses)) for piece in pieces])
            for year, spans, pieces in zip(chain.problem.stages, chain.spans, chain.pieces, strict=True)
        ]

    def _year(self, year: Problem, spans: list[Span], planned: list[tuple[Piece, Response]]) -> Dispatch:
        played: dict[int, _Played] = {}
        first = planned[0][1].given[self._starts]
        for _ in range(_MOST_LAPS):
            state = first
            for at, (piece, response) in enumerate(planned):
                given, last = response.given.copy(), at == len(planned) - 1
                given[self._starts] = state
                if last:
                    given[self._ends] = np.where(self._cyclic, first, given[self._ends])
                if at not in played or not self._same(played[at].given, given):
                    played[at] = self._play(piece, response, given, last, year.stamp(spans[at].first_step))
                state = played[at].ends
            if self._same(state[self._cyclic], first[self._cyclic]):
                break
            first = np.where(self._cyclic, state, first)
        else:
            self.closed = False
        self.solutions += [own.solution for own in played.values()]
        flows = np.hstack([own.flows for own in played.values()])
        flows[np.abs(flows) <= self._noise] = 0
        return Dispatch(axis=year.axis, flows=dict(zip(self._chain.outline.window.flows, flows, strict=True)))

    def _same(self, first: Values, second: Values) -> bool:
        return bool((np.abs(first - second) <= 10 * self._noise).all())

    def _play(self, piece: Piece, response: Response, given: Values, last: bool, stamp: str) -> _Played:
        solution, pattern = response.solution, piece.reduction
        if not (
            solution is not None
            and self._same(response.given, given)
            and (response.slack <= self._noise).all()
            and (pattern.overlap(solution) <= self._noise).all()
            and (not pattern.integers.size or pattern.fractions(solution, piece.grains(given)).max() <= INTEGRALITY)
        ):
            solution = self._solve(piece, given, last, stamp)
        whole, linked = piece.expand(given, solution), piece.linked
        flows = linked.flows(piece.parameters, whole).reshape(-1, pattern.steps)
        return _Played(given, flows, linked.ends(piece.parameters, whole)[0], solution)

    def _solve(self, piece: Piece, given: Values, last: bool, stamp: str) -> Values:
        chain, pattern = self._chain, piece.reduction
        penalties = _MISS * chain.penalties
        penalties[self._ends] = self._cyclic * (_MISS_CYCLE if last else _MISS) * chain.penalties[self._ends]
        if chain.search.proposals:  # A monthly sum is worth keeping only as far as it has a price.
            sums, weight = chain.outline.places("sum"), chain.weights[piece]
            prices = np.abs(chain.search.proposals[-1].prices[piece.columns[sums]]) / weight
            penalties[sums] = np.minimum(penalties[sums], _OVER_PRICE * prices + _NO_PRICE)
        penalties[chain.shedding] = _SHED * chain.penalties.max()
        cost = SCALE * (piece.costs(penalties) + piece.ties * chain.problem.axis.step_hours)
        numbers = piece.reducer.at(given, cost, piece.grains(given), 100 * self._noise).numbers
        numbers.upper[pattern.slack[np.isin(piece.linked.link_of_slack, self._starts)]] = 0

        if pattern not in self._solvers:
            gap, seed = mip_gap(piece.linked.window), chain.problem.scenario.seed
            self._solvers[pattern] = WindowSolver(pattern, mip_gap=gap, seed=seed, patience=_PATIENCE)
        solver = self._solvers[pattern]
        if time.monotonic() >= self._deadline:
            solver.mip_gap = _HURRIED_GAP
        if (solution := next(solver.solve([numbers], chain.unit))) is None:
            raise no_dispatch(stamp)
        return solution.values
