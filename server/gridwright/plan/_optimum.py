"""One exact plan: the search, its replay with every rule, and what the two prove."""

import math
import time
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from gridwright.engine._benders import Endless, Infeasible, Point
from gridwright.engine._lp import SolverError, Unbounded
from gridwright.plan._binding import binding_limits
from gridwright.plan._buses import Option, Parts
from gridwright.plan._chain import Chain
from gridwright.plan._directed import breaks_pairs, direct
from gridwright.plan._explain import endless
from gridwright.plan._guess import Guess
from gridwright.plan._replay import Replay
from gridwright.scenario._costs import accounts_of, costs_of
from gridwright.scenario._limits import FRONTIERS, Limit, broken_limits
from gridwright.scenario._problem import Design, Notice, Problem
from gridwright.scenario._wiring import BusTypes
from gridwright.sdk import Dispatch, Role, Values

# A gap up to the first is rounding. Beyond the second, slopes of the relaxed problem say little of the true one.
_GAP_NOISE, _NARROW_GAP = 1e-5, 1e-3
_DIRECTED_ATTEMPTS = 4
_TIME_LIMIT = "plan.time_limit_seconds"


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
    """The exact cost of a dispatch that keeps the assets' rules, with the lives of the calendar."""
    shortcomings: list[Notice]
    """The limits that this dispatch breaks. With any, there is no gap."""
    achieved: dict[str, float]
    """For the limits that a frontier may move, the value that the dispatch would just keep."""
    binding_limits: dict[str, float | None]
    buses: BusTypes
    parts: Parts
    guess: Guess
    """For a similar problem."""
    bound: float | None = None
    gap: float | None = None
    remarks: tuple[Notice, ...] = ()
    estimate: float | None = None
    """The objective as typical days gave it."""
    method: str = "optimal"
    held: tuple[str, float] | None = None
    """On a frontier, the key of the limit that moves, and its value."""

    @property
    def notices(self) -> list[Notice]:
        return [*self.shortcomings, *self.remarks]

    @property
    def option(self) -> Option:
        fault = next((f"{own.field}: {own.message}" for own in self.shortcomings), "")
        return Option(self.buses, self.objective, self.stages[-1], self.parts, fault)

    def remarking(self, field: str, message: str) -> "Optimum":
        return replace(self, remarks=(*self.remarks, Notice(field, message)))


@dataclass(frozen=True)
class _Tried:
    found: Optimum
    chain: Chain
    solutions: list[Values]

    @property
    def merit(self) -> tuple[bool, float]:
        return bool(self.found.shortcomings), self.found.objective


class Optimiser:
    def __init__(self, gap: float, deadline: float) -> None:
        self._gap = gap
        self._deadline = deadline

    @property
    def late(self) -> bool:
        return time.monotonic() >= self._deadline

    def solve(self, chain: Chain, *, name_limits: bool) -> Generator[Standing, None, Optimum]:
        """May raise `Infeasible`."""
        try:
            yield from self._search(chain)
        except Unbounded as unbounded:
            raise endless(chain, unbounded) from None
        except Endless as relaxed:
            tried = self._despite(chain, relaxed)
            return self._concluded(tried.found, tried.chain, cut_short=self.late, name_limits=name_limits)
        search = chain.search
        cut_short = self.late and not search.closed(self._gap)
        points = [search.best] if search.best else []
        nearest = search.nearest  # Though it has slack, its design may be far better than the best without.
        if nearest and (
            not points or (cut_short and nearest is not search.best and chain.master.obeys(nearest.values))
        ):
            points.append(nearest)
        if chain.cover == "typical days":
            found = yield from self._on_whole_axis(chain, points[0])
            return self._concluded(found, chain, cut_short=self.late, name_limits=name_limits)

        tried = min((self._replayed(chain, own) for own in points), key=lambda own: own.merit)
        found = _with_bound(tried.found, chain)
        if (found.gap is None or found.gap > _NARROW_GAP) and not self.late and breaks_pairs(chain, points[0]):
            with suppress(Infeasible, Endless, Unbounded, SolverError):
                tried = min(tried, self._directed(chain.problem, tried.solutions), key=lambda own: own.merit)
                found = _with_bound(tried.found, chain)
        proved = found.gap is not None and found.gap <= max(2 * self._gap, _GAP_NOISE)
        if found.gap is not None and not proved and not cut_short:
            said = "It was sized with commitment, either-or rules or parts of a bill relaxed, and then costed in full."
            found = found.remarking(
                "plan.gap", f"the design is proved only to within {100 * found.gap:.3g}% of the best. {said}"
            )
        cut_short |= self.late and not proved  # The replay was hurried, or no directions were tried.
        return self._concluded(found, tried.chain, cut_short=cut_short, name_limits=name_limits)

    def _search(self, chain: Chain) -> Iterator[Standing]:
        search = chain.search
        for _ in search.run(self._gap, self._deadline):
            bound = chain.in_money(search.bound) if search.bound > -math.inf else None
            best = chain.in_money(search.best.cost) if search.best else None
            yield Standing(bound, best, None if bound is None or best is None else chain.gap(best, bound))

    def _concluded(self, found: Optimum, chain: Chain, *, cut_short: bool, name_limits: bool) -> Optimum:
        """With the limits that bind, and with what the time limit left undone."""
        if cut_short:
            proved = "no gap proved" if found.gap is None else f"a gap of {100 * found.gap:.3g}%"
            return found.remarking(_TIME_LIMIT, f"time ran out with {proved}. More time may give a cheaper plan.")
        if not name_limits:
            return found
        binding = binding_limits(chain, self._gap, self._deadline)
        sure = found.gap is not None and found.gap <= max(_NARROW_GAP, self._gap)
        found = replace(found, binding_limits=binding.worth if sure else dict.fromkeys(binding.worth))
        for field in binding.unsolved:
            found = found.remarking(field, "it is not known whether this limit binds: the solver failed beyond it.")
        if unchecked := " or ".join(binding.unchecked):
            return found.remarking(_TIME_LIMIT, f"time ran out before it was known whether {unchecked} binds.")
        return found

    def _despite(self, chain: Chain, relaxed: Endless) -> _Tried:
        """The relaxed cost falls without end. Only if it does with either-or rules kept is no design best."""
        start = chain.search.first_boxed
        if start is None or chain.cover != "axis" or not breaks_pairs(chain, relaxed.point):
            raise endless(chain, relaxed) from None
        try:
            tried = self._directed(chain.problem, self._replayed(chain, start).solutions)
        except (Endless, Unbounded) as directed:
            raise endless(chain, directed) from None
        said = (
            "no bound is proved, and a better design may exist: the prices reward flows that go both ways at once, so "
            "the relaxed cost has no least value. The design is the best for one true schedule's directions."
        )
        return replace(tried, found=tried.found.remarking("plan.gap", said))

    def _directed(self, problem: Problem, solutions: list[Values]) -> _Tried:
        chain = Chain(problem)
        direct(chain, solutions)
        for left in reversed(range(_DIRECTED_ATTEMPTS)):
            try:
                for _ in self._search(chain):
                    pass
                point = chain.search.best or chain.search.nearest
            except Endless as relaxed:
                if not breaks_pairs(chain, point := relaxed.point):
                    raise
            if point is None or not breaks_pairs(chain, point):
                break
            direct(chain, [own.solution for own in point.responses], idle_too=left == 1)
        if point is None:
            raise Infeasible
        return self._replayed(chain, point)

    def _on_whole_axis(self, typical: Chain, point: Point) -> Generator[Standing, None, Optimum]:
        chain, estimate = Chain(typical.problem), typical.in_money(point.cost)
        chain.hold_sizes(typical.stages_at(point))
        with suppress(Infeasible, Endless, SolverError):  # The replay then names the limit that the design breaks.
            for _ in self._search(chain):
                yield Standing(None, None, None)
        if (best := chain.search.best or chain.search.nearest) is None:
            raise Infeasible
        found = replace(self._replayed(chain, best).found, estimate=estimate)
        said = f"they put the objective at {estimate:,.2f}, and prove no bound. "
        said += f"The whole series gives {found.objective:,.2f}"
        if found.shortcomings:
            return found.remarking("plan.typical_days", f"{said}, with a limit broken. Take more of them, or none.")
        error = f", so they are {100 * (estimate / found.objective - 1):+z.2f}% off" if found.objective else ""
        return found.remarking("plan.typical_days", f"{said}{error}.")

    def _replayed(self, chain: Chain, point: Point) -> _Tried:
        problem, stages, replay = chain.problem, chain.stages_at(point), Replay(chain, self._deadline)
        dispatches = replay.dispatches(point)
        costs = costs_of(accounts_of(problem, stages, dispatches, worn=False, baseline=False))
        lead = "on the whole series and with every rule, the planned design breaks this limit:"
        short = [Notice(own.field, f"{lead} {own.message}") for own in broken_limits(problem, stages, dispatches)]
        if not replay.closed:
            short.append(Notice("assets", "with every rule, the plan's stores do not end where they began."))
        achieved = {limit.key: _worst(limit, problem, stages, dispatches) for limit in FRONTIERS.values()}
        objective = costs.net_present if problem.yearly else costs.total_per_year
        years = [(year.weight, year, design) for year, design in zip(problem.stages, stages, strict=True)]
        parts = Parts.of(objective, years, sum(own.kwh_per_year(Role.LOSS) for own in dispatches) / len(dispatches))
        found = Optimum(stages, objective, short, achieved, {}, problem.bus_types, parts, Guess.at(chain, point))
        return _Tried(found, chain, replay.solutions)


def _with_bound(found: Optimum, chain: Chain) -> Optimum:
    if chain.model.disclaimers or chain.search.bound == -math.inf:
        return replace(found, remarks=tuple(chain.model.disclaimers))
    bound = chain.in_money(chain.search.bound)
    if found.shortcomings:
        return replace(found, bound=bound)
    gap = chain.gap(found.objective, bound)
    if bound > found.objective and gap > _GAP_NOISE:
        said = "a plugin's model costs more than its own bill or expenses, so the plan proves no bound."
        return found.remarking("assets", said)
    return replace(found, bound=min(bound, found.objective), gap=gap)


def _worst(limit: Limit, problem: Problem, stages: list[Design], dispatches: list[Dispatch]) -> float:
    return max(limit.achieved(*year) or 0.0 for year in zip(problem.stages, stages, dispatches, strict=True))
