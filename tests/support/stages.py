"""Runs the stages in this process, for tests of the models that need no server."""

from dataclasses import dataclass
from functools import cache

from gridwright._document import plain
from gridwright._errors import as_failure
from gridwright.evaluate._score import score
from gridwright.operate._operator import operator_for
from gridwright.plan._daily import DailyPlanner
from gridwright.plan._days import days_of
from gridwright.plan._optimal import ExactPlanner
from gridwright.plan._optimum import Optimum
from gridwright.scenario._prepare import for_planning, prepare
from gridwright.scenario._registry import Registry
from gridwright.scenario._validate import validate


@cache
def registry():
    """The built-in plugins, and those of the distribution `extras` in tests/plugins."""
    from plugins import extras

    found = Registry.load()
    found.assets |= {asset.kind: asset for asset in extras.gridwright_assets()}
    found.tariffs |= {tariff.kind: tariff for tariff in extras.gridwright_tariffs()}
    return found


def prepared(document, files=None):
    """The problem and its warnings."""
    return prepare(validate(plain(document, "scenario"), registry(), files), files or {})


def refusal(action, *arguments):
    """The first fault for which `action` refuses its arguments."""
    try:
        action(*arguments)
    except Exception as error:
        failure = as_failure(error)
        if not failure.faults:
            raise
        return failure.faults[0]
    raise AssertionError("the input was accepted")


@dataclass
class Operated:
    flows: dict
    metrics: dict
    costs: object
    broken_limits: list
    shortfalls: list
    report: object
    bill: float
    """Over the series, not scaled to a year."""
    dispatch: object

    def __getitem__(self, name):
        return self.flows[name]


def operate_designs(problem, designs):
    """Where years differ, the flows are those of the first."""
    results, by_stage = [], [list(operator_for(stage).operate(designs)) for stage in problem.stages]
    for design, *stages in zip(designs, *by_stage, strict=True):
        (dispatch, report), dispatches = stages[0], [own for own, _ in stages]
        metrics, blocking = registry().metrics.values(), report.blocking_limits or []
        scored = score(problem, [design] * len(stages), dispatches, metrics, blocking)
        flows = {f"{flow.asset}.{flow.name}": values for flow, values in dispatch.flows.items()}
        bill = scored.costs.bill_per_year / problem.axis.per_year
        notices = scored.broken_limits, scored.shortfalls
        results.append(Operated(flows, scored.metrics, scored.costs, *notices, report, bill, dispatch))
    return results


def operate(document, files=None):
    """Operates and scores a scenario whose sizes are fixed."""
    problem, _ = prepared(document, files)
    assert problem.fixed_design is not None
    return operate_designs(problem, [problem.fixed_design])[0]


def plan(document, files=None):
    problem = for_planning(prepared(document, files)[0], files or {})
    return DailyPlanner(problem).plan(days_of(problem.axis))


def plan_exactly(document, files=None, **plan):
    """The optimum, or the points of a frontier."""
    problem, _ = prepared(document | {"plan": {"method": "optimal"} | document.get("plan", {}) | plan}, files)
    return [own for own in ExactPlanner(for_planning(problem, files or {})).plan() if isinstance(own, Optimum)]


def optimum(document, files=None, **plan):
    return plan_exactly(document, files, **plan)[0]
