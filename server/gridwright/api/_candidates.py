"""CandidateService."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass

from grpc import ServicerContext

from gridwright.api._interceptor import when_ended
from gridwright.api._lookup import find_candidate, find_dispatch, stage_of
from gridwright.api._traces import traces
from gridwright.jobs import _scenarios
from gridwright.jobs._executor import Executor, Item, Result
from gridwright.jobs._inquiries import WAYS, AddUp, Compare, LayOutCashFlow, Survive
from gridwright.jobs._messages import held_by, stored_of
from gridwright.jobs._tasks import Stored
from gridwright.scenario._problem import Problem
from gridwright.scenario._registry import Registry
from gridwright.sdk import InputError
from gridwright.sdk._errors import suggest
from gridwright.store import _revisions
from gridwright.store._database import Database
from gridwright.v1 import candidate_service_pb2 as pb
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.candidate_service_pb2_grpc import CandidateServiceServicer
from gridwright.v1.run_pb2 import Run

_USUAL_HOURS, _MOST_HOURS = 336, 2190
_LEAST_MINUTES_FOR_FORECASTS = 15


@dataclass(frozen=True)
class _Subject:
    run: Run
    candidate: Candidate
    problem: Problem
    stored: Stored

    def stage(self, year: int) -> int:
        return stage_of(self.run, self.problem.operated_years, year)


class CandidateService(CandidateServiceServicer):
    def __init__(self, database: Database, registry: Registry, executor: Executor) -> None:
        self._database = database
        self._registry = registry
        self._executor = executor

    def Compare(self, request: pb.CompareRequest, context: ServicerContext) -> Iterator[pb.CompareResponse]:
        for way in request.ways:
            if way not in WAYS:
                raise InputError("ways", f"'{way:.60}' is no way to operate", suggest(way, WAYS))
        subject = self._subject(request.run_id, request.candidate_index, operated=False)
        ways, problem = list(dict.fromkeys(request.ways or WAYS)), subject.problem
        too_fine = not request.ways and problem.axis.step_minutes < _LEAST_MINUTES_FOR_FORECASTS
        skipped = ("persistence", "noisy") if too_fine else ()
        task = Compare(problem, subject.stored.stages, held_by(subject.candidate), [*self._registry.metrics.values()])
        with closing(self._map(task, [way for way in ways if way not in skipped], context)) as results:
            for way in ways:
                fault = "in steps this short it can take hours, so it runs only if it is asked for by name."
                yield pb.CompareResponse(way=way, fault=fault) if way in skipped else next(results)

    def GetSurvival(self, request: pb.GetSurvivalRequest, context: ServicerContext) -> pb.GetSurvivalResponse:
        if not 0 <= request.most_hours <= _MOST_HOURS:
            raise InputError("most_hours", f"{request.most_hours} is out of range", f"Give 1 to {_MOST_HOURS:,}.")
        subject = self._subject(request.run_id, request.candidate_index)
        task = Survive(subject.problem, subject.stage(request.year), request.most_hours or _USUAL_HOURS)
        [response] = self._map(task, [subject.stored], context)
        return response

    def GetCashFlow(self, request: pb.GetCashFlowRequest, context: ServicerContext) -> pb.GetCashFlowResponse:
        subject = self._subject(request.run_id, request.candidate_index)
        [response] = self._map(LayOutCashFlow(subject.problem), [subject.stored], context)
        return response

    def GetTotals(self, request: pb.GetTotalsRequest, context: ServicerContext) -> pb.GetTotalsResponse:
        if request.period not in ("", "day", "month"):
            raise InputError("period", f"'{request.period:.60}' is no period", "Give day or month.")
        subject = self._subject(request.run_id, request.candidate_index)
        task = AddUp(subject.problem, subject.stage(request.year), "day" if request.period == "day" else "month")
        [response] = self._map(task, [subject.stored], context)
        return response

    def GetTraces(self, request: pb.GetTracesRequest, context: ServicerContext) -> pb.GetTracesResponse:
        subject = self._subject(request.run_id, request.candidate_index)
        problem, at = subject.problem, subject.stage(request.year)
        response = traces(problem.stages[at], subject.stored.dispatches(problem.axis)[at], request)
        response.years.extend(problem.operated_years)
        return response

    def _subject(self, run_id: str, index: int, *, operated: bool = True) -> _Subject:
        self._registry.refuse_changes()
        with self._database.read() as transaction:
            run, candidate = find_candidate(transaction, run_id, index)
            dispatch = find_dispatch(transaction, run, candidate) if operated else {}
            problem = _scenarios.load(transaction, self._registry, _revisions.get(transaction, run.revision_id))
        stored = stored_of(problem, candidate, dispatch)
        return _Subject(run, candidate, problem.wired(stored.buses), stored)

    def _map(
        self, task: Callable[[Item], Result], items: Iterable[Item], context: ServicerContext
    ) -> Generator[Result, None, None]:
        """The work stops when the call ends."""
        yield from self._executor.map(task, items, self._executor.workers, when_ended(context))
