"""Takes a run through Plan."""

from dataclasses import replace

from gridwright.jobs._messages import design_message
from gridwright.jobs._plan_daily import plan_daily
from gridwright.jobs._plan_exactly import plan_exactly
from gridwright.jobs._plan_genetically import plan_genetically
from gridwright.jobs._work import Work
from gridwright.plan._buses import choice_notices
from gridwright.plan._explain import check_size_limits
from gridwright.scenario._prepare import for_planning
from gridwright.scenario._problem import Notice
from gridwright.scenario._wiring import open_buses
from gridwright.store import _revisions
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.common_pb2 import STAGE_PLAN

_PLANNERS = {"daily": plan_daily, "optimal": plan_exactly, "frontier": plan_exactly, "genetic": plan_genetically}


def plan(work: Work) -> None:
    """Candidates are in the order of the methods, with the frontier next to the optimum."""
    work.journal.plan_again(work.candidates())
    _plan(work)
    work.journal.end_plan()


def _plan(work: Work) -> None:
    with work.database.read() as transaction:
        files = _revisions.StoredFiles(transaction, _revisions.get(transaction, work.journal.run.revision_id))
        work = replace(work, problem=for_planning(work.problem, files))
    problem, journal, methods = work.problem, work.journal, work.problem.scenario.plan.methods
    if (design := problem.fixed_design) is not None and "daily" in methods:
        journal.add(Candidate(method="fixed", design=design_message(problem, [design])))
        journal.progress(STAGE_PLAN, 1, 1)
        if others := " and ".join(method for method in methods if method != "daily"):
            said = f"every size is fixed, so there is one candidate. Leave daily out to run {others} on it."
            journal.warn(STAGE_PLAN, [Notice("plan.method", said)])
        return
    if not open_buses(problem.scenario):  # Else a limit may be in the way of one type alone.
        check_size_limits(problem)
    planners = dict.fromkeys(_PLANNERS[method] for method in methods)
    journal.warn(STAGE_PLAN, [*(notice for planner in planners for notice in planner(work)), *choice_notices(problem)])
