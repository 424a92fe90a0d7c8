"""What a client may ask of a run, and what is left of that after an interruption."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from gridwright._errors import refuse
from gridwright.jobs._grid import Grid
from gridwright.sdk import InputError
from gridwright.store import _runs
from gridwright.store._database import Transaction
from gridwright.v1.common_pb2 import STAGE_EVALUATE, STAGE_PLAN, Stage
from gridwright.v1.run_pb2 import RUN_STATE_SUCCEEDED, Goal, Run
from gridwright.v1.sweep_pb2 import Sweep


@dataclass(frozen=True, kw_only=True)
class Order:
    """What a client asks for."""

    stages: tuple[Stage.ValueType, ...]
    target: str
    """A revision if it `creates` a run, else a run."""
    request_id: str = ""
    digest: str = ""
    workers: int
    weights: Mapping[str, float] = field(default_factory=dict)
    rescore: bool = False
    sweep: tuple[Sweep, Grid] | None = None
    """It takes the place of Plan."""
    resumes: bool = False
    """Then its one stage, if any, is the last to complete, and the run tells the rest."""
    automatic: bool = False
    """No client asked for it, so it gives way to any that asks."""

    @property
    def creates(self) -> bool:
        return not self.resumes and self.stages[0] == STAGE_PLAN

    def what_is_left(self, run: Run) -> "Order":
        """A run from before goals were stored is taken to be a study."""
        goal = STAGE_PLAN if run.HasField("sweep") else next(iter(self.stages), run.goal.stage or STAGE_EVALUATE)
        ranking_again = goal == STAGE_EVALUATE and run.state != RUN_STATE_SUCCEEDED
        first = min(run.completed_stage + 1, STAGE_EVALUATE if ranking_again else goal + 1)
        stages = tuple(map(Stage.ValueType, range(first, goal + 1)))
        return replace(self, stages=stages, weights=dict(run.goal.weights), rescore=run.goal.rescore)

    def goal(self, run: Run) -> Goal:
        count = run.goal.automatic_resumes + 1 if self.automatic else 0
        stage = self.stages[-1] if self.stages else run.completed_stage
        return Goal(stage=stage, weights=self.weights, rescore=self.rescore, automatic_resumes=count)


def require_stage(run: Run, stage: Stage.ValueType) -> None:
    if run.HasField("sweep"):
        fault = InputError("run_id", f"run {run.id} is a sweep", "Give the run of one of its points.")
        raise refuse(fault, code="FAILED_PRECONDITION", reason="RUN_IS_SWEEP")
    if run.completed_stage < stage:
        missing = Stage.Name(Stage.ValueType(run.completed_stage + 1)).removeprefix("STAGE_").lower()
        fix = "Resume it, or plan its scenario again." if missing == "plan" else f"Run {missing} on it first."
        fault = InputError("run_id", f"the {missing} stage of run {run.id} is not complete", fix)
        raise refuse(fault, code="FAILED_PRECONDITION", reason="STAGE_INCOMPLETE")


def earlier_request(transaction: Transaction, order: Order) -> _runs.Request | None:
    earlier = _runs.recall(transaction, order.request_id) if order.request_id else None
    if earlier and earlier.digest != order.digest:
        fault = InputError("request_id", "this id was used for a different request", "Give each request a new one.")
        raise refuse(fault, code="ALREADY_EXISTS", reason="REQUEST_ID_REUSED")
    return earlier
