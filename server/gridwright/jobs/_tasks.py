"""What workers run. Each task keeps its compiled window from item to item."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from gridwright.evaluate._score import Score, score
from gridwright.operate._rolling import Report, RollingOperator
from gridwright.plan._daily import DailyPlanner, Planned, Unserved
from gridwright.plan._days import Day
from gridwright.scenario._problem import Design, Problem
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


@dataclass(frozen=True)
class Operated:
    dispatch: dict[Flow, Blob]
    report: Report
    score: Score | None


@dataclass
class OperateDesigns:
    problem: Problem
    metrics: Sequence[type[Metric]] | None
    """If given, each design is scored while its dispatch is at hand."""

    @cached_property
    def _operator(self) -> RollingOperator:
        return RollingOperator(self.problem)

    def __call__(self, designs: Sequence[Design]) -> list[Operated]:
        results = []
        for design, (dispatch, report) in zip(designs, self._operator.operate(designs), strict=True):
            packed = {flow: Blob.of_values(values) for flow, values in dispatch.flows.items()}
            blocking = report.blocking_limits or []
            scored = None if self.metrics is None else score(self.problem, design, dispatch, self.metrics, blocking)
            results.append(Operated(packed, report, scored))
        return results


@dataclass(frozen=True)
class Stored:
    design: Design
    dispatch: dict[Flow, Blob]
    blocking_limits: list[str]


@dataclass
class ScoreStored:
    problem: Problem
    metrics: Sequence[type[Metric]]

    def __call__(self, candidates: Sequence[Stored]) -> list[Score]:
        scores = []
        for stored in candidates:
            flows = {flow: blob.values() for flow, blob in stored.dispatch.items()}
            dispatch = Dispatch(axis=self.problem.axis, flows=flows)
            scores.append(score(self.problem, stored.design, dispatch, self.metrics, stored.blocking_limits))
        return scores
