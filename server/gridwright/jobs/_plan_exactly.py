"""Runs the `optimal` and `frontier` methods, and passes on their bounds and designs."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext

from gridwright.jobs._messages import choice_messages, design_message
from gridwright.jobs._tasks import NoDesign, PlanBuses, PlanExactly
from gridwright.jobs._work import Work
from gridwright.plan._buses import Choices, choose_buses, hurried_choice
from gridwright.plan._guess import Guess
from gridwright.plan._optimum import Optimum, Standing
from gridwright.scenario._limits import LIMITS
from gridwright.scenario._problem import Notice, Problem
from gridwright.scenario._wiring import BusTypes, open_buses
from gridwright.v1.candidate_pb2 import Candidate, FrontierPoint
from gridwright.v1.common_pb2 import STAGE_PLAN

_SECONDS_BETWEEN_BOUNDS = 0.2


def plan_exactly(work: Work) -> Iterator[Notice]:
    problem, journal, options = work.problem, work.journal, work.problem.scenario.plan
    total = ("optimal" in options.methods) + ("frontier" in options.methods) * options.frontier.points
    found: dict[object, Optimum] = {}
    notices: list[Notice] = []
    due = 0.0
    choices: Choices = {}
    planning: AbstractContextManager[Iterable[Standing | Optimum | Notice]]
    if open_buses(problem.scenario):
        started = time.monotonic()
        chosen, choices, notices = _choose(work)
        problem, planning = problem.wired(chosen.buses), nullcontext([chosen])
        if options.time_limit_seconds:
            problem = problem.with_plan(
                time_limit_seconds=max(started + options.time_limit_seconds - time.monotonic(), 1e-3)
            )
    if not choices or "frontier" in options.methods:
        notices += [Notice("plan.frontier", "every point has the buses of the cheapest design.")] * bool(choices)
        journal.progress(STAGE_PLAN, 0, total)
        planning = work.stream(PlanExactly(problem))
    with planning as news:
        for new in news:
            if isinstance(new, Notice):
                notices.append(new)
            elif isinstance(new, Standing):
                if new.bound is not None and time.monotonic() >= due:
                    journal.progress(STAGE_PLAN, len(found), total, bound=new.bound, best=new.best, gap=new.gap)
                    due = time.monotonic() + _SECONDS_BETWEEN_BOUNDS
            elif found.setdefault(new.held, new) is new:  # A task may begin again.
                best = None if new.shortcomings else new.objective
                journal.add(_exact_candidate(problem, new, choices if len(found) == 1 else {}))
                journal.progress(STAGE_PLAN, len(found), total, bound=new.bound, best=best, gap=new.gap)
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


def _choose(work: Work) -> tuple[Optimum, Choices, list[Notice]]:
    """Plans for several sets of bus types at once. Each gets an equal part of any time limit."""
    problem, count = work.problem, len(open_buses(work.problem.scenario))
    done, total = 0, 2 + count * (count > 1)
    known: list[Optimum] = []
    cut_short: list[bool] = []
    if seconds := problem.scenario.plan.time_limit_seconds:
        problem = problem.with_plan(time_limit_seconds=seconds / math.ceil(total / work.journal.run.workers))

    def plan(wirings: Sequence[BusTypes]) -> Iterator[Optimum | NoDesign]:
        nonlocal done, total
        total = max(total, done + len(wirings))
        guesses = [own.guess for own in sorted(known, key=lambda own: -own.objective)]
        with work.map(PlanBuses(problem, Guess.merged(guesses) if guesses else None), wirings) as results:
            for found in results:
                known.extend([found] if isinstance(found, Optimum) else [])
                said = found.remarks if isinstance(found, Optimum) else found.failure.faults
                cut_short.append(any(own.field == "plan.time_limit_seconds" for own in said))
                done += 1
                work.journal.progress(STAGE_PLAN, done, total)
                yield found

    work.journal.progress(STAGE_PLAN, done, total)
    best, choices = choose_buses(problem, plan)
    if isinstance(best, NoDesign):
        raise best.failure
    return best, choices, hurried_choice(cut_short)


def _worth(problem: Problem, field: str, worth: float | None) -> str:
    if worth is None:
        return ""
    fraction = any(limit.field == field and not limit.unit for limit in LIMITS)
    when = "in present value" if problem.yearly else "a year"
    saving = f"{worth / 100 if fraction else worth:,.4g} {problem.scenario.site.currency} {when}"
    return f": at the margin, relaxing it by {0.01 if fraction else 1} saves {saving}"


def _exact_candidate(problem: Problem, found: Optimum, choices: Choices) -> Candidate:
    return Candidate(
        method=found.method,
        design=design_message(problem, found.stages),
        bus_choices=choice_messages(problem, choices),
        objective=found.objective,
        bound=found.bound,
        gap=found.gap,
        binding_limits=list(found.binding_limits),
        limit_worth={field: worth for field, worth in found.binding_limits.items() if worth is not None},
        estimate=found.estimate,
        frontier=FrontierPoint(field=f"limits.{found.held[0]}", value=found.held[1]) if found.held else None,
    )
