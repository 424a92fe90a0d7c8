"""Benders decomposition: the master proposes, every window answers with a cut, until bound and best cost meet."""

import math
import time
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridwright.engine._master import Choice, Master, Proposal, Row
from gridwright.engine._pattern import INFINITY
from gridwright.engine._piece import Piece, Response
from gridwright.sdk import Values

_RAISE = 10.0
_DAMPING = 0.5
_DAMPED_ABOVE_GAP = 1e-2
_ROUGH_GAP = 1e-2
_RELAXED_GAP = 1e-4
_SLACK_NOISE = 1e-8
_CUT_NOISE = 1e-8
_COST_NOISE = 1e-10
# Past the deadline, a search that has no design yet may take this much more to find one.
_OVERTIME_ROUNDS, _OVERTIME_SECONDS = 12, 1.0
_MOST_APPROACH_ROUNDS = 150
_FIRST_TRUST, _MOST_TRUST, _WIDEN, _NARROW = 0.05, 1e3, 2.0, 0.8
_TRUSTED_GAP = 1e-6
_STEEPEST, _FLATTEST = 1e2, 1e-10


class Infeasible(Exception):
    """The master has no solution, or slack remains at the highest penalty, which only suggests that there is none."""


class Endless(Exception):
    """The cost falls without end as these columns of the master grow."""

    def __init__(self, columns: NDArray[np.bool_], point: "Point") -> None:
        super().__init__()
        self.columns = columns
        self.point = point


@dataclass(frozen=True, eq=False)
class Point:
    values: Values
    responses: list[Response]
    cost: float
    """With penalties."""
    slack: Values
    """By link, weighted as the windows' costs are. Zero where it is only noise."""


@dataclass
class _Descent:
    clean: float
    """The least cost of a point with no slack."""
    centre: Point | None = None
    learning: bool = True
    """The last point gave a cut that the master's proposal broke."""
    stalled: bool = False
    """The proposal itself gave none, so it is the optimum."""
    overtime: int = 0


class Search:
    """Penalties start low, where cuts are informative, and are raised while slack is worth its price.

    A penalised window is a relaxation of the true one, so cuts and bound stay valid when they rise.
    """

    def __init__(
        self, master: Master, pieces: Sequence[Piece], penalties: Values, most_penalty: float, unit: float, seed: int
    ) -> None:
        self._master, self._pieces, self._unit, self._seed = master, pieces, unit, seed
        self._penalties, self._most_penalty = penalties, most_penalty
        self._weights = master.cost[master.own_columns :]
        self._noise = _COST_NOISE * unit * max(1.0, float(self._weights.sum()))
        self._penalise()
        self._restart()

    def _restart(self) -> None:
        self.bound = -math.inf
        self.best: Point | None = None
        """Keeps every rule of the master, with no slack."""
        self.nearest: Point | None = None
        """The cheapest point of the latest descent, with slack or without."""
        self.first_boxed: Point | None = None
        """The best point of the first box that was too small."""
        self.proposals: list[Proposal] = []
        """The master's last: of its LP, and with the best choice held if it has any to make."""

    def approach(self, guess: Values, radius: Values, gap: float, deadline: float) -> None:
        """Gathers cuts on the way from a guess to the optimum, in a moving region of trust. It proves nothing.

        With many sizes `run` alone spends most rounds far off, where cuts teach little and windows take many pivots.
        """
        centre, trust = None, _FIRST_TRUST
        for _ in range(_MOST_APPROACH_ROUNDS):
            proposal = self._master.propose_near(centre.values if centre else guess, trust * radius)
            if time.monotonic() >= deadline or (proposal is None and trust > _MOST_TRUST):
                return
            if proposal is None:
                trust *= _WIDEN**2
                continue
            values, held = proposal.values, proposal.boxed.any()
            if centre and self._near(centre.cost, proposal.cost, gap):
                if not held:
                    return
                trust *= _WIDEN**2
                continue
            if centre and not self._near(centre.cost, proposal.cost, _TRUSTED_GAP):
                values = centre.values + _DAMPING * (values - centre.values)
            point, cuts = self._evaluate(values, proposal)
            self._master.add(cuts)
            if point is None:
                return
            self._master.add(self._walls(point, proposal))
            if centre is None:
                centre, trust = point, 1.0
            elif point.cost < centre.cost:
                trust *= _WIDEN if held and centre.cost - point.cost > (centre.cost - proposal.cost) / 4 else 1
                centre = point
            elif point.cost - centre.cost > (centre.cost - proposal.cost) / 2:
                trust *= _NARROW

    def run(self, gap: float, deadline: float) -> Iterator[None]:
        """Yields after each round. It keeps the cuts of earlier runs, so the master's bounds may change in between."""
        self._restart()
        discrete = self._master.discrete
        while not (yield from self._descend((), max(gap, _RELAXED_GAP) if discrete else gap, deadline)):
            self._raise_penalties()
        relaxed, tried = self.nearest, dict[Choice, bool]()
        while discrete and not self.closed(gap) and time.monotonic() < deadline:
            choice = self._choose(gap / 4, deadline - time.monotonic())
            if tried.get(choice) or self.closed(gap):
                break
            if choice in tried:  # Even with all its cuts it looks best, so its slack is too cheap.
                yield from self._descend(choice, gap / 2, deadline)
                self._raise_penalties()
            tried[choice] = yield from self._descend(choice, gap / 2, deadline)
        if discrete and relaxed and not self.closed(gap) and time.monotonic() >= deadline:
            yield from self._make_do(relaxed, gap, deadline)
        yield

    def _choose(self, gap: float, seconds: float) -> Choice:
        if (chosen := self._master.choose(gap, self._seed, seconds, in_box=self.bound == -math.inf)) is None:
            raise Infeasible
        self.bound = max(self.bound, chosen[1])
        return chosen[0]

    def _make_do(self, relaxed: Point, gap: float, deadline: float) -> Iterator[None]:
        """Out of time: more of everything is likely to serve the load, unless a limit forbids it."""
        for how in (np.ceil, np.floor):
            if self._master.propose(choice := self._master.rounded(relaxed.values, how)):
                yield from self._descend(choice, gap, deadline)
                if self.best:
                    return
        if not self.best:
            yield from self._descend(self._choose(_ROUGH_GAP, _OVERTIME_SECONDS), gap, deadline)

    def allow_higher_penalties(self) -> None:
        """For a problem that seemed infeasible, and is known not to be."""
        self._most_penalty *= _RAISE**3

    def closed(self, gap: float) -> bool:
        return self.best is not None and self._near(self.best.cost, self.bound, gap)

    def _near(self, cost: float, bound: float, gap: float) -> bool:
        return cost < math.inf and cost - bound <= gap * abs(cost) + self._noise

    def _descend(self, choice: Choice, gap: float, deadline: float) -> Generator[None, None, bool]:
        """Solves the LP with a choice held. False if it ends on a point with slack."""
        descent = _Descent(clean=self.best.cost if choice and self.best else math.inf)
        while (proposal := self._propose(choice)) is not None:
            boxed, floor, centre = proposal.boxed.any(), proposal.cost, descent.centre
            if not boxed and not choice:
                self.bound, self.proposals = max(self.bound, floor), [proposal]
            if centre is not None:
                self.nearest = centre
                if choice and centre is self.best:
                    self.proposals[1:] = [proposal]
                descent.overtime += time.monotonic() >= deadline
                if descent.overtime > _OVERTIME_ROUNDS * (descent.clean == math.inf):
                    break
                if not boxed and self._near(descent.clean, floor, gap):
                    break
                paid = float(centre.slack @ self._penalties)
                if not boxed and (descent.stalled or centre.cost - floor < paid / 10):
                    return not paid
                if boxed and (descent.stalled or self._near(centre.cost, floor, _ROUGH_GAP)):
                    self.first_boxed = self.first_boxed or centre
                    if not self._master.grow(proposal.boxed):
                        raise Endless(proposal.boxed, centre)
                    if paid and self._penalties[centre.slack > 0].min() < self._most_penalty:
                        return False  # It may be cheap slack that makes the box bind.
                    descent.stalled = False
                    continue
            self._step(descent, proposal)
            yield
        return True

    def _step(self, descent: _Descent, proposal: Proposal) -> None:
        """Far from the optimum the master swings between extremes, and cuts from halfway there teach it more."""
        centre, values = descent.centre, proposal.values
        if centre is not None and descent.learning and not self._near(centre.cost, proposal.cost, _DAMPED_ABOVE_GAP):
            values = centre.values + _DAMPING * (values - centre.values)
        point, cuts = self._evaluate(values, proposal)
        self._master.add(cuts)
        descent.stalled, descent.learning = values is proposal.values and not cuts, bool(cuts)
        if point is None:
            return
        if centre is None or point.cost < centre.cost or descent.stalled:
            descent.centre = point
        if not point.slack.any():
            descent.clean = min(descent.clean, point.cost)
            if self._master.obeys(values) and (self.best is None or point.cost < self.best.cost):
                self.best = point

    def _propose(self, choice: Choice) -> Proposal | None:
        """`None` if the choice leaves no solution."""
        if (proposal := self._master.propose(choice)) is None and not choice:
            raise Infeasible
        return proposal

    def _evaluate(self, values: Values, proposal: Proposal) -> tuple[Point | None, list[Row]]:
        """Gives only the cuts that the proposal breaks, and no point if a window has no answer."""
        neighbours = zip(self._pieces, [None, *self._pieces], strict=False)
        responses = [piece.respond(values[piece.columns], before) for piece, before in neighbours]
        cuts: list[Row] = []
        for column, (piece, own) in enumerate(zip(self._pieces, responses, strict=True), self._master.own_columns):
            # A steep cut is scaled down, or the master would have to meet it to more digits than it has.
            scale = max(1.0, float(np.abs(own.slopes).max(initial=0)) / _STEEPEST)
            slopes = np.where(np.abs(own.slopes) > _FLATTEST * scale, own.slopes, 0) / scale
            side = own.cost / scale - float(slopes @ own.given)
            broken_by = side + slopes @ proposal.values[piece.columns] - proposal.values[column] / scale
            if own.solution is None:
                cuts.append((piece.terms(-slopes), side, INFINITY))
            elif broken_by > _CUT_NOISE * self._unit:
                cuts.append(([(column, 1 / scale), *piece.terms(-slopes)], side, INFINITY))
        if any(own.solution is None for own in responses):
            return None, cuts
        own_columns = slice(self._master.own_columns)
        cost = self._master.cost[own_columns] @ values[own_columns] + self._weights @ [own.cost for own in responses]
        slack = np.array([own.slack for own in responses]).reshape(len(responses), len(self._penalties))
        return Point(
            values, responses, float(cost), self._weights @ (slack * (slack > _SLACK_NOISE * self._unit))
        ), cuts

    def _walls(self, point: Point, proposal: Proposal) -> list[Row]:
        """Those that the proposal is beyond."""
        rows: list[Row] = []
        for piece, response in zip(self._pieces, point.responses, strict=True):
            for wall in piece.walls(response):
                side = wall.cost - float(wall.slopes @ wall.given)
                if side + wall.slopes @ proposal.values[piece.columns] > _CUT_NOISE * self._unit:
                    slopes = np.where(np.abs(wall.slopes) > _FLATTEST, wall.slopes, 0)
                    rows.append((piece.terms(-slopes), side, INFINITY))
        return rows

    def _raise_penalties(self) -> None:
        assert self.nearest is not None
        used = self.nearest.slack > 0
        if used.any() and self._penalties[used].min() >= self._most_penalty:
            raise Infeasible
        self._penalties = np.where(used, np.minimum(self._penalties * _RAISE, self._most_penalty), self._penalties)
        self._penalise()

    def _penalise(self) -> None:
        for piece in self._pieces:
            piece.penalise(self._penalties)
