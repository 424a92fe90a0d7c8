"""The client's methods on scenarios, examples and files."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from gridwright._client import _source
from gridwright._client._connection import Connection
from gridwright._client._errors import GridwrightError, invalid
from gridwright._client._files import File, Parcel
from gridwright._document import named_files, override, parse_document, plain
from gridwright.v1 import file_service_pb2, scenario_service_pb2
from gridwright.v1.file_service_pb2_grpc import FileServiceStub
from gridwright.v1.scenario_service_pb2 import Example, Revision
from gridwright.v1.scenario_service_pb2_grpc import ScenarioServiceStub

Scenario = str | os.PathLike[str] | Mapping[str, Any] | Revision
Overrides = Mapping[str, Any] | None
_Response = TypeVar("_Response")
_CHUNK_BYTES = 2**20


class ScenarioMethods:
    _connection: Connection
    _read: _source.Reader
    _scenarios: ScenarioServiceStub
    _files: FileServiceStub

    def save_scenario(
        self, scenario: Scenario, overrides: Overrides = None, *, files: Mapping[str, bytes] | None = None
    ) -> Revision:
        """Checks and stores a scenario: a YAML or JSON file, an example's name, a mapping, or a stored revision.

        `overrides` set fields by path, as in `{"assets.pv.size_kw": 5}`; `None` removes one, and `*` stands for any
        text in a name. `files` gives contents by the name that the scenario uses. Other files are read relative to the
        scenario file, else to the working folder.
        """
        request = self._fill(scenario_service_pb2.SaveScenarioRequest(), scenario, overrides, files)
        return self._connection.call(self._scenarios.SaveScenario, request).revision

    def check_scenario(
        self, scenario: Scenario, overrides: Overrides = None, *, files: Mapping[str, bytes] | None = None
    ) -> scenario_service_pb2.CheckScenarioResponse:
        """Raises what `save_scenario` would, or gives the `axis` and `warnings`. It stores nothing."""
        request = self._fill(scenario_service_pb2.CheckScenarioRequest(), scenario, overrides, files)
        return self._connection.call(self._scenarios.CheckScenario, request)

    def _fill(self, request: Any, scenario: Scenario, overrides: Overrides, files: Mapping[str, bytes] | None) -> Any:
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

    def _open(self, scenario: Scenario) -> tuple[dict[str, Any], Mapping[str, str]]:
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

    def _stored(self, scenario: Scenario, overrides: Overrides) -> Revision:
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
