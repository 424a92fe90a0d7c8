"""Checks scenarios on their way into the store, and turns stored ones back into problems."""

from collections.abc import Mapping
from typing import Any

from gridwright.engine._model import WindowModel
from gridwright.jobs._messages import axis_message, axis_of, notice_message
from gridwright.scenario._prepare import prepare
from gridwright.scenario._problem import Problem
from gridwright.scenario._registry import Registry
from gridwright.scenario._validate import validate
from gridwright.store import _revisions
from gridwright.store._database import Database, Transaction
from gridwright.v1.scenario_service_pb2 import Revision

_TRIAL_STEPS = 24


def save(database: Database, registry: Registry, document: dict[str, Any], files: Mapping[str, bytes]) -> Revision:
    problem, notices = prepare(validate(document, registry), files)
    WindowModel(problem, _TRIAL_STEPS, sizing=False)  # Some faults, such as a misspelt bus, show only in the model.
    revision = Revision(
        name=problem.scenario.name,
        axis=axis_message(problem.axis),
        currency=problem.scenario.site.currency,
        warnings=map(notice_message, notices),
    )
    with database.write() as transaction:
        return _revisions.save(transaction, revision, document, files, problem.series)


def load(transaction: Transaction, registry: Registry, revision: Revision) -> Problem:
    """On the stored series, so that later stages see exactly what the first one saw."""
    document = _revisions.document(transaction, revision.id)
    return Problem(validate(document, registry), axis_of(revision.axis), _revisions.series(transaction, revision.id))
