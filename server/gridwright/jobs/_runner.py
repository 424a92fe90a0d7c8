"""Accepts requests for stages, queues them, and carries them out."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import version

from gridwright._errors import Failure, as_failure, refuse
from gridwright.engine._milp import scip_version
from gridwright.jobs import _scenarios
from gridwright.jobs._evaluate import evaluate
from gridwright.jobs._executor import Cancelled, Executor
from gridwright.jobs._grid import Grid
from gridwright.jobs._journal import Journal
from gridwright.jobs._messages import error_message
from gridwright.jobs._operate import operate
from gridwright.jobs._orders import Order, earlier_request, require_stage
from gridwright.jobs._plan import plan
from gridwright.jobs._sweep import sweep
from gridwright.jobs._trials import Trials
from gridwright.jobs._work import Work
from gridwright.scenario._problem import Notice, Problem
from gridwright.scenario._registry import Registry
from gridwright.scenario._schema import check_weights
from gridwright.sdk import InputError
from gridwright.store import _revisions, _runs
from gridwright.store._database import Database, Transaction
from gridwright.v1 import run_pb2
from gridwright.v1.common_pb2 import STAGE_EVALUATE, STAGE_OPERATE, STAGE_PLAN, Stage
from gridwright.v1.run_pb2 import Run, RunEvent
from gridwright.v1.scenario_service_pb2 import Revision

ACTIVE_STATES = (run_pb2.RUN_STATE_QUEUED, run_pb2.RUN_STATE_RUNNING)
_EVENTS_PER_READ = 500
_WAKE_SECONDS = 0.5
_SECONDS_FIELDS = {STAGE_PLAN: "plan_seconds", STAGE_OPERATE: "operate_seconds", STAGE_EVALUATE: "evaluate_seconds"}
_INTERRUPTED = Failure(
    "UNAVAILABLE",
    "INTERRUPTED",
    "The server stopped during this run. What was finished is kept, and it can be resumed.",
)
_MOST_AUTOMATIC_RESUMES = 3
_log = logging.getLogger(__name__)


@dataclass
class _Job:
    future: Future[None] | None
    """`None` for a sweep's point, which is never queued."""
    cancel: threading.Event
    automatic: Order | None = None
    """What the server asked for by itself."""
    commits: int = 0


@cache
def _solver_versions() -> dict[str, str]:
    return {"scip": scip_version()} | {name: version(name) for name in ("pyscipopt", "pyomo")}


class Runner:
    def __init__(
        self, database: Database, registry: Registry, executor: Executor, trials: Trials, most_runs: int
    ) -> None:
        self._database = database
        self._registry = registry
        self._executor = executor
        self._trials = trials
        self._most_runs = most_runs
        self._threads = ThreadPoolExecutor(most_runs, thread_name_prefix="run")
        self._jobs: dict[str, _Job] = {}
        self.unstored: dict[str, Exception | None] = {}
        """The endings that could not be written yet, by run."""
        self._closing = False
        self._changed = threading.Condition()
        """Guards the three fields above, and is notified at each commit."""
        for run in self._stored_runs():
            if run.state in ACTIVE_STATES:
                self._finish(run.id, _INTERRUPTED)

    def _stored_runs(self) -> list[Run]:
        with self._database.read() as transaction:
            return [run for _, run in reversed(_runs.page(transaction, None, None))]

    def interrupted(self) -> list[Run]:
        """Those to resume unasked, oldest first. A run may itself be what takes its server down."""
        runs = [run for run in self._stored_runs() if run.error.reason == _INTERRUPTED.reason and not run.sweep_id]
        return [run for run in runs if run.HasField("goal") and run.goal.automatic_resumes < _MOST_AUTOMATIC_RESUMES]

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    def submit(self, order: Order) -> _runs.Request:
        with self._changed:
            with self._database.read() as transaction:
                if earlier := earlier_request(transaction, order):
                    return earlier
            with self._taking_over(order.target):
                return self._start(order)

    def _start(self, asked: Order) -> _runs.Request:
        self._refuse_more()
        with self._database.write() as transaction:
            work, request, order = self._open(transaction, asked)
            if order.request_id:
                _runs.remember(transaction, request)
        future = self._threads.submit(self._carry_out, work, order)
        self._jobs[request.run_id] = _Job(future, work.cancel, asked if asked.automatic else None)
        _log.info("Run %s is %s", request.run_id, "resumed" if order.resumes else "accepted")
        return request

    @contextmanager
    def _taking_over(self, run_id: str) -> Iterator[None]:
        """A run that the server resumed by itself gives way to a client's request, and goes on if that is refused."""
        self.settle()
        if automatic := (job := self._jobs.get(run_id)) and job.automatic:
            self.cancel(run_id)
        try:
            yield
        except Exception:
            if automatic:
                with suppress(Failure):
                    self._start(automatic)
            raise

    def _refuse_more(self) -> None:
        if self._closing:
            raise Failure("UNAVAILABLE", "STOPPING", "The server is stopping.")
        if sum(job.future is not None for job in self._jobs.values()) >= self._most_runs:
            message = f"The server has {self._most_runs} runs waiting or at work, and takes no more. Try again later."
            raise Failure("RESOURCE_EXHAUSTED", "QUEUE_FULL", message)

    def _open(
        self, transaction: Transaction, order: Order, within: Work | None = None
    ) -> tuple[Work, _runs.Request, Order]:
        run = Run(revision_id=order.target) if order.creates else _runs.get(transaction, order.target)
        order = order.what_is_left(run) if order.resumes else order
        revision, problem = self._accept(transaction, order, run)
        if order.sweep and order.creates:
            run.sweep.CopyFrom(order.sweep[0])
        if within:
            run.sweep_id = within.journal.run.id
        request = _runs.Request(order.request_id, order.digest, run.id, run.last_sequence + 1)
        journal = Journal(self._database, run, partial(self._notify, run.id))
        journal.announce_run()
        others = {name: own for name, own in self._versions().items() if run.versions.get(name, own) != own}
        if order.creates or (others and order.resumes and order.stages):
            notices = [Notice(own.field, own.message) for own in revision.warnings]
            said = ", ".join(f"{name} {own} in place of {run.versions[name]}" for name, own in others.items())
            notices += [Notice("", f"the run was resumed with {said}, so its parts may not agree.")] * bool(others)
            journal.warn(Stage.STAGE_UNSPECIFIED, notices)
        journal.write(transaction)
        cancel = within.cancel if within else threading.Event()
        return Work(problem, journal, self._database, self._registry, self._executor, cancel), request, order

    def _sweep(self, work: Work, grid: Grid) -> None:
        with self._database.read() as transaction:
            begun = {own.revision_id: own.id for own in _runs.points_of(transaction, work.journal.run)}
        sweep(work, grid, partial(self._run_point, work, begun), self._trials)

    def _run_point(
        self,
        within: Work,
        begun: dict[str, str],
        store: Callable[[Transaction], Revision],
        stages: tuple[Stage.ValueType, ...],
        workers: int,
    ) -> tuple[Work, Run]:
        """`begun` has the runs of an earlier attempt's points, by revision."""
        with self._changed:
            with self._database.write() as transaction:
                order = Order(stages=stages, target=store(transaction).id, workers=workers)
                if earlier := begun.pop(order.target, None):
                    order = Order(stages=stages[-1:], target=earlier, workers=workers, resumes=True)
                work, request, order = self._open(transaction, order, within)
            self._jobs[request.run_id] = _Job(None, work.cancel)
        self._carry_out(work, order)
        with self._database.read() as transaction:
            return work, _runs.get(transaction, request.run_id)

    def _accept(self, transaction: Transaction, order: Order, run: Run) -> tuple[Revision, Problem]:
        if order.workers < 0:
            raise InputError("workers", f"{order.workers} is below 0", "Give 1 or more, or 0 for all.")
        self._registry.refuse_changes()
        self._refuse_busy(run.id)
        if not order.resumes:
            require_stage(run, Stage.ValueType(order.stages[0] - 1))
        revision = _revisions.get(transaction, run.revision_id)
        problem = _scenarios.load(transaction, self._registry, revision)
        if order.creates:
            run.scenario_name, run.revision_number, run.currency = revision.name, revision.number, revision.currency
            run.seed = problem.scenario.seed
            run.weights.update(problem.scenario.evaluate.weights)
            run.versions.update(self._versions())
            _runs.create(transaction, run)
        if STAGE_EVALUATE in order.stages:
            check_weights(order.weights or run.weights, self._registry.metrics, "weights")
        run.state = run_pb2.RUN_STATE_QUEUED
        run.workers = min(order.workers or self._executor.workers, self._executor.workers)
        run.ClearField("error")
        run.goal.CopyFrom(order.goal(run))
        return revision, problem

    def _versions(self) -> dict[str, str]:
        return self._registry.versions | _solver_versions()

    def _refuse_busy(self, run_id: str) -> None:
        if run_id in self._jobs:
            raise Failure("FAILED_PRECONDITION", "RUN_BUSY", f"The run {run_id} is at work. Wait for it or cancel it.")

    def _carry_out(self, work: Work, order: Order) -> None:
        journal, run = work.journal, work.journal.run
        stages: dict[Stage.ValueType, Callable[[], None]] = {
            STAGE_PLAN: lambda: self._sweep(work, order.sweep[1]) if order.sweep else plan(work),
            STAGE_OPERATE: lambda: operate(work, scoring=STAGE_EVALUATE in order.stages),
            STAGE_EVALUATE: lambda: evaluate(work, dict(order.weights or run.weights), rescore=order.rescore),
        }
        ending: Exception | None = None
        try:
            run.state = run_pb2.RUN_STATE_RUNNING
            journal.announce_run()
            for stage in order.stages:
                if work.cancel.is_set():
                    raise Cancelled
                started = time.perf_counter()
                stages[stage]()
                earlier = run.operate_seconds if stage == STAGE_OPERATE else 0.0
                setattr(run, _SECONDS_FIELDS[stage], earlier + time.perf_counter() - started)
                run.completed_stage = max(run.completed_stage, stage)
                journal.announce_run()
                journal.commit()
            if not run.sweep_id and len(self._jobs) == 1:  # Among others, DuckDB's own checkpoints do.
                self._database.checkpoint()
        except Cancelled as cancelled:
            ending = _INTERRUPTED if self._closing else cancelled
        except BaseException as error:
            ending = as_failure(error)
            if ending.code == "INTERNAL":
                _log.exception("Run %s failed", run.id)
        self._finish(run.id, ending)

    def _finish(self, run_id: str, ending: Exception | None) -> None:
        """Starts from what is stored, so that changes that a failure left uncommitted are dropped."""
        with self._changed:
            try:
                with self._database.write(frees=True) as transaction:
                    journal = Journal(self._database, _runs.get(transaction, run_id))
                    if isinstance(ending, Failure):
                        journal.run.state = run_pb2.RUN_STATE_FAILED
                        journal.run.error.CopyFrom(error_message(ending))
                    else:
                        journal.run.state = run_pb2.RUN_STATE_CANCELLED if ending else run_pb2.RUN_STATE_SUCCEEDED
                    journal.announce_run()
                    journal.write(transaction)
                self.unstored.pop(run_id, None)
                _log.info(
                    "Run %s ended as %s %s", run_id, run_pb2.RunState.Name(journal.run.state), journal.run.error.reason
                )
            except Exception as error:
                self.unstored[run_id] = ending
                _log.error("The end of run %s cannot be stored yet: %s", run_id, error)
            finally:
                self._jobs.pop(run_id, None)
                self._changed.notify_all()

    def settle(self) -> None:
        """Tries again to store the ends of runs."""
        if self.unstored:
            with self._changed:
                for run_id, ending in list(self.unstored.items()):
                    self._finish(run_id, ending)

    def _notify(self, run_id: str) -> None:
        with self._changed:
            self._jobs[run_id].commits += 1
            self._changed.notify_all()

    def watch(self, run_id: str, after: int, wanted: Callable[[], bool]) -> Iterator[RunEvent]:
        """The events after a sequence number, until the run is at rest or they are no longer wanted."""
        while wanted():
            with self._changed:
                job = self._jobs.get(run_id)
                seen = job and job.commits
            with self._database.read() as transaction:
                _runs.get(transaction, run_id)
                events = _runs.events(transaction, run_id, after, _EVENTS_PER_READ)
            yield from events
            if events:
                after = events[-1].sequence
            if len(events) < _EVENTS_PER_READ:
                if not job:
                    return
                with self._changed:
                    while self._jobs.get(run_id) is job and job.commits == seen and wanted():
                        self._changed.wait(_WAKE_SECONDS)

    def cancel(self, run_id: str) -> Run:
        if job := self._jobs.get(run_id):  # At once, since the lock may wait behind a store that is shrinking.
            job.cancel.set()
        with self._changed:
            if job := self._jobs.get(run_id):
                job.cancel.set()
                if job.future and job.future.cancel():
                    self._finish(run_id, _INTERRUPTED if self._closing else Cancelled())
                self._changed.wait_for(lambda: self._jobs.get(run_id) is not job)
            with self._database.read() as transaction:
                return _runs.get(transaction, run_id)

    def delete(self, run_id: str) -> None:
        with self._changed, self._taking_over(run_id):
            self._delete(run_id)
        _log.info("Run %s is deleted", run_id)
        self._database.shrink()

    def _delete(self, run_id: str) -> None:
        with self._database.write(frees=True) as transaction:
            run = _runs.get(transaction, run_id)
            if run.sweep_id:
                fault = InputError("run_id", f"run {run_id} is a point of a sweep", f"Delete {run.sweep_id}.")
                raise refuse(fault, code="FAILED_PRECONDITION", reason="RUN_IS_POINT")
            points = _runs.points_of(transaction, run)
            for own in (run, *points):
                self._refuse_busy(own.id)
            _runs.delete(transaction, [own.id for own in (run, *points)])
            if points:
                _revisions.delete_unused(transaction, [own.revision_id for own in points])

    def close(self) -> None:
        with self._changed:
            self._closing = True
            jobs = dict(self._jobs)
        for job in jobs.values():
            job.cancel.set()
        self._threads.shutdown()
