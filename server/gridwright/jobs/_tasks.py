"""What workers run. Each task keeps its compiled window from item to item."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from gridwright._errors import Failure
from gridwright.evaluate._score import Score, score
from gridwright.operate._operator import Operator, operator_for
from gridwright.operate._report import Report
from gridwright.plan._buses import Option
from gridwright.plan._daily import DailyPlanner
from gridwright.plan._days import Day
from gridwright.plan._genetic import Evolved, Generation, GeneticPlanner
from gridwright.plan._guess import Guess
from gridwright.plan._optimal import ExactPlanner
from gridwright.plan._optimum import Optimum, Standing
from gridwright.plan._sizing_window import Planned, Unserved
from gridwright.scenario._problem import Design, Notice, Problem
from gridwright.scenario._wiring import BusTypes
from gridwright.sdk import Dispatch, Flow, Metric, TimeAxis
from gridwright.store._codec import Blob


@dataclass
class PlanDays:
    problem: Problem

    @cached_property
    def _planner(self) -> DailyPlanner:
        return DailyPlanner(self.problem)

    def __call__(self, days: Sequence[Day]) -> list[Planned | Unserved]:
        return self._planner.plan(days)


@dataclass
class PlanExactly:
    problem: Problem

    def __call__(self) -> Iterator[Standing | Optimum | Notice]:
        return ExactPlanner(self.problem).plan()


@dataclass
class PlanGenetically:
    problem: Problem

    def __call__(self) -> Iterator[Generation | Evolved]:
        return GeneticPlanner(self.problem).plan()


@dataclass(frozen=True)
class NoDesign:
    buses: BusTypes
    failure: Failure

    @property
    def option(self) -> Option:
        return Option(self.buses, fault=self.failure.message)


@dataclass
class PlanBuses:
    """The cheapest design for each set of bus types."""

    problem: Problem
    guess: Guess | None

    def __call__(self, buses: BusTypes) -> Optimum | NoDesign:
        try:
            news = ExactPlanner(self.problem.with_plan(method="optimal").wired(buses), self.guess).plan()
            return next(own for own in news if isinstance(own, Optimum))
        except Failure as failure:
            if failure.reason != "INFEASIBLE":
                raise
            return NoDesign(buses, failure)


@dataclass(frozen=True)
class Batch:
    """Designs that go through one stage's year together."""

    designs: list[Design]
    buses: BusTypes
    stage: int = 0
    held: tuple[str, float] | None = None
    """A limit of their own, by its key."""


@dataclass(frozen=True)
class Operated:
    dispatch: dict[Flow, Blob]
    report: Report
    score: Score | None


@dataclass
class OperateDesigns:
    problem: Problem
    metrics: Sequence[type[Metric]] | None
    """If given, each design is scored while its dispatch is at hand. That takes a problem of one stage."""
    relaxed: bool
    _latest: tuple[object, Operator] | None = None

    def __call__(self, batch: Batch) -> list[Operated]:
        problem, key = self.problem.wired(batch.buses), (batch.buses, batch.stage, batch.held)
        if self._latest is None or self._latest[0] != key:
            year = problem.stages[batch.stage].holding(batch.held)
            self._latest = key, operator_for(year, relaxed=self.relaxed)
        results = []
        for design, (dispatch, report) in zip(batch.designs, self._latest[1].operate(batch.designs), strict=True):
            packed = {flow: Blob.of_values(values) for flow, values in dispatch.flows.items()}
            blocking = report.blocking_limits or []
            scored = None if self.metrics is None else score(problem, [design], [dispatch], self.metrics, blocking)
            results.append(Operated(packed, report, scored))
        return results


@dataclass(frozen=True)
class Stored:
    stages: list[Design]
    buses: BusTypes
    dispatch: dict[Flow, Blob]
    blocking_limits: list[str]

    def dispatches(self, axis: TimeAxis) -> list[Dispatch]:
        """By stage."""
        years = {flow: blob.values().reshape(-1, axis.steps) for flow, blob in self.dispatch.items()}
        return [
            Dispatch(axis=axis, flows={flow: values[year] for flow, values in years.items()})
            for year in range(len(self.stages))
        ]


@dataclass
class ScoreStored:
    problem: Problem
    metrics: Sequence[type[Metric]]

    def __call__(self, candidates: Sequence[Stored]) -> list[Score]:
        problem, metrics = self.problem, self.metrics
        return [
            score(problem.wired(own.buses), own.stages, own.dispatches(problem.axis), metrics, own.blocking_limits)
            for own in candidates
        ]
