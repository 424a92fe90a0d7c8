"""The typed Python client. It speaks gRPC only, and gives tables as pandas DataFrames."""

import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, BinaryIO, Self

from gridwright._client import _local, _source
from gridwright._client._candidates import CandidateMethods
from gridwright._client._connection import Connection
from gridwright._client._errors import GridwrightError, invalid
from gridwright._client._results import Results
from gridwright._client._scenarios import Overrides, Scenario, ScenarioMethods
from gridwright._client._sweep import Range, sweep_message
from gridwright._home import Home
from gridwright.v1 import (
    evaluate_service_pb2,
    operate_service_pb2,
    plan_service_pb2,
    plugin_service_pb2,
    run_service_pb2,
    study_service_pb2,
    sweep_service_pb2,
)
from gridwright.v1.candidate_service_pb2_grpc import CandidateServiceStub
from gridwright.v1.common_pb2 import Stage
from gridwright.v1.evaluate_service_pb2_grpc import EvaluateServiceStub
from gridwright.v1.file_service_pb2_grpc import FileServiceStub
from gridwright.v1.operate_service_pb2_grpc import OperateServiceStub
from gridwright.v1.plan_service_pb2_grpc import PlanServiceStub
from gridwright.v1.plugin_service_pb2_grpc import PluginServiceStub
from gridwright.v1.resume_service_pb2 import ResumeRequest
from gridwright.v1.resume_service_pb2_grpc import ResumeServiceStub
from gridwright.v1.run_pb2 import Run, RunEvent
from gridwright.v1.run_service_pb2_grpc import RunServiceStub
from gridwright.v1.scenario_service_pb2_grpc import ScenarioServiceStub
from gridwright.v1.server_service_pb2 import BackupRequest
from gridwright.v1.server_service_pb2_grpc import ServerServiceStub
from gridwright.v1.study_service_pb2_grpc import StudyServiceStub
from gridwright.v1.sweep_service_pb2_grpc import SweepServiceStub

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Client", "GridwrightError", "Range", "Results"]

_OnEvent = Callable[[RunEvent], object] | None


class Client(ScenarioMethods, CandidateMethods):
    """Talks to the server at `address`, or to that of the data folder `home`, which it starts if need be.

    With neither, it takes `GRIDWRIGHT_SERVER`, else `GRIDWRIGHT_HOME`, else the user's data directory. Every failure is
    a `GridwrightError`. A server that was started on demand stays until its clients are closed and its runs have ended.
    With `read_files=False` it opens no file that a scenario or an argument names, which suits input from other people.

    An address such as `tls://host:50051` is encrypted. Its certificate is checked against `ca_file`, by default
    `GRIDWRIGHT_CA_FILE`, else the public authorities. `token` is by default `GRIDWRIGHT_TOKEN`.
    """

    def __init__(
        self,
        address: str | None = None,
        *,
        home: str | os.PathLike[str] | None = None,
        read_files: bool = True,
        token: str | None = None,
        ca_file: str | os.PathLike[str] | None = None,
    ) -> None:
        self._read = _source.read_file if read_files else _source.refuse_file
        address = address or (None if home else os.environ.get("GRIDWRIGHT_SERVER"))
        token = (token or os.environ.get("GRIDWRIGHT_TOKEN", "")).strip()
        roots = os.fspath(ca_file or os.environ.get("GRIDWRIGHT_CA_FILE", ""))
        self._connection = Connection(address, token, roots) if address else _local.connect(Home(home), token)
        self._scenarios = ScenarioServiceStub(self._connection.channel)
        self._runs = RunServiceStub(self._connection.channel)
        self._candidates = CandidateServiceStub(self._connection.channel)
        self._files = FileServiceStub(self._connection.channel)

    @property
    def address(self) -> str:
        return self._connection.address

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    # Stages. Each waits for its end and passes each event to `on_event`. KeyboardInterrupt cancels the run.
    # With `wait=False` it returns once the server has accepted the request, and `watch` follows the run.

    def study(
        self,
        scenario: Scenario,
        overrides: Overrides = None,
        *,
        workers: int = 0,
        on_event: _OnEvent = None,
        wait: bool = True,
    ) -> Results:
        """Plans, operates and evaluates. The first two arguments are those of `save_scenario`; 0 workers is all."""
        request = study_service_pb2.StudyRequest(revision_id=self._stored(scenario, overrides).id, workers=workers)
        return self._follow(StudyServiceStub(self._connection.channel).Study, request, on_event, wait)

    def plan(
        self,
        scenario: Scenario,
        overrides: Overrides = None,
        *,
        workers: int = 0,
        on_event: _OnEvent = None,
        wait: bool = True,
    ) -> Results:
        """Finds candidates, in a new run."""
        request = plan_service_pb2.PlanRequest(revision_id=self._stored(scenario, overrides).id, workers=workers)
        return self._follow(PlanServiceStub(self._connection.channel).Plan, request, on_event, wait)

    def operate(self, run_id: str, *, workers: int = 0, on_event: _OnEvent = None, wait: bool = True) -> Results:
        """Computes the dispatch of those candidates of a planned run that have none yet."""
        request = operate_service_pb2.OperateRequest(run_id=run_id, workers=workers)
        return self._follow(OperateServiceStub(self._connection.channel).Operate, request, on_event, wait)

    def evaluate(
        self,
        run_id: str,
        weights: Mapping[str, float] | None = None,
        *,
        rescore: bool = False,
        workers: int = 0,
        on_event: _OnEvent = None,
        wait: bool = True,
    ) -> Results:
        """Scores and ranks an operated run without solving. `weights` replace all of the run's.

        `rescore` computes the metrics again even if their names and versions are unchanged.
        """
        request = evaluate_service_pb2.EvaluateRequest(run_id=run_id, weights=weights, rescore=rescore, workers=workers)
        return self._follow(EvaluateServiceStub(self._connection.channel).Evaluate, request, on_event, wait)

    def sweep(
        self,
        scenario: Scenario,
        vary: Mapping[str, Iterable[Any] | Range],
        overrides: Overrides = None,
        *,
        find: Sequence[str] = (),
        tolerance: float | None = None,
        plan_only: bool = False,
        workers: int = 0,
        on_event: _OnEvent = None,
        wait: bool = True,
    ) -> Results:
        """Studies every combination of the values of one or two fields. Each candidate is one point's best.

        `find` names decisions, `buses.NAME` or `assets.NAME`. Where one flips along the first field, bisection narrows
        it to `tolerance`, and the run's `thresholds` tell where. `plan_only` neither operates nor evaluates.
        """
        with _source.refusing_bad_documents():
            sweep, named = sweep_message(vary, find, tolerance, plan_only)
        revision = self._stored(scenario, overrides)
        request = sweep_service_pb2.SweepRequest(revision_id=revision.id, workers=workers, sweep=sweep)
        for field, name in named:
            if name not in revision.files and name not in request.files:
                request.files[name] = self._upload(self._read(field, _source.folder_of(scenario) / name))
        return self._follow(SweepServiceStub(self._connection.channel).Sweep, request, on_event, wait)

    def resume(
        self, run_id: str, stage: str = "", *, workers: int = 0, on_event: _OnEvent = None, wait: bool = True
    ) -> Results:
        """Goes on from what a run has finished: as far as it was asked to go, or through another `stage`."""
        if stage not in ("", "plan", "operate", "evaluate"):
            raise invalid("stage", f"'{stage}' is no stage", "Give plan, operate or evaluate.")
        request = ResumeRequest(
            run_id=run_id, workers=workers, stage=Stage.Value(f"STAGE_{stage.upper() or 'UNSPECIFIED'}")
        )
        return self._follow(ResumeServiceStub(self._connection.channel).Resume, request, on_event, wait)

    def _follow(self, method: Any, request: Any, on_event: _OnEvent, wait: bool) -> Results:
        request.request_id = str(uuid.uuid4())
        run_id = ""
        try:
            for response in self._connection.stream(method, request):
                run_id = response.event.run_id
                if on_event:
                    on_event(response.event)
                if not wait:
                    break
        except KeyboardInterrupt:
            # If no event has come yet, repeating the request tells which run it started.
            with suppress(GridwrightError):
                run = self.cancel(run_id or next(self._connection.stream(method, request)).event.run_id)
                if on_event:  # The run's last event, since it may have come further than those seen so far.
                    on_event(RunEvent(run_id=run.id, sequence=run.last_sequence, run=run))
            raise
        return self.results(run_id)

    # Runs

    def runs(self) -> list[Run]:
        """Newest first."""
        pages = self._connection.pages(self._runs.ListRuns, run_service_pb2.ListRunsRequest())
        return [run for page in pages for run in page.runs]

    def run(self, run_id: str) -> Run:
        """As it stands, without its candidates."""
        return self._connection.call(self._runs.GetRun, run_service_pb2.GetRunRequest(run_id=run_id)).run

    def results(self, run_id: str) -> Results:
        run = self.run(run_id)
        pages = self._connection.pages(self._runs.ListCandidates, run_service_pb2.ListCandidatesRequest(run_id=run_id))
        return Results(run, [candidate for page in pages for candidate in page.candidates])

    def rank(self, run_id: str, weights: Mapping[str, float]) -> Results:
        """What `evaluate` would give with these weights. The stored run stays as it is."""
        method = EvaluateServiceStub(self._connection.channel).Rank
        response = self._connection.call(method, evaluate_service_pb2.RankRequest(run_id=run_id, weights=weights))
        results = self.results(run_id)
        if weights:
            results.run.weights.clear()
            results.run.weights.update(weights)
        for candidate, own in zip(results.candidates, response.standings, strict=True):
            candidate.rank, candidate.score, candidate.pareto = own.rank, own.score, own.pareto
        return results

    def watch(self, run_id: str, after_sequence: int = 0) -> Iterator[RunEvent]:
        """A run's events, until none is left and the run is at rest. Leaving does not cancel it."""
        request = run_service_pb2.WatchRunRequest(run_id=run_id, after_sequence=after_sequence)
        return (response.event for response in self._connection.stream(self._runs.WatchRun, request))

    def cancel(self, run_id: str) -> Run:
        """Returns once the run has stopped. What it had finished is kept."""
        return self._connection.call(self._runs.CancelRun, run_service_pb2.CancelRunRequest(run_id=run_id)).run

    def delete_run(self, run_id: str) -> None:
        self._connection.call(self._runs.DeleteRun, run_service_pb2.DeleteRunRequest(run_id=run_id))

    def correlations(self, run_id: str) -> "pd.DataFrame":
        """Pearson's, between every two sizes and metrics of an evaluated run; NaN where one does not vary."""
        import pandas as pd

        method = EvaluateServiceStub(self._connection.channel).GetCorrelations
        response = self._connection.call(method, evaluate_service_pb2.GetCorrelationsRequest(run_id=run_id))
        table = pd.DataFrame(float("nan"), index=list(response.names), columns=list(response.names))
        for pair in response.correlations:
            if pair.HasField("pearson"):
                table.loc[pair.first, pair.second] = table.loc[pair.second, pair.first] = pair.pearson
        return table

    # The server

    def backup(self, file: BinaryIO) -> int:
        """Writes a copy of the server's whole store, and gives its size in bytes."""
        chunks = self._connection.stream(ServerServiceStub(self._connection.channel).Backup, BackupRequest())
        return sum(file.write(own.chunk) for own in chunks)

    def plugins(self) -> plugin_service_pb2.ListPluginsResponse:
        """The installed `assets`, `tariffs` and `metrics`."""
        method = PluginServiceStub(self._connection.channel).ListPlugins
        return self._connection.call(method, plugin_service_pb2.ListPluginsRequest())
