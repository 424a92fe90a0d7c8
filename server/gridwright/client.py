"""The typed Python client. It speaks gRPC only, and gives tables as pandas DataFrames."""

import json
import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Self, TypeVar

from gridwright._client import _local, _source, _tables
from gridwright._client._connection import Connection
from gridwright._client._errors import GridwrightError, invalid
from gridwright._client._files import File, Parcel
from gridwright._client._results import Results
from gridwright._client._sweep import Range, sweep_message
from gridwright._document import named_files, override, parse_document, plain
from gridwright._home import Home
from gridwright.v1 import (
    candidate_service_pb2,
    evaluate_service_pb2,
    file_service_pb2,
    operate_service_pb2,
    plan_service_pb2,
    plugin_service_pb2,
    run_service_pb2,
    scenario_service_pb2,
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
from gridwright.v1.scenario_service_pb2 import Example, Revision
from gridwright.v1.scenario_service_pb2_grpc import ScenarioServiceStub
from gridwright.v1.server_service_pb2 import BackupRequest
from gridwright.v1.server_service_pb2_grpc import ServerServiceStub
from gridwright.v1.study_service_pb2_grpc import StudyServiceStub
from gridwright.v1.sweep_service_pb2_grpc import SweepServiceStub

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Client", "GridwrightError", "Range", "Results"]

_Scenario = str | os.PathLike[str] | Mapping[str, Any] | Revision
_Overrides = Mapping[str, Any] | None
_OnEvent = Callable[[RunEvent], object] | None
_Response = TypeVar("_Response")
_CHUNK_BYTES = 2**20


def _day_text(day: str | date | None) -> str:
    return f"{day:%Y-%m-%d}" if isinstance(day, date) else day or ""


class Client:
    """Talks to the server at `address`; without one, to that of the data folder, which it starts if need be.

    `home` is that folder: by default `GRIDWRIGHT_HOME`, else the user's data directory. Every failure is raised as a
    `GridwrightError`. A server that was started on demand stays until its clients are closed and its runs have ended.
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
        scenario: _Scenario,
        overrides: _Overrides = None,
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
        scenario: _Scenario,
        overrides: _Overrides = None,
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
        scenario: _Scenario,
        vary: Mapping[str, Iterable[Any] | Range],
        overrides: _Overrides = None,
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

    def dispatch(self, run_id: str, candidate: int, year: int = 1, *, day: str | date | None = None) -> "pd.DataFrame":
        """A row per step, indexed by its start in the site's zone, and a column per flow, such as `pv.output_kw`.

        `year` picks one where years differ, by stages or by ageing. `day` gives that day's schedule alone.
        """
        import pandas as pd

        request = run_service_pb2.GetDispatchRequest(run_id=run_id, candidate_index=candidate, year=year)
        request.day = _day_text(day)
        columns: dict[str, list[float]] = {}
        for stretch in self._connection.stream(self._runs.GetDispatch, request):
            axis = stretch.axis
            for flow in stretch.flows:
                columns.setdefault(f"{flow.asset}.{flow.name}", []).extend(flow.values)
        return pd.DataFrame(columns, index=_tables.stamps_of(axis))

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

    # One candidate. `year` is as for `dispatch`.

    def compare(self, run_id: str, candidate: int, ways: Sequence[str] = ()) -> "pd.DataFrame":
        """Operates it anew: a row for each way, with its metrics and costs, its `broken_limits`, or a `fault`.

        The ways are the forecasts `perfect`, `persistence` and `noisy`, and the three rules; by default all.
        """
        request = candidate_service_pb2.CompareRequest(run_id=run_id, candidate_index=candidate, ways=ways)
        return _tables.comparison_table(list(self._connection.stream(self._candidates.Compare, request)))

    def survival(self, run_id: str, candidate: int, year: int = 1, *, most_hours: int = 336) -> "pd.DataFrame":
        """For an outage from each hour on: the `hours` for which the critical load is carried.

        `attrs["survived"]` is the curve: by hours, the share of starts that last at least so long.
        """
        request = candidate_service_pb2.GetSurvivalRequest(
            run_id=run_id, candidate_index=candidate, year=year, most_hours=most_hours
        )
        return _tables.survival_table(self._connection.call(self._candidates.GetSurvival, request))

    def cash_flow(self, run_id: str, candidate: int) -> "pd.DataFrame":
        """A row per year from 0. What is paid is positive. `attrs["lives_years"]` tells how long each size lasts."""
        request = candidate_service_pb2.GetCashFlowRequest(run_id=run_id, candidate_index=candidate)
        return _tables.cash_flow_table(self._connection.call(self._candidates.GetCashFlow, request))

    def totals(self, run_id: str, candidate: int, year: int = 1, *, period: str = "month") -> "pd.DataFrame":
        """Energy, bills and savings, with a row per `day` or `month`."""
        request = candidate_service_pb2.GetTotalsRequest(
            run_id=run_id, candidate_index=candidate, year=year, period=period
        )
        return _tables.table_of(self._connection.call(self._candidates.GetTotals, request).periods, "period")

    def traces(
        self,
        run_id: str,
        candidate: int,
        year: int = 1,
        *,
        first_day: str | date | None = None,
        last_day: str | date | None = None,
        most_points: int = 0,
        names: Sequence[str] = (),
    ) -> candidate_service_pb2.GetTracesResponse:
        """Flows and prices for a chart. Each point has the mean, the least and the greatest of its steps."""
        request = candidate_service_pb2.GetTracesRequest(
            run_id=run_id, candidate_index=candidate, year=year, most_points=most_points, names=names
        )
        request.first_day, request.last_day = _day_text(first_day), _day_text(last_day)
        return self._connection.call(self._candidates.GetTraces, request)

    # Scenarios

    def save_scenario(
        self, scenario: _Scenario, overrides: _Overrides = None, *, files: Mapping[str, bytes] | None = None
    ) -> Revision:
        """Checks and stores a scenario: a YAML or JSON file, an example's name, a mapping, or a stored revision.

        `overrides` set fields by path, as in `{"assets.pv.size_kw": 5}`; `None` removes one, and `*` stands for any
        text in a name. `files` gives contents by the name that the scenario uses. Other files are read relative to the
        scenario file, else to the working folder.
        """
        request = self._fill(scenario_service_pb2.SaveScenarioRequest(), scenario, overrides, files)
        return self._connection.call(self._scenarios.SaveScenario, request).revision

    def check_scenario(
        self, scenario: _Scenario, overrides: _Overrides = None, *, files: Mapping[str, bytes] | None = None
    ) -> scenario_service_pb2.CheckScenarioResponse:
        """Raises what `save_scenario` would, or gives the `axis` and `warnings`. It stores nothing."""
        request = self._fill(scenario_service_pb2.CheckScenarioRequest(), scenario, overrides, files)
        return self._connection.call(self._scenarios.CheckScenario, request)

    def _fill(self, request: Any, scenario: _Scenario, overrides: _Overrides, files: Mapping[str, bytes] | None) -> Any:
        with _source.refusing_bad_documents():
            document, held = self._open(scenario)
            for path, value in (overrides or {}).items():
                override(document, path, value)
        folder = _source.folder_of(scenario)
        request.document = json.dumps(document)
        for field, name in named_files(document):
            if name in request.files:
                continue
            if files and name in files:
                request.files[name] = self._upload(files[name])
            else:
                request.files[name] = held.get(name) or self._upload(self._read(field, folder / name))
        return request

    def _open(self, scenario: _Scenario) -> tuple[dict[str, Any], Mapping[str, str]]:
        """The document, and the ids of those of its files that the server holds."""
        if isinstance(scenario, Revision):
            return self.scenario(scenario.id), scenario.files
        if isinstance(scenario, Mapping):
            return plain(scenario, "scenario"), {}
        if not _source.names_an_example(scenario):
            return _source.read_scenario(Path(scenario), self._read), {}
        try:
            example = self._example(str(scenario))
        except GridwrightError as error:
            if error.reason != "NOT_FOUND":
                raise
            cause = f"'{scenario}' is neither a file nor an example"
            raise invalid("scenario", cause, error.violations[0].fix) from None
        return parse_document(example.document, "scenario"), example.files

    def _stored(self, scenario: _Scenario, overrides: _Overrides) -> Revision:
        if isinstance(scenario, Revision) and not overrides:
            return scenario
        return self.save_scenario(scenario, overrides)

    def _upload(self, content: bytes) -> str:
        starts = range(0, len(content), _CHUNK_BYTES)
        chunks = (scenario_service_pb2.UploadFileRequest(chunk=content[at : at + _CHUNK_BYTES]) for at in starts)
        return self._connection.call(self._scenarios.UploadFile, chunks).file_id

    def scenarios(self) -> list[Revision]:
        """Every stored revision, newest first."""
        pages = self._connection.pages(self._scenarios.ListScenarios, scenario_service_pb2.ListScenariosRequest())
        return [revision for page in pages for revision in page.revisions]

    def revision(self, revision_id: str) -> Revision:
        return self._get_scenario(revision_id, effective=False).revision

    def scenario(self, revision_id: str, *, effective: bool = False) -> dict[str, Any]:
        """A revision's content as it was saved; or, to be read, with every `effective` value, defaults included."""
        response = self._get_scenario(revision_id, effective=effective)
        return dict(json.loads(response.effective_json or response.document))

    def _get_scenario(self, revision_id: str, *, effective: bool) -> scenario_service_pb2.GetScenarioResponse:
        request = scenario_service_pb2.GetScenarioRequest(
            revision_id=revision_id, as_document=True, with_effective=effective
        )
        return self._connection.call(self._scenarios.GetScenario, request)

    def file(self, file_id: str) -> bytes:
        """The content of one of a revision's `files`."""
        request = scenario_service_pb2.DownloadFileRequest(file_id=file_id)
        return b"".join(response.chunk for response in self._connection.stream(self._scenarios.DownloadFile, request))

    def delete_scenario(self, revision_id: str) -> None:
        """Refused while the revision has runs."""
        request = scenario_service_pb2.DeleteScenarioRequest(revision_id=revision_id)
        self._connection.call(self._scenarios.DeleteScenario, request)

    # Files. Each is a path, or a series' keys with the path as `file`. `files` gives contents in place of paths.
    # `timezone` is the site's: by default the file's own, else UTC.

    def inspect(
        self,
        file: File,
        *,
        timezone: str = "",
        files: Mapping[str, bytes] | None = None,
        preview_points: int = 0,
        columns_only: bool = False,
    ) -> file_service_pb2.InspectFileResponse:
        """What a load, weather, yield or price file holds, and how it is read.

        `preview_points` asks for its values, thinned for a chart. `columns_only` lists the columns and reads none.
        """
        parcel = Parcel(self._read, files)
        request = file_service_pb2.InspectFileRequest(series=parcel.series("file", file), timezone=timezone)
        request.preview_points, request.columns_only = preview_points, columns_only
        return self._call_with(parcel, self._files.InspectFile, request)

    def bill(
        self,
        load: File,
        tariff: str | os.PathLike[str] | Mapping[str, Any],
        *,
        generation: File | None = None,
        timezone: str = "",
        files: Mapping[str, bytes] | None = None,
    ) -> file_service_pb2.ComputeBillResponse:
        """The monthly bills of a load, less any generation. `tariff` is a file, or a scenario's tariff as a mapping."""
        parcel = Parcel(self._read, files)
        request = file_service_pb2.ComputeBillRequest(load=parcel.series("load", load), timezone=timezone)
        if generation is not None:
            request.generation.CopyFrom(parcel.series("generation", generation))
        if isinstance(tariff, Mapping):
            with _source.refusing_bad_documents():
                keys = plain(tariff, "tariff")
            request.tariff.update(keys)
            for field, name in named_files(keys, "tariff."):
                parcel.add(field, name)
        else:
            request.tariff_file = parcel.add("tariff", tariff)
            parcel.add_those_of_tariff(tariff, request.tariff_file)
        return self._call_with(parcel, self._files.ComputeBill, request)

    def draft_scenario(
        self,
        inputs: Sequence[File],
        *,
        name: str = "",
        timezone: str = "",
        folder: str | os.PathLike[str] = ".",
        files: Mapping[str, bytes] | None = None,
    ) -> file_service_pb2.DraftScenarioResponse:
        """A commented scenario around loads, weather, yields and a tariff or prices, to be saved in `folder`."""
        parcel = Parcel(self._read, files, Path(folder))
        request = file_service_pb2.DraftScenarioRequest(name=name, timezone=timezone)
        for index, file in enumerate(inputs):
            request.inputs.append(parcel.series(f"inputs.{index}", file))
            parcel.add_those_of_tariff(file["file"] if isinstance(file, Mapping) else file, request.inputs[-1].file)
        return self._call_with(parcel, self._files.DraftScenario, request)

    def _call_with(self, parcel: Parcel, method: Callable[[Any], _Response], request: Any) -> _Response:
        request.files.update({name: self._upload(content) for name, content in parcel.contents.items()})
        return self._connection.call(method, request)

    # The server

    def backup(self, file: BinaryIO) -> int:
        """Writes a copy of the server's whole store, and gives its size in bytes."""
        chunks = self._connection.stream(ServerServiceStub(self._connection.channel).Backup, BackupRequest())
        return sum(file.write(own.chunk) for own in chunks)

    def examples(self) -> list[Example]:
        request = scenario_service_pb2.ListExamplesRequest()
        return list(self._connection.call(self._scenarios.ListExamples, request).examples)

    def example_files(self, name: str) -> dict[str, bytes]:
        """An example's scenario file, called `NAME.yaml`, and the files that it names."""
        example = self._example(name)
        files = {own: self.file(file_id) for own, file_id in sorted(example.files.items())}
        return {f"{name}.yaml": example.document.encode(), **files}

    def _example(self, name: str) -> scenario_service_pb2.GetExampleResponse:
        return self._connection.call(self._scenarios.GetExample, scenario_service_pb2.GetExampleRequest(name=name))

    def plugins(self) -> plugin_service_pb2.ListPluginsResponse:
        """The installed `assets`, `tariffs` and `metrics`."""
        method = PluginServiceStub(self._connection.channel).ListPlugins
        return self._connection.call(method, plugin_service_pb2.ListPluginsRequest())
