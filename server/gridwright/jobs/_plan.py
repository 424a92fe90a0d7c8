"""Takes a run through Plan."""

import math
import time
from collections import Counter
from collections.abc import Iterator

from gridwright._errors import refuse
from gridwright.jobs._messages import design_message
from gridwright.jobs._tasks import PlanDays, PlanExactly
from gridwright.jobs._work import Work, chunks
from gridwright.plan._daily import Planned, Unserved
from gridwright.plan._days import days_of
from gridwright.plan._explain import check_size_limits
from gridwright.plan._optimal import Optimum, Standing
from gridwright.scenario._limits import LIMITS
from gridwright.scenario._problem import Notice, Problem
from gridwright.sdk import InputError
from gridwright.v1.candidate_pb2 import Candidate, FrontierPoint
from gridwright.v1.common_pb2 import STAGE_PLAN

# Fixed, so that each day is solved from the same basis whatever the number of workers.
_MOST_DAYS_PER_TASK = 23
_LEAST_TASKS = 16
_DAYS_NAMED = 10
_SECONDS_BETWEEN_BOUNDS = 0.2


def plan(work: Work) -> None:
    """Candidates are in the order of the methods, with the frontier next to the optimum."""
    problem, journal, methods = work.problem, work.journal, work.problem.scenario.plan.methods
    if (design := problem.fixed_design) is not None and "daily" in methods:
        _keep(work, Candidate(method="fixed", design=design_message(problem, [design])))
        journal.progress(STAGE_PLAN, 1, 1)
        return
    check_size_limits(problem)
    planners = dict.fromkeys(_daily if method == "daily" else _exactly for method in methods)
    journal.warn(STAGE_PLAN, [notice for planner in planners for notice in planner(work)])


def _keep(work: Work, candidate: Candidate) -> None:
    candidate.index = work.journal.run.candidate_count
    work.journal.run.candidate_count += 1
    work.journal.keep([candidate])


def _exactly(work: Work) -> Iterator[Notice]:
    problem, journal, options = work.problem, work.journal, work.problem.scenario.plan
    total = ("optimal" in options.methods) + ("frontier" in options.methods) * options.frontier.points
    found: dict[object, Optimum] = {}
    notices: list[Notice] = []
    due = 0.0
    journal.progress(STAGE_PLAN, 0, total)
    with work.stream(PlanExactly(problem)) as news:
        for new in news:
            if isinstance(new, Notice):
                notices.append(new)
            elif isinstance(new, Standing):
                if new.bound is not None and time.monotonic() >= due:
                    journal.progress(STAGE_PLAN, len(found), total, bound=new.bound, best=new.best, gap=new.gap)
                    due = time.monotonic() + _SECONDS_BETWEEN_BOUNDS
            elif found.setdefault(new.held, new) is new:  # A worker that died begins again.
                _keep(work, _exact_candidate(problem, new))
                journal.progress(STAGE_PLAN, len(found), total, bound=new.bound, best=new.objective, gap=new.gap)
    if len(found) < total:
        journal.progress(STAGE_PLAN, len(found), len(found))

    cheapest, *others = found.values()
    yield from cheapest.notices
    for field, worth in cheapest.binding_limits.items():
        yield Notice(field, f"this limit binds{_worth(problem, field, worth)}.")
    points = [own for own in others if own.notices != cheapest.notices]
    for field in dict.fromkeys(notice.field for own in points for notice in own.notices):
        said = [notice.message for own in points for notice in own.notices if notice.field == field]
        yield Notice(field, f"at {len(said)} of the frontier's points, as at this one: {said[-1]}")
    yield from dict.fromkeys(notices)


def _worth(problem: Problem, field: str, worth: float | None) -> str:
    if worth is None:
        return ""
    fraction = any(limit.field == field and not limit.unit for limit in LIMITS)
    when = "in present value" if problem.scenario.plan.stages == "yearly" else "a year"
    saving = f"{worth / 100 if fraction else worth:,.4g} {problem.scenario.site.currency} {when}"
    return f": at the margin, relaxing it by {0.01 if fraction else 1} saves {saving}"


def _exact_candidate(problem: Problem, found: Optimum) -> Candidate:
    return Candidate(
        method=found.method,
        design=design_message(problem, found.stages),
        objective=found.objective,
        bound=found.bound,
        gap=found.gap,
        binding_limits=list(found.binding_limits),
        limit_worth={field: worth for field, worth in found.binding_limits.items() if worth is not None},
        estimate=found.estimate,
        frontier=FrontierPoint(field=f"limits.{found.held[0]}", value=found.held[1]) if found.held else None,
    )


def _daily(work: Work) -> Iterator[Notice]:
    problem, journal = work.problem, work.journal
    days = days_of(problem.axis)
    planned: list[Planned] = []
    unserved: list[Unserved] = []
    journal.progress(STAGE_PLAN, 0, len(days))
    days_per_task = min(_MOST_DAYS_PER_TASK, math.ceil(len(days) / _LEAST_TASKS))
    with work.map(PlanDays(problem), chunks(days, days_per_task)) as results:
        for outcomes in results:
            for outcome in outcomes:
                if isinstance(outcome, Unserved):
                    unserved.append(outcome)
                else:
                    _keep(work, _candidate(problem, outcome))
                    planned.append(outcome)
            journal.progress(STAGE_PLAN, len(planned) + len(unserved), len(days))
    if not planned and problem.scenario.plan.methods == ["daily"]:
        field, why, fix = _explain(unserved[0])
        raise refuse(InputError(field, f"no design serves the load on any day. {why}", fix), reason="INFEASIBLE")
    return _notices(problem, planned, unserved)


def _candidate(problem: Problem, planned: Planned) -> Candidate:
    return Candidate(
        method="daily",
        day=planned.day.date,
        design=design_message(problem, [planned.design]),
        objective=planned.objective,
        gap=planned.gap,
        binding_limits=planned.binding_limits,
    )


def _explain(unserved: Unserved) -> tuple[str, str, str]:
    """The field, the cause and the fix."""
    if unserved.limits:
        remedy = f"Raise {' or '.join(unserved.limits)}"
    elif unserved.start_fields:  # No size is in the way, so larger stores would not help.
        remedy = (
            "A window begins at midnight with stores at their initial level and, unless as published, ends no lower. "
            f"Move {' or '.join(unserved.start_fields)} away from full and empty, add supply"
        )
    else:
        remedy = "Add supply or storage"
    field = [*unserved.limits, *unserved.start_fields, "assets"][0]
    fix = f"{remedy}, or allow shedding with limits.max_lpsp."
    return field, f"In the days from {unserved.day.date}, {unserved.why}", fix


def _notices(problem: Problem, planned: list[Planned], unserved: list[Unserved]) -> Iterator[Notice]:
    days = len(planned) + len(unserved)
    if unserved:
        field, why, fix = _explain(unserved[0])
        dates = ", ".join(day.day.date for day in unserved[:_DAYS_NAMED]) + ", ..." * (len(unserved) > _DAYS_NAMED)
        yield Notice(
            field, f"{len(unserved)} of {days} days cannot be served and yield no candidate ({dates}). {why}. {fix}"
        )
    for field, count in Counter(field for day in planned for field in day.binding_limits).items():
        yield Notice(field, f"this limit binds on {count} of {days} days, which would cost less without it.")
    if loose := [day.gap for day in planned if day.gap > problem.scenario.plan.mip_gap]:
        yield Notice("plan.mip_gap", f"{len(loose)} days were not proved to this gap; the widest is {max(loose):.2g}.")
