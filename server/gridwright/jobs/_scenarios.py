"""Checks scenarios on their way into the store, and turns stored ones back into problems."""

from collections.abc import Iterator, Mapping
from typing import Any

from gridwright.engine._matrix import Matrix
from gridwright.engine._model import WindowModel
from gridwright.engine._objective import operating_objective
from gridwright.evaluate._costs import baseline_assets
from gridwright.jobs._messages import axis_message, axis_of, notice_message
from gridwright.scenario._prepare import prepare
from gridwright.scenario._problem import Notice, Problem
from gridwright.scenario._registry import Registry
from gridwright.scenario._validate import validate
from gridwright.sdk import Flow, Role
from gridwright.store import _revisions
from gridwright.store._database import Database, Transaction
from gridwright.v1.scenario_service_pb2 import Revision

_TRIAL_STEPS = 24


def check(document: dict[str, Any], registry: Registry, files: Mapping[str, bytes]) -> tuple[Problem, list[Notice]]:
    problem, notices = prepare(validate(document, registry, files), files)
    # Some faults show only in the model: a misspelt bus, or a plugin that is not linear in its sizes and state.
    window = WindowModel(problem, _TRIAL_STEPS, sizing=True, free_start=True)
    Matrix(window, operating_objective(window), _TRIAL_STEPS)
    window.alone_from(0)
    return problem, [*notices, *_model_notices(problem, list(window.flows))]


def save(database: Database, registry: Registry, document: dict[str, Any], files: Mapping[str, bytes]) -> Revision:
    problem, notices = check(document, registry, files)
    revision = Revision(
        name=problem.scenario.name,
        axis=axis_message(problem.axis),
        currency=problem.scenario.site.currency,
        warnings=map(notice_message, notices),
    )
    with database.write() as transaction:
        return _revisions.save(transaction, revision, document, files, problem.series)


def _model_notices(problem: Problem, flows: list[Flow]) -> Iterator[Notice]:
    for first, *others in filter(None, baseline_assets(problem, flows).values()):
        if others:
            yield Notice(
                f"assets.{first}", f"savings are measured against this asset alone, not {' or '.join(others)}."
            )
    sizing = problem.fixed_design is None
    if sizing and problem.scenario.limits.max_lpsp and any(flow.role is Role.IMPORT for flow in flows):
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
