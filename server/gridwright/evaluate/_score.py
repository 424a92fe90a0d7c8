"""Scores one operated candidate."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from gridwright.evaluate._costs import costs_of
from gridwright.scenario._problem import Design, Notice, Problem
from gridwright.sdk import Costs, Dispatch, Metric, Outcome, Role

_LPSP_NOISE = 1e-9


@dataclass(frozen=True)
class Score:
    costs: Costs
    metrics: dict[str, float | None]
    faults: dict[str, str]
    """Why a metric could not be computed, by its name."""
    broken_limits: list[Notice]


def score(
    problem: Problem,
    design: Design,
    dispatch: Dispatch,
    metrics: Iterable[type[Metric]],
    blocking_limits: Sequence[str] = (),
) -> Score:
    for values in dispatch.flows.values():  # One plugin must not change what the next one sees.
        values.flags.writeable = False
    sizes: dict[str, dict[str, float]] = {}
    for (asset, name), amount in design.items():
        sizes.setdefault(asset, {})[name] = amount
    outcome = Outcome(sizes=sizes, dispatch=dispatch, costs=costs_of(problem, design, dispatch))
    scored = Score(outcome.costs, {}, {}, list(_broken_limits(problem, dispatch, blocking_limits)))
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


def _broken_limits(problem: Problem, dispatch: Dispatch, blocking_limits: Sequence[str]) -> Iterator[Notice]:
    allowed = problem.scenario.limits.max_lpsp
    demand_kwh, unserved_kwh = dispatch.kwh_per_year(Role.DEMAND), dispatch.kwh_per_year(Role.UNSERVED)
    if unserved_kwh > (allowed + _LPSP_NOISE) * demand_kwh:
        unserved_kw = dispatch.total(Role.UNSERVED)
        first = int((unserved_kw > 0).argmax())
        held = f", with {' and '.join(blocking_limits)} reached" if blocking_limits else ""
        yield Notice(
            "limits.max_lpsp",
            f"it sheds {unserved_kwh:,.6g} kWh a year, {100 * unserved_kwh / demand_kwh:.3g}% of demand, where "
            f"{100 * allowed:g}% is allowed. Supply first falls short at {problem.stamp(first)}, "
            f"by {unserved_kw[first]:.4g} kW{held}.",
        )
