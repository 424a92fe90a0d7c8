"""Takes a run through a sweep. Each point is a run of its own, whose best candidate the sweep keeps."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from google.protobuf.struct_pb2 import ListValue, Value

from gridwright._errors import Failure, as_failure
from gridwright.jobs import _scenarios
from gridwright.jobs._executor import Cancelled
from gridwright.jobs._grid import Grid, Point
from gridwright.jobs._messages import error_message, failure_of, metric_messages
from gridwright.jobs._thresholds import Thresholds
from gridwright.jobs._trials import Trials
from gridwright.jobs._work import Work
from gridwright.scenario._problem import Notice, Problem
from gridwright.sdk import InputError
from gridwright.store import _revisions, _runs
from gridwright.store._database import Transaction
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.common_pb2 import STAGE_EVALUATE, STAGE_OPERATE, STAGE_PLAN, Stage
from gridwright.v1.run_pb2 import Run
from gridwright.v1.scenario_service_pb2 import Revision
from gridwright.v1.sweep_pb2 import Sweep, SweepPoint

_NOT_THE_POINTS_FAULT = "DISK_FULL", "NO_WORKERS"
RunPoint = Callable[[Callable[[Transaction], Revision], tuple[Stage.ValueType, ...], int], tuple[Work, Run]]
"""Stores a revision, and takes it through these stages with so many workers. Gives the run as it ended."""


def describe(asked: Sweep, grid: Grid) -> Sweep:
    """With the values of every range listed, and the tolerance that is used."""
    message = Sweep.FromString(asked.SerializeToString())
    for field, (_, values) in zip(message.fields, grid.fields, strict=True):
        del field.values[:]
        field.values.extend(_values(values))
    if grid.find:
        message.tolerance = grid.tolerance
    return message


def sweep(work: Work, grid: Grid, run_point: RunPoint, trials: Trials) -> None:
    journal, run, thresholds = work.journal, work.journal.run, Thresholds(grid)
    journal.plan_again(stored := work.candidates())
    found = {_key(own.point.values): own for own in stored if own.point.error.code in ("", "INVALID_ARGUMENT")}
    run.ClearField("metrics")
    if not grid.plan_only:
        run.metrics.extend(metric_messages(work.registry, run.currency))
    known = {(own.field, own.message) for own in run.warnings}
    stages = (STAGE_PLAN,) if grid.plan_only else (STAGE_PLAN, STAGE_OPERATE, STAGE_EVALUATE)

    def study(point: Point, workers: int) -> tuple[Problem | None, Candidate]:
        if work.cancel.is_set():
            raise Cancelled
        if finished := found.get(_key(_values(point))):
            return _problem_of(work, finished), finished
        try:
            trials.run(*grid.document(point), work.cancel)
            store = _scenarios.draw_up(work.registry, *grid.document(point), swept=True)
        except (Failure, InputError) as error:
            return None, Candidate(point=SweepPoint(error=error_message(as_failure(error))))
        own, ended = run_point(store, stages, workers)
        if work.cancel.is_set():
            raise Cancelled
        if ended.error.reason in _NOT_THE_POINTS_FAULT:
            raise failure_of(ended.error)
        best = Candidate(point=SweepPoint(error=ended.error)) if ended.HasField("error") else _best(own.candidates())
        best.point.run_id = ended.id
        best.point.warnings.extend(own for own in ended.warnings if (own.field, own.message) not in known)
        return None if ended.HasField("error") else own.problem, best

    points, searched, failed = grid.points, False, list[Candidate]()
    with ThreadPoolExecutor(run.workers, thread_name_prefix="point") as threads:
        try:
            while points:
                total = journal.added + len(points)
                journal.progress(STAGE_PLAN, journal.added, total)
                shares = [max(1, run.workers // len(points))] * len(points)
                for point, (problem, best) in zip(points, threads.map(study, points, shares), strict=True):
                    del best.point.values[:]
                    best.point.values.extend(_values(point))
                    best.point.searched = searched
                    thresholds.note(point, problem, best)
                    failed += [] if problem else [best]
                    journal.add(best)
                    journal.progress(STAGE_PLAN, journal.added, total)
                points, searched = thresholds.next_points(), True
        except BaseException:
            work.cancel.set()  # Else leaving would wait for the points that are at work.
            raise
    journal.end_plan()
    if len(failed) == run.candidate_count:
        raise failure_of(failed[0].point.error)
    for flip in thresholds.flips():
        at = next(iter(_values(flip.low[1:])), None)
        run.thresholds.add(
            decision=flip.decision, at=at, low=flip.low[0], high=flip.high[0], below=flip.below, above=flip.above
        )
    journal.warn(STAGE_PLAN, _notices(run, grid, failed))


def _key(values: Iterable[Value]) -> bytes:
    return ListValue(values=values).SerializeToString(deterministic=True)


def _problem_of(work: Work, point: Candidate) -> Problem | None:
    """Of a point that an earlier attempt finished."""
    if point.point.HasField("error"):
        return None
    with work.database.read() as transaction:
        revision = _revisions.get(transaction, _runs.get(transaction, point.point.run_id).revision_id)
        return _scenarios.load(transaction, work.registry, revision)


def _values(values: Sequence[Any]) -> Iterable[Value]:
    listed = ListValue()
    listed.extend(values)
    return listed.values


def _best(candidates: Sequence[Candidate]) -> Candidate:
    best = min(candidates, key=lambda own: (own.rank, own.method != "optimal", own.method != "genetic"))
    best.point.candidate_index = best.index
    for name in ("rank", "score", "pareto"):
        best.ClearField(name)
    return best


def _notices(run: Run, grid: Grid, failed: Sequence[Candidate]) -> Iterable[Notice]:
    if failed:
        first = f"At #{failed[0].index}: {failed[0].point.error.message}"
        yield Notice("sweep", f"{len(failed)} of {run.candidate_count} points have no design. {first}")
    for decision in dict.fromkeys(grid.find):
        if not any(own.decision == decision for own in run.thresholds):
            yield Notice("sweep.find", f"{decision} is the same at all neighbouring points, so no threshold was found.")
