"""The `optimal` and `frontier` planners: the least cost over the whole series, with a proof of how near it is."""

import math
import time
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridwright._errors import refuse
from gridwright.engine._benders import Infeasible
from gridwright.engine._lp import SolverError
from gridwright.plan._chain import Chain, Cover
from gridwright.plan._explain import infeasible, reach
from gridwright.plan._guess import Guess, approach
from gridwright.plan._optimum import Optimiser, Optimum, Standing
from gridwright.scenario._limits import FRONTIERS, LPSP, Limit
from gridwright.scenario._problem import Notice, Problem
from gridwright.sdk import InputError

# The far end of a frontier stays this share of its length inside what is possible, where the cost has no slope.
_INSIDE = 1e-4


class ExactPlanner:
    def __init__(self, problem: Problem, guess: Guess | None = None) -> None:
        self._problem = problem
        self._guess = guess
        self._plan = plan = problem.scenario.plan
        self._deadline = time.monotonic() + (plan.time_limit_seconds or math.inf)
        self._optimiser = Optimiser(plan.gap, self._deadline)
        self._cover: Cover = "typical days" if plan.typical_days else "axis"

    def plan(self) -> Iterator[Standing | Optimum | Notice]:
        best = yield from self._cheapest(Chain(self._problem, self._cover))
        if "optimal" in self._plan.methods:
            yield best
        if "frontier" in self._plan.methods:
            yield from self._frontier(best)

    def _cheapest(self, chain: Chain) -> Generator[Standing, None, Optimum]:
        """Penalties that rise without end only suggest that there is no design. A search without money settles it."""
        approach(chain, self._plan.gap, self._deadline, self._guess)
        with suppress(Infeasible, SolverError):
            return (yield from self._optimiser.solve(chain, name_limits=True))
        if failure := infeasible(self._problem, self._deadline):
            raise failure
        chain.search.allow_higher_penalties()
        try:
            return (yield from self._optimiser.solve(chain, name_limits=True))
        except Infeasible:
            if self._cover == "typical days":
                cause = (
                    "a design keeps the limits on the whole series, but these days give none. "
                    "On them, stores must end each day where they began it"
                )
                fault = InputError("plan.typical_days", cause, "Remove this key.")
            else:
                cause = "the limits can only just be kept, at a cost so steep that no best design was found"
                fault = InputError("limits", cause, "Relax them a little.")
            raise refuse(fault, reason="INFEASIBLE") from None

    def _frontier(self, cheapest: Optimum) -> Iterator[Standing | Optimum | Notice]:
        """Every point keeps the cuts of those before it."""
        problem, limit, count = self._problem, FRONTIERS[self._plan.frontier.against], self._plan.frontier.points
        most = cheapest.achieved[limit.key]
        yield replace(cheapest, method="frontier", held=(limit.key, most))
        far = reach(problem.with_limits(**{limit.key: 0.0}), limit, self._cover, self._deadline) if most else None
        if not self._optimiser.late and (far is None or far.value >= most * (1 - _INSIDE)):
            advice = "Set limits.max_lpsp to the most that you would shed." if limit is LPSP else "Trade another."
            said = f"no design has less {limit.what} than the cheapest, {limit.text(most, problem)}."
            yield Notice("plan.frontier.against", f"{said} So the frontier is one point. {advice}")
            return
        least = far.value + _INSIDE * (most - far.value) if far and far.value > _INSIDE * 1e-5 * most else 0.0
        chain = None
        for done, value in enumerate(np.linspace(most, least, count)[1:].tolist(), 1):
            if self._optimiser.late:
                yield Notice("plan.time_limit_seconds", f"time ran out after {done} of {count} points of the frontier.")
                return
            if chain is None:
                chain = Chain(problem.with_limits(**{limit.key: most}), self._cover)
                approach(chain, self._plan.gap, self._deadline, cheapest.guess)
            chain.hold(limit, value)
            try:
                point = yield from self._optimiser.solve(chain, name_limits=False)
            except (Infeasible, SolverError):
                said = f"it ends after {done} of {count} points: no design was found at {limit.text(value, problem)}."
                yield Notice("plan.frontier", said)
                return
            yield self._on_frontier(point, limit, value)

    def _on_frontier(self, point: Optimum, limit: Limit, value: float) -> Optimum:
        """A design that misses the moving limit once it keeps every rule stands where it truly is, with no bound."""
        point, achieved = replace(point, method="frontier", held=(limit.key, value)), point.achieved[limit.key]
        own_limit = limit.value(self._problem)
        others = [own for own in point.shortcomings if own.field != limit.field]
        if others == point.shortcomings or (own_limit is not None and achieved > own_limit):
            return point
        planned, had = (limit.text(own, self._problem) for own in (value, achieved))
        said = (
            f"it was sized for {planned}, but on the whole series and with every rule it needs {had}, and stands there."
        )
        point = replace(point, held=(limit.key, achieved), shortcomings=others, bound=None)
        return point.remarking("plan.frontier", said)
