"""The `optimal` and `frontier` planners: the least cost over the whole series, with a proof of how near it is."""

import math
import time
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from gridwright._errors import refuse
from gridwright.engine._benders import Endless, Infeasible, Point
from gridwright.engine._lp import SolverError, Unbounded
from gridwright.plan._binding import binding_limits
from gridwright.plan._chain import Chain, Cover
from gridwright.plan._explain import endless, infeasible, reach
from gridwright.plan._replay import Replay
from gridwright.scenario._costs import costs_of
from gridwright.scenario._limits import FRONTIERS, LPSP, Limit, broken_limits
from gridwright.scenario._problem import Design, Notice, Problem
from gridwright.sdk import Dispatch, InputError

# A gap up to this is rounding, and no reason for a warning.
_GAP_NOISE = 1e-5
# The far end of a frontier stays this share of its length inside what is possible, where the cost has no slope.
_INSIDE = 1e-4


@dataclass(frozen=True)
class Standing:
    """Of the search for one design, on the relaxed windows."""

    bound: float | None
    best: float | None
    gap: float | None


@dataclass(frozen=True)
class Optimum:
    stages: list[Design]
    objective: float
    """The exact cost of a dispatch that keeps every rule."""
    bound: float | None
    gap: float | None
    binding_limits: dict[str, float | None]
    notices: list[Notice]
    estimate: float | None = None
    """The objective as typical days gave it."""
    method: str = "optimal"
    held: tuple[str, float] | None = None
    """On a frontier, the key of the limit that moves, and its value."""
    achieved: dict[str, float] = field(default_factory=dict)
    """For the limits that a frontier may move, the value that the dispatch would just keep."""


class ExactPlanner:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._plan = plan = problem.scenario.plan
        self._deadline = time.monotonic() + (plan.time_limit_seconds or math.inf)
        self._cover: Cover = "typical days" if plan.typical_days else "axis"

    def plan(self) -> Iterator[Standing | Optimum | Notice]:
        best = yield from self._cheapest(Chain(self._problem, self._cover))
        if "optimal" in self._plan.methods:
            yield best
        if "frontier" in self._plan.methods:
            yield from self._frontier(best)

    def _cheapest(self, chain: Chain) -> Generator[Standing, None, Optimum]:
        """Penalties that rise without end only suggest that there is no design. A search without money settles it."""
        with suppress(Infeasible, SolverError):
            return (yield from self._solve(chain))
        if failure := infeasible(self._problem, self._deadline):
            raise failure
        chain.search.allow_higher_penalties()
        try:
            return (yield from self._solve(chain))
        except Infeasible:
            cause = "the limits can only just be kept, at a cost so steep that no best design was found"
            raise refuse(InputError("limits", cause, "Relax them a little."), reason="INFEASIBLE") from None

    @property
    def _late(self) -> bool:
        return time.monotonic() >= self._deadline

    def _frontier(self, cheapest: Optimum) -> Iterator[Standing | Optimum | Notice]:
        """Every point keeps the cuts of those before it."""
        problem, limit, count = self._problem, FRONTIERS[self._plan.frontier.against], self._plan.frontier.points
        most = cheapest.achieved[limit.key]
        yield replace(cheapest, method="frontier", held=(limit.key, most))
        far = reach(problem.with_limits(**{limit.key: 0.0}), limit, self._cover, self._deadline) if most else None
        if not self._late and (far is None or far.value >= most * (1 - _INSIDE)):
            advice = "Set limits.max_lpsp to the most that you would shed." if limit is LPSP else "Trade another."
            said = f"no design has less {limit.what} than the cheapest, {limit.text(most, problem)}."
            yield Notice("plan.frontier.against", f"{said} So the frontier is one point. {advice}")
            return
        least = far.value + _INSIDE * (most - far.value) if far and far.value > _INSIDE * 1e-5 * most else 0.0
        chain = None
        for done, value in enumerate(np.linspace(most, least, count)[1:].tolist(), 1):
            if self._late:
                yield Notice("plan.time_limit_seconds", f"time ran out after {done} of {count} points of the frontier.")
                return
            chain = chain or Chain(problem.with_limits(**{limit.key: most}), self._cover)
            chain.hold(limit, value)
            try:
                point = yield from self._solve(chain)
            except (Infeasible, SolverError):
                said = f"it ends after {done} of {count} points: no design was found at {limit.text(value, problem)}."
                yield Notice("plan.frontier", said)
                return
            yield replace(point, method="frontier", held=(limit.key, value))

    def _search(self, chain: Chain) -> Iterator[Standing]:
        search = chain.search
        try:
            for _ in search.run(self._plan.gap, self._deadline):
                bound = chain.in_money(search.bound) if search.bound > -math.inf else None
                best = chain.in_money(search.best.cost) if search.best else None
                yield Standing(bound, best, None if bound is None or best is None else chain.gap(best, bound))
        except (Endless, Unbounded) as found:
            raise endless(chain, found) from None

    def _solve(self, chain: Chain) -> Generator[Standing, None, Optimum]:
        yield from self._search(chain)
        search, binding, timed_out = chain.search, binding_limits(chain), self._late
        points = [own for own in (search.best, search.nearest if timed_out or not search.best else None) if own]
        points = [
            own for own in dict.fromkeys(points) if own is search.best or chain.master.obeys(own.values)
        ] or points
        if self._cover == "typical days":
            return (yield from self._on_whole_axis(chain, points[0], binding))
        found = min((self._replayed(chain, own) for own in points), key=lambda own: (bool(own.notices), own.objective))
        notices = [*found.notices, *chain.model.disclaimers]
        bound = chain.in_money(search.bound) if search.bound > -math.inf and not chain.model.disclaimers else None
        gap = None if bound is None or found.notices else chain.gap(found.objective, bound)
        if gap is not None and bound is not None and bound > found.objective and gap > _GAP_NOISE:
            said = "a plugin's model costs more than its own bill or expenses, so the plan proves no bound."
            notices, bound, gap = [*notices, Notice("assets", said)], None, None
        if timed_out and not search.closed(self._plan.gap):
            proved = "no gap proved" if gap is None else f"a gap of {100 * gap:.3g}%"
            notices.append(Notice("plan.time_limit_seconds", f"time ran out with {proved}."))
            binding = {}
        elif gap is not None and gap > max(2 * self._plan.gap, _GAP_NOISE):
            said = (
                f"the design is proved only to within {100 * gap:.3g}% of the best. It was sized with commitment, "
                "either-or rules or parts of a bill relaxed, which gives the bound, and then costed in full."
            )
            notices.append(Notice("plan.gap", said))
        bound = None if bound is None else min(bound, found.objective) if gap is not None else bound
        return replace(found, bound=bound, gap=gap, binding_limits=binding, notices=notices)

    def _on_whole_axis(
        self, typical: Chain, point: Point, binding: dict[str, float | None]
    ) -> Generator[Standing, None, Optimum]:
        chain, estimate = Chain(typical.problem), typical.in_money(point.cost)
        chain.hold_sizes(typical.stages_at(point))
        with suppress(Infeasible):  # The replay then names the limit that the design breaks.
            yield from self._search(chain)
        if (best := chain.search.best or chain.search.nearest) is None:
            raise Infeasible
        found = self._replayed(chain, best)
        error = f", which is {100 * (estimate / found.objective - 1):+.2g}% off" if found.objective else ""
        said = f"they put the objective at {estimate:,.2f}{error}. The whole series gives {found.objective:,.2f}."
        notices = [*found.notices, Notice("plan.typical_days", f"{said} They prove no bound.")]
        return replace(found, estimate=estimate, binding_limits=binding, notices=notices)

    def _replayed(self, chain: Chain, point: Point) -> Optimum:
        """With a notice for each way in which the dispatch falls short."""
        problem, stages, replay = chain.problem, chain.stages_at(point), Replay(chain, self._deadline)
        dispatches = replay.dispatches(point)
        costs, _ = costs_of(problem, stages, dispatches)
        lead = "on the whole series and with every rule, the planned design breaks this limit:"
        notices = [Notice(own.field, f"{lead} {own.message}") for own in broken_limits(problem, stages, dispatches)]
        if not replay.closed:
            notices.append(Notice("assets", "with every rule, the plan's stores do not end where they began."))
        achieved = {limit.key: _worst(limit, problem, stages, dispatches) for limit in FRONTIERS.values()}
        objective = costs.net_present if self._plan.stages == "yearly" else costs.total_per_year
        return Optimum(stages, objective, None, None, {}, notices, achieved=achieved)


def _worst(limit: Limit, problem: Problem, stages: list[Design], dispatches: list[Dispatch]) -> float:
    return max(limit.achieved(*year) or 0.0 for year in zip(problem.stages, stages, dispatches, strict=True))
