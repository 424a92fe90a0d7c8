"""Scores one operated candidate."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gridwright.evaluate._years import joined
from gridwright.scenario._costs import costs_of
from gridwright.scenario._limits import broken_limits
from gridwright.scenario._problem import Design, Notice, Problem
from gridwright.sdk import Costs, Dispatch, Metric, Outcome


@dataclass(frozen=True)
class Score:
    costs: Costs
    costs_by_stage: list[Costs]
    metrics: dict[str, float | None]
    faults: dict[str, str]
    """Why a metric could not be computed, by its name."""
    broken_limits: list[Notice]


def score(
    problem: Problem,
    stages: Sequence[Design],
    dispatches: Sequence[Dispatch],
    metrics: Iterable[type[Metric]],
    blocking_limits: Sequence[str] = (),
) -> Score:
    """There is a design and a dispatch for each of the problem's stages."""
    dispatch = joined(dispatches)
    for own in (dispatch, *dispatches):  # One plugin must not change what the next one sees.
        for values in own.flows.values():
            values.flags.writeable = False
    sizes: dict[str, dict[str, float]] = {}
    for (asset, name), amount in stages[-1].items():
        sizes.setdefault(asset, {})[name] = amount
    costs, by_stage = costs_of(problem, stages, dispatches)
    outcome = Outcome(sizes=sizes, dispatch=dispatch, costs=costs)
    scored = Score(costs, by_stage, {}, {}, broken_limits(problem, stages, dispatches, blocking_limits))
    for metric in metrics:
        try:
            value = metric().compute(outcome)
            scored.metrics[metric.name] = None if value is None or not math.isfinite(value) else float(value)
        except Exception as error:  # Every installed metric is computed, so one must not stop every study.
            scored.metrics[metric.name] = None
            scored.faults[metric.name] = (
                f"the plugin '{metric.name}' failed with {type(error).__name__}: {error!s:.200}"
            )
    return scored
