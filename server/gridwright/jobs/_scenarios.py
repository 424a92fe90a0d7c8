"""Checks scenarios on their way into the store, and turns stored ones back into problems."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from gridwright.engine._survey import Survey
from gridwright.jobs._messages import axis_message, axis_of, notice_message
from gridwright.scenario._baseline import baseline_assets
from gridwright.scenario._prepare import extreme_wirings, prepare
from gridwright.scenario._problem import Notice, Problem
from gridwright.scenario._registry import Registry
from gridwright.scenario._validate import validate
from gridwright.sdk import Flow, Role
from gridwright.store import _revisions
from gridwright.store._database import Transaction
from gridwright.v1.scenario_service_pb2 import Revision


def check(document: dict[str, Any], registry: Registry, files: Mapping[str, bytes]) -> tuple[Problem, list[Notice]]:
    problem, notices = prepare(validate(document, registry, files), files)
    for wired in extreme_wirings(problem):
        notices += _model_notices(wired, list(Survey(wired).window.flows))
    return problem, list(dict.fromkeys(notices))


def draw_up(
    registry: Registry, document: dict[str, Any], files: Mapping[str, bytes], *, swept: bool = False
) -> Callable[[Transaction], Revision]:
    """Checks a scenario, which takes time, and gives the function that stores it."""
    problem, notices = check(document, registry, files)
    revision = Revision(
        name=problem.scenario.name,
        axis=axis_message(problem.axis),
        currency=problem.scenario.site.currency,
        warnings=map(notice_message, notices),
        swept=swept,
    )
    return lambda transaction: _revisions.save(transaction, revision, document, files, problem.series)


def _model_notices(problem: Problem, flows: list[Flow]) -> Iterator[Notice]:
    for first, *others in filter(None, baseline_assets(problem, flows).values()):
        if others:
            yield Notice(
                f"assets.{first}", f"savings are measured against this asset alone, not {' or '.join(others)}."
            )
    plan, limits = problem.scenario.plan, problem.scenario.limits
    if limits.max_emissions_kg_per_year is not None or (
        "frontier" in plan.methods and plan.frontier.against == "emissions"
    ):
        known = {flow.asset for flow in flows if flow.role is Role.EMISSION}
        for flow in flows:
            if flow.role in (Role.IMPORT, Role.GENERATION) and flow.asset not in known:
                yield Notice(f"assets.{flow.asset}", "it has no emission factor, so its energy counts as free of CO2.")
    sizing = problem.fixed_design is None
    if sizing and limits.max_lpsp and any(flow.role is Role.IMPORT for flow in flows):
        yield Notice(
            "limits.max_lpsp",
            "Plan may shed this share at no cost, but Operate buys whatever the grid can supply. "
            "Unless the connection is too weak for the load, the candidates come out too small.",
        )


def load(transaction: Transaction, registry: Registry, revision: Revision) -> Problem:
    """On the stored series, so that later stages see exactly what the first one saw."""
    document = _revisions.document(transaction, revision.id)
    scenario = validate(document, registry, _revisions.StoredFiles(transaction, revision), stored=True)
    return Problem(scenario, axis_of(revision.axis), _revisions.series(transaction, revision.id))
