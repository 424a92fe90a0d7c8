"""RunService."""

from collections.abc import Iterator
from functools import partial

from grpc import ServicerContext

from gridwright.api._lookup import find_candidate, find_dispatch, span_of, stage_of
from gridwright.api._paging import page
from gridwright.jobs import _scenarios
from gridwright.jobs._messages import axis_message, axis_of
from gridwright.jobs._runner import Runner
from gridwright.scenario._registry import Registry
from gridwright.store import _candidates, _revisions, _runs
from gridwright.store._database import Database
from gridwright.v1 import run_service_pb2 as pb
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.run_service_pb2_grpc import RunServiceServicer

# One MiB of doubles, well within the 4 MiB that a client accepts by default.
_VALUES_PER_MESSAGE = 2**17


class RunService(RunServiceServicer):
    def __init__(self, database: Database, runner: Runner, registry: Registry) -> None:
        self._registry = registry
        self._database = database
        self._runner = runner

    def GetRun(self, request: pb.GetRunRequest, context: ServicerContext) -> pb.GetRunResponse:
        self._runner.settle()
        with self._database.read() as transaction:
            return pb.GetRunResponse(run=_runs.get(transaction, request.run_id))

    def ListRuns(self, request: pb.ListRunsRequest, context: ServicerContext) -> pb.ListRunsResponse:
        self._runner.settle()
        with self._database.read() as transaction:
            runs, token = page(request, partial(_runs.page, transaction))
        return pb.ListRunsResponse(runs=runs, next_page_token=token)

    def WatchRun(self, request: pb.WatchRunRequest, context: ServicerContext) -> Iterator[pb.WatchRunResponse]:
        for event in self._runner.watch(request.run_id, request.after_sequence, context.is_active):
            yield pb.WatchRunResponse(event=event)

    def CancelRun(self, request: pb.CancelRunRequest, context: ServicerContext) -> pb.CancelRunResponse:
        return pb.CancelRunResponse(run=self._runner.cancel(request.run_id))

    def DeleteRun(self, request: pb.DeleteRunRequest, context: ServicerContext) -> pb.DeleteRunResponse:
        self._runner.delete(request.run_id)
        return pb.DeleteRunResponse()

    def ListCandidates(self, request: pb.ListCandidatesRequest, context: ServicerContext) -> pb.ListCandidatesResponse:
        def fetch(last: int | None, count: int) -> list[tuple[int, Candidate]]:
            with self._database.read() as transaction:
                _runs.get(transaction, request.run_id)
                found = _candidates.get(transaction, request.run_id, -1 if last is None else last, count)
            return [(candidate.index, candidate) for candidate in found]

        candidates, token = page(request, fetch)
        return pb.ListCandidatesResponse(candidates=candidates, next_page_token=token)

    def GetDispatch(self, request: pb.GetDispatchRequest, context: ServicerContext) -> Iterator[pb.GetDispatchResponse]:
        with self._database.read() as transaction:
            run, candidate = find_candidate(transaction, request.run_id, request.candidate_index)
            revision, packed = _revisions.get(transaction, run.revision_id), find_dispatch(transaction, run, candidate)
            axis = revision.axis
            years = {flow: blob.values().reshape(-1, axis.steps) for flow, blob in packed.items()}
            operated = list(range(1, len(next(iter(years.values()))) + 1))
            if len(operated) > 1 and not candidate.design.stages and request.year > 1:
                operated = _scenarios.load(transaction, self._registry, revision).operated_years
        stage = stage_of(run, operated, request.year)
        steps = slice(None)
        if request.day:
            steps, day = span_of(axis_of(axis), ("day", request.day), ("day", request.day))
            axis = axis_message(day)
        flows = {flow: values[stage, steps] for flow, values in years.items()}
        length = max(1, _VALUES_PER_MESSAGE // len(flows))
        for first in range(0, axis.steps, length):
            response = pb.GetDispatchResponse(axis=axis, first_step=first)
            for flow, values in flows.items():
                column = response.flows.add(asset=flow.asset, name=flow.name, bus=flow.bus)
                column.role, column.unit = flow.role.value, flow.role.unit
                column.values.extend(values[first : first + length].tolist())
            yield response
