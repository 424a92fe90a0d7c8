"""The stretches of the axis that the exact planner solves apart: all of it in pieces, or typical days."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gridwright.scenario._problem import Problem
from gridwright.sdk import TimeAxis, Values

# Shorter windows take more rounds, and longer ones more time in each.
_STEPS = 120


@dataclass(frozen=True)
class Span:
    first_step: int
    steps: int
    months: dict[int, int]
    """How often it occurs in each of the axis's months."""
    cyclic: bool = False
    """It follows itself, not the span before."""

    @property
    def count(self) -> int:
        return sum(self.months.values())


def whole_axis(axis: TimeAxis, *, by_month: bool) -> list[Span]:
    """Spans last whole hours, and with `by_month` lie within a month."""
    hour = 60 // np.gcd(60, axis.step_minutes)
    length = max(1, _STEPS // hour) * int(hour)
    months = axis.month_of_step if by_month else np.zeros(axis.steps, dtype=np.int64)
    borders = [0, *(np.flatnonzero(np.diff(months)) + 1).tolist(), axis.steps]
    spans = []
    for first, end in pairwise(borders):
        cuts = [first, *range(first + length, end - length // 8, length), end]
        spans += [Span(start, stop - start, {int(months[start]): 1}) for start, stop in pairwise(cuts)]
    return spans


def typical_days(problem: Problem, demand_kw: Values, count: int) -> list[Span]:
    """Real days that stand for those most like them in every series. The day of the peak load stands for itself."""
    from tsam.periodAggregation import aggregatePeriods  # Slow to import.

    axis, length = problem.axis, problem.steps_in(24)
    days = axis.steps // length
    stands_for = np.arange(days)
    others = np.flatnonzero(stands_for != demand_kw.argmax() // length)
    varying = [own for named in problem.series.values() for own in named.values() if np.ptp(own)]
    if len(others) > count:
        scaled = [((own - own.min()) / np.ptp(own))[: days * length].reshape(days, length) for own in varying]
        features = np.hstack([np.zeros((days, 1)), *scaled])[others]
        _, medoids, clusters = aggregatePeriods(features, n_clusters=count, clusterMethod="hierarchical")
        stands_for[others] = others[np.array(medoids)[clusters]]
    return _days_as_spans(problem, stands_for)


def sampled_days(problem: Problem, demand_kw: Values, count: int) -> list[Span]:
    """Days at even distances, and that of the peak load. A rougher guide than typical days, at no cost."""
    length = problem.steps_in(24)
    days = np.arange(problem.axis.steps // length)
    stands_for = ((days * count // len(days) + 0.5) * len(days) / count).astype(np.intp)
    return _days_as_spans(problem, np.where(days == demand_kw.argmax() // length, days, stands_for))


def _days_as_spans(problem: Problem, stands_for: NDArray[np.intp]) -> list[Span]:
    axis, length = problem.axis, problem.steps_in(24)
    days, rest = divmod(axis.steps, length)
    months = axis.month_of_step[length // 2 :: length][:days]
    spans = [
        Span(int(day) * length, length, Counter(months[stands_for == day].tolist()), cyclic=True)
        for day in np.unique(stands_for)
    ]
    return spans + [Span(days * length, rest, {int(axis.month_of_step[-1]): 1}, cyclic=True)] * bool(rest)
