"""What workers run. Each task keeps its compiled window from item to item."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from gridwright.evaluate._score import Score, score
from gridwright.operate._rolling import Report, RollingOperator
from gridwright.plan._daily import DailyPlanner, Planned, Unserved
from gridwright.plan._days import Day
from gridwright.plan._optimal import ExactPlanner
from gridwright.plan._optimum import Optimum, Standing
from gridwright.scenario._problem import Design, Notice, Problem
from gridwright.sdk import Dispatch, Flow, Metric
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


@dataclass(frozen=True)
class Batch:
    """Designs that go through one stage's year together."""

    designs: list[Design]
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
    _latest: tuple[object, RollingOperator] | None = None

    def __call__(self, batch: Batch) -> list[Operated]:
        if self._latest is None or self._latest[0] != (batch.stage, batch.held):
            year = self.problem.stages[batch.stage].with_limits(**dict([batch.held] if batch.held else []))
            self._latest = (batch.stage, batch.held), RollingOperator(year, relaxed=self.relaxed)
        results = []
        for design, (dispatch, report) in zip(batch.designs, self._latest[1].operate(batch.designs), strict=True):
            packed = {flow: Blob.of_values(values) for flow, values in dispatch.flows.items()}
            blocking = report.blocking_limits or []
            scored = None if self.metrics is None else score(self.problem, [design], [dispatch], self.metrics, blocking)
            results.append(Operated(packed, report, scored))
        return results


@dataclass(frozen=True)
class Stored:
    stages: list[Design]
    dispatch: dict[Flow, Blob]
    blocking_limits: list[str]


@dataclass
class ScoreStored:
    problem: Problem
    metrics: Sequence[type[Metric]]

    def __call__(self, candidates: Sequence[Stored]) -> list[Score]:
        scores, axis = [], self.problem.axis
        for stored in candidates:
            years = {flow: blob.values().reshape(-1, axis.steps) for flow, blob in stored.dispatch.items()}
            dispatches = [
                Dispatch(axis=axis, flows={flow: values[year] for flow, values in years.items()})
                for year in range(len(stored.stages))
            ]
            scores.append(score(self.problem, stored.stages, dispatches, self.metrics, stored.blocking_limits))
        return scores
