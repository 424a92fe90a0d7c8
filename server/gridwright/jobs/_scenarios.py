"""Checks scenarios on their way into the store, and turns stored ones back into problems."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from gridwright._document import stand_ins_left
from gridwright.engine._survey import Survey
from gridwright.jobs._messages import axis_message, axis_of, notice_message
from gridwright.rules._simulator import check_simulable
from gridwright.scenario._baseline import baseline_assets
from gridwright.scenario._costs import wear_per_year
from gridwright.scenario._prepare import extreme_wirings, prepare
from gridwright.scenario._problem import Notice, Problem
from gridwright.scenario._registry import Registry
from gridwright.scenario._schema import Scenario
from gridwright.scenario._validate import validate
from gridwright.scenario._wiring import asset_field
from gridwright.sdk import Dispatch, Flow, Role
from gridwright.store import _revisions
from gridwright.store._database import Transaction
from gridwright.v1.scenario_service_pb2 import Revision


def check(document: dict[str, Any], registry: Registry, files: Mapping[str, bytes]) -> tuple[Problem, list[Notice]]:
    problem, notices = prepare(validate(document, registry, files), files)
    for wired in extreme_wirings(problem):
        flows = list(Survey(wired).window.flows)
        notices += [*_model_notices(wired, flows), *_planner_notices(wired, flows)]
        if problem.scenario.operate.strategy != "rolling" or "genetic" in problem.scenario.plan.methods:
            check_simulable(wired)
    if left := stand_ins_left(document):
        said = f"the answer rests on typical values that are not the site's own: {', '.join(left)}."
        notices.append(Notice("stand_ins", said))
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


def _planner_notices(problem: Problem, flows: list[Flow]) -> Iterator[Notice]:
    """What Plan does not see as Operate and Evaluate will."""
    if problem.fixed_design is not None:
        return
    foreseen, linear = problem.foreseen(), [own for own in problem.scenario.plan.methods if own != "genetic"]
    for name, series in problem.series.items():
        if any(own is not foreseen.series[name][key] for key, own in series.items()):
            said = "Plan does not know of outages that are not announced, and builds nothing for them."
            yield Notice(f"assets.{name}", f"{said} limits.backup_hours and a battery's soc_reserve do.")
    idle = Dispatch(axis=problem.axis, flows=dict.fromkeys(flows, np.zeros(problem.axis.steps)))
    for name, _ in wear_per_year(problem, dict.fromkeys(problem.sizes, 1.0), idle) if linear else ():
        said = f"{linear[0]} plans with its life in years, and only the results count what use takes off that."
        yield Notice(asset_field(name), f"{said} The genetic method counts it throughout.")
    if linear and problem.scenario.limits.max_lpsp and any(flow.role is Role.IMPORT for flow in flows):
        yield Notice(
            "limits.max_lpsp",
            "Plan may shed this share at no cost, but Operate buys whatever the grid can supply. "
            "Unless the connection is too weak for the load, the candidates come out too small.",
        )


def validated(transaction: Transaction, registry: Registry, revision: Revision) -> Scenario:
    document = _revisions.document(transaction, revision.id)
    return validate(document, registry, _revisions.StoredFiles(transaction, revision), stored=True)


def load(transaction: Transaction, registry: Registry, revision: Revision) -> Problem:
    """On the stored series, so that later stages see exactly what the first one saw."""
    scenario = validated(transaction, registry, revision)
    return Problem(scenario, axis_of(revision.axis), _revisions.series(transaction, revision.id))
