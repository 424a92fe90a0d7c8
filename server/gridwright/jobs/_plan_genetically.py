"""Runs the `genetic` method, and passes on each generation's leaders."""

from collections.abc import Iterator, Sequence

from gridwright.jobs._messages import choice_messages, design_message
from gridwright.jobs._tasks import PlanGenetically
from gridwright.jobs._work import Work
from gridwright.plan._buses import choose_buses, hurried_choice
from gridwright.plan._genetic import Evolved, Generation
from gridwright.scenario._limits import LPSP
from gridwright.scenario._problem import Notice, Problem
from gridwright.scenario._wiring import BusTypes
from gridwright.v1.candidate_pb2 import Candidate, FrontierPoint
from gridwright.v1.common_pb2 import STAGE_PLAN
from gridwright.v1.run_pb2 import Leader


def plan_genetically(work: Work) -> Iterator[Notice]:
    """Each set of bus types gets a search of its own."""
    problem, journal, options = work.problem, work.journal, work.problem.scenario.plan.genetic
    front = "lpsp" in options.objectives
    searches: list[Evolved] = []

    def plan(wirings: Sequence[BusTypes]) -> Iterator[Evolved]:
        for types in wirings:
            searches.append(_evolve(work, problem.wired(types)))
            yield searches[-1]

    def cut_short(search: Evolved) -> bool:
        return bool(problem.scenario.plan.time_limit_seconds) and search.generations < options.generations

    found, choices = choose_buses(problem, plan)
    for place, own in enumerate(found.leaders):
        candidate = Candidate(
            method="genetic",
            design=design_message(problem.wired(found.buses), [own.design]),
            bus_choices=choice_messages(problem, {} if place else choices),
            objective=own.cost,
            binding_limits=() if place else found.at_max,
            frontier=FrontierPoint(field=LPSP.field, value=own.lpsp) if front else None,
        )
        journal.add(candidate)
    journal.progress(STAGE_PLAN, found.generations, found.generations)

    if fault := found.option.fault:
        yield Notice("plan.genetic", f"{fault}. The candidate is the nearest; a longer search may find one.")
    for field in found.at_max:
        yield Notice(field, "the genetic search ends at this limit.")
    if cut_short(found):
        said = f"the search ended after {found.generations} of {options.generations} generations"
        yield Notice("plan.time_limit_seconds", f"{said}, so the same seed may give another answer.")
    yield from hurried_choice([cut_short(own) for own in searches])


def _evolve(work: Work, wired: Problem) -> Evolved:
    total = wired.scenario.plan.genetic.generations
    work.journal.progress(STAGE_PLAN, 0, total)
    with work.stream(PlanGenetically(wired)) as news:
        for new in news:
            if isinstance(new, Generation):
                leaders = [
                    Leader(
                        design=design_message(wired, [own.design]),
                        objective=own.cost,
                        lpsp=own.lpsp,
                        breaks_limit=bool(own.overshoots),
                    )
                    for own in new.leaders
                ]
                best = None if leaders[0].breaks_limit else leaders[0].objective
                work.journal.progress(STAGE_PLAN, new.number, total, best=best, leaders=leaders)
    assert isinstance(new, Evolved)
    return new
