"""The services that start stages: Plan, Operate, Evaluate, Study, Sweep and Resume."""

import hashlib
import itertools
import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from grpc import ServicerContext

from gridwright._errors import Failure
from gridwright.api._interceptor import when_ended
from gridwright.api._sweep_message import grid_again, to_grid
from gridwright.api._uploads import Files
from gridwright.evaluate._compare import correlation
from gridwright.jobs._evaluate import check_faults, standings
from gridwright.jobs._messages import design_of, failure_of, metric_columns
from gridwright.jobs._orders import Order, require_stage
from gridwright.jobs._runner import ACTIVE_STATES, Runner
from gridwright.jobs._sweep import describe
from gridwright.jobs._trials import Trials
from gridwright.scenario._registry import Registry
from gridwright.scenario._schema import check_weights
from gridwright.sdk import InputError
from gridwright.store import _candidates, _runs
from gridwright.store._database import Database
from gridwright.v1 import run_pb2
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.common_pb2 import STAGE_EVALUATE, STAGE_OPERATE, STAGE_PLAN, Stage
from gridwright.v1.evaluate_service_pb2 import (
    EvaluateRequest,
    EvaluateResponse,
    GetCorrelationsRequest,
    GetCorrelationsResponse,
    RankRequest,
    RankResponse,
    Standing,
)
from gridwright.v1.evaluate_service_pb2_grpc import EvaluateServiceServicer
from gridwright.v1.operate_service_pb2 import OperateRequest, OperateResponse
from gridwright.v1.operate_service_pb2_grpc import OperateServiceServicer
from gridwright.v1.plan_service_pb2 import PlanRequest, PlanResponse
from gridwright.v1.plan_service_pb2_grpc import PlanServiceServicer
from gridwright.v1.resume_service_pb2 import ResumeRequest, ResumeResponse
from gridwright.v1.resume_service_pb2_grpc import ResumeServiceServicer
from gridwright.v1.study_service_pb2 import StudyRequest, StudyResponse
from gridwright.v1.study_service_pb2_grpc import StudyServiceServicer
from gridwright.v1.sweep_service_pb2 import SweepRequest, SweepResponse
from gridwright.v1.sweep_service_pb2_grpc import SweepServiceServicer

_log = logging.getLogger(__name__)


class StageServices(
    PlanServiceServicer,
    OperateServiceServicer,
    EvaluateServiceServicer,
    StudyServiceServicer,
    SweepServiceServicer,
    ResumeServiceServicer,
):
    def __init__(self, database: Database, runner: Runner, files: Files, registry: Registry, trials: Trials) -> None:
        self._trials = trials
        self._files = files
        self._registry = registry
        self._database = database
        self._runner = runner

    def Plan(self, request: PlanRequest, context: ServicerContext) -> Iterator[PlanResponse]:
        for event in self._events(_order(request, request.revision_id, STAGE_PLAN), context):
            yield PlanResponse(event=event)

    def Operate(self, request: OperateRequest, context: ServicerContext) -> Iterator[OperateResponse]:
        for event in self._events(_order(request, request.run_id, STAGE_OPERATE), context):
            yield OperateResponse(event=event)

    def Evaluate(self, request: EvaluateRequest, context: ServicerContext) -> Iterator[EvaluateResponse]:
        order = _order(request, request.run_id, STAGE_EVALUATE, weights=dict(request.weights), rescore=request.rescore)
        for event in self._events(order, context):
            yield EvaluateResponse(event=event)

    def Study(self, request: StudyRequest, context: ServicerContext) -> Iterator[StudyResponse]:
        order = _order(request, request.revision_id, STAGE_PLAN, STAGE_OPERATE, STAGE_EVALUATE)
        for event in self._events(order, context):
            yield StudyResponse(event=event)

    def Sweep(self, request: SweepRequest, context: ServicerContext) -> Iterator[SweepResponse]:
        grid = to_grid(request, self._database, self._files, self._registry)
        self._trials.run_grid(grid, when_ended(context))
        grid.check()
        order = _order(request, request.revision_id, STAGE_PLAN, sweep=(describe(request.sweep, grid), grid))
        for event in self._events(order, context):
            yield SweepResponse(event=event)

    def Resume(self, request: ResumeRequest, context: ServicerContext) -> Iterator[ResumeResponse]:
        if request.stage not in Stage.values():
            raise InputError("stage", f"{request.stage} is no stage", "Give one of Stage's values.")
        with self._database.read() as transaction:
            run = _runs.get(transaction, request.run_id)
        order = _order(request, run.id, *filter(None, [request.stage]), resumes=True)
        for event in self._events(self._with_grid(order, run), context):
            yield ResumeResponse(event=event)

    def resume_interrupted(self) -> None:
        for run in self._runner.interrupted():
            try:
                order = Order(stages=(), target=run.id, workers=0, resumes=True, automatic=True)
                self._runner.submit(self._with_grid(order, run))
            except (Failure, InputError) as error:
                _log.warning("Run %s cannot be resumed: %s", run.id, error)

    def _with_grid(self, order: Order, run: run_pb2.Run) -> Order:
        if not run.HasField("sweep"):
            return order
        return replace(order, sweep=(run.sweep, grid_again(run, self._database, self._files, self._registry)))

    def _events(self, order: Order, context: ServicerContext) -> Iterator[run_pb2.RunEvent]:
        """Those of this request alone, even if later ones have extended the run."""
        accepted = self._runner.submit(order)
        for event in self._runner.watch(accepted.run_id, accepted.first_sequence - 1, context.is_active):
            yield event
            if event.HasField("run") and event.run.state not in ACTIVE_STATES:
                if event.run.state == run_pb2.RUN_STATE_FAILED:
                    raise failure_of(event.run.error)
                if event.run.state == run_pb2.RUN_STATE_CANCELLED:
                    raise Failure("CANCELLED", "RUN_CANCELLED", f"The run {accepted.run_id} was cancelled.")
                return
        if isinstance(ending := self._runner.unstored.get(accepted.run_id), Failure):
            raise ending
        if context.is_active():
            raise Failure("INTERNAL", "INTERNAL", f"The end of run {accepted.run_id} was not stored. See the log.")

    def _evaluated(self, run_id: str) -> tuple[run_pb2.Run, list[Candidate]]:
        with self._database.read() as transaction:
            require_stage(run := _runs.get(transaction, run_id), STAGE_EVALUATE)
            return run, _candidates.get(transaction, run_id)

    def Rank(self, request: RankRequest, context: ServicerContext) -> RankResponse:
        run, candidates = self._evaluated(request.run_id)
        weights = dict(sorted((request.weights or run.weights).items()))
        check_weights(weights, [own.name for own in run.metrics], "weights")
        check_faults(candidates, weights)
        return RankResponse(standings=[Standing(**vars(own)) for own in standings(run.metrics, candidates, weights)])

    def GetCorrelations(self, request: GetCorrelationsRequest, context: ServicerContext) -> GetCorrelationsResponse:
        _, candidates = self._evaluated(request.run_id)
        designs = [design_of(candidate.design) for candidate in candidates]
        keys = dict.fromkeys(key for design in designs for key in design)  # Converters differ with the buses.
        columns = {".".join(key): np.array([design.get(key, 0.0) for design in designs]) for key in keys}
        columns |= metric_columns(candidates)
        response = GetCorrelationsResponse(names=columns)
        for first, second in itertools.combinations_with_replacement(columns, 2):
            response.correlations.add(first=first, second=second, pearson=correlation(columns[first], columns[second]))
        return response


def _order(request: Any, target: str, *stages: Stage.ValueType, **options: Any) -> Order:
    asked = type(request).__name__.encode() + request.SerializeToString(deterministic=True)
    return Order(
        stages=stages,
        target=target,
        request_id=request.request_id,
        digest=hashlib.sha256(asked).hexdigest(),
        workers=request.workers,
        **options,
    )
