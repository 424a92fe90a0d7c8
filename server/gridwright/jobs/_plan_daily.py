"""Runs the `daily` method, and says which days found no design."""

import math
from collections import Counter
from collections.abc import Iterator

from gridwright._errors import refuse
from gridwright.jobs._messages import choice_messages, design_message
from gridwright.jobs._tasks import PlanDays
from gridwright.jobs._work import Work, chunks
from gridwright.plan._days import days_of
from gridwright.plan._sizing_window import Planned, Unserved
from gridwright.scenario._problem import Notice, Problem
from gridwright.sdk import InputError
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.common_pb2 import STAGE_PLAN

# Fixed, so that each day is solved from the same basis whatever the number of workers.
_MOST_DAYS_PER_TASK = 23
_LEAST_TASKS = 16
_DAYS_NAMED = 10


def plan_daily(work: Work) -> Iterator[Notice]:
    problem, journal = work.problem, work.journal
    days = days_of(problem.axis)
    found = {own.day: own for own in work.candidates() if own.day}
    planned: list[Candidate] = []
    unserved: list[Unserved] = []
    tasks = chunks(days, min(_MOST_DAYS_PER_TASK, math.ceil(len(days) / _LEAST_TASKS)))
    left = [task for task in tasks if any(day.date not in found for day in task)]
    already = len(days) - sum(map(len, left))
    journal.progress(STAGE_PLAN, already, len(days))
    with work.map(PlanDays(problem), left) as results:
        for task in tasks:
            for outcome in next(results) if task in left else [found[day.date] for day in task]:
                if isinstance(outcome, Unserved):
                    unserved.append(outcome)
                else:
                    planned.append(_candidate(problem, outcome) if isinstance(outcome, Planned) else outcome)
                    journal.add(planned[-1])
            journal.progress(STAGE_PLAN, max(already, len(planned) + len(unserved)), len(days))
    if not planned and problem.scenario.plan.methods == ["daily"]:
        field, why, fix = _explain(unserved[0])
        raise refuse(InputError(field, f"no design serves the load on any day. {why}", fix), reason="INFEASIBLE")
    return _notices(problem, planned, unserved)


def _candidate(problem: Problem, planned: Planned) -> Candidate:
    return Candidate(
        method="daily",
        day=planned.day.date,
        design=design_message(problem.wired(planned.buses), [planned.design]),
        bus_choices=choice_messages(problem, planned.choices),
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


def _notices(problem: Problem, planned: list[Candidate], unserved: list[Unserved]) -> Iterator[Notice]:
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
