"""ScenarioService."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

from grpc import ServicerContext

from gridwright._document import named_files, parse_document
from gridwright._errors import not_found
from gridwright.api._interceptor import when_ended
from gridwright.api._paging import page
from gridwright.api._scenario_message import to_document, to_message
from gridwright.api._uploads import Files
from gridwright.jobs import _scenarios
from gridwright.jobs._executor import Executor
from gridwright.jobs._messages import axis_message, notice_message
from gridwright.jobs._trials import Trials
from gridwright.scenario._effective import effective_json
from gridwright.scenario._registry import Registry
from gridwright.sdk import InputError
from gridwright.sdk._errors import suggest
from gridwright.store import _revisions
from gridwright.store._database import Database
from gridwright.v1 import scenario_service_pb2 as pb
from gridwright.v1.scenario_service_pb2_grpc import ScenarioServiceServicer
from gridwright_datasets._examples import EXAMPLES

_CHUNK_BYTES = 2**20


class ScenarioService(ScenarioServiceServicer):
    def __init__(
        self, database: Database, files: Files, registry: Registry, executor: Executor, trials: Trials
    ) -> None:
        self._trials = trials
        self._executor = executor
        self._database = database
        self._registry = registry
        self._files = files

    def UploadFile(
        self, request_iterator: Iterator[pb.UploadFileRequest], context: ServicerContext
    ) -> pb.UploadFileResponse:
        return pb.UploadFileResponse(file_id=self._files.uploads.add(request.chunk for request in request_iterator))

    def DownloadFile(
        self, request: pb.DownloadFileRequest, context: ServicerContext
    ) -> Iterator[pb.DownloadFileResponse]:
        content = self._files.content("file_id", request.file_id)
        for start in range(0, len(content), _CHUNK_BYTES):
            yield pb.DownloadFileResponse(chunk=content[start : start + _CHUNK_BYTES])

    def SaveScenario(self, request: pb.SaveScenarioRequest, context: ServicerContext) -> pb.SaveScenarioResponse:
        store = _scenarios.draw_up(self._registry, *self._unpack(request, context))
        with self._database.write() as transaction:
            return pb.SaveScenarioResponse(revision=store(transaction))

    def CheckScenario(self, request: pb.CheckScenarioRequest, context: ServicerContext) -> pb.CheckScenarioResponse:
        document, files = self._unpack(request, context)
        problem, notices = _scenarios.check(document, self._registry, files)
        return pb.CheckScenarioResponse(
            axis=axis_message(problem.axis),
            warnings=map(notice_message, notices),
            effective_json=effective_json(problem.scenario),
        )

    def _unpack(
        self, request: pb.SaveScenarioRequest | pb.CheckScenarioRequest, context: ServicerContext
    ) -> tuple[dict[str, Any], dict[str, bytes]]:
        if not request.WhichOneof("content"):
            raise InputError("content", "the request holds no scenario", "Set scenario or document.")
        self._executor.expect_work()
        typed = request.HasField("scenario")
        document = to_document(request.scenario) if typed else parse_document(request.document, "document")
        used = {name: field for field, name in named_files(document) if name in request.files}
        files = {name: self._files.content(field, request.files[name]) for name, field in used.items()}
        self._trials.run(document, files, when_ended(context))
        return document, files

    def GetScenario(self, request: pb.GetScenarioRequest, context: ServicerContext) -> pb.GetScenarioResponse:
        with self._database.read() as transaction:
            revision = _revisions.get(transaction, request.revision_id)
            document = _revisions.document(transaction, request.revision_id)
            effective = ""
            if request.with_effective:
                effective = effective_json(_scenarios.validated(transaction, self._registry, revision))
        if request.as_document:
            return pb.GetScenarioResponse(revision=revision, document=json.dumps(document), effective_json=effective)
        return pb.GetScenarioResponse(revision=revision, scenario=to_message(document), effective_json=effective)

    def ListScenarios(self, request: pb.ListScenariosRequest, context: ServicerContext) -> pb.ListScenariosResponse:
        with self._database.read() as transaction:
            revisions, token = page(request, partial(_revisions.page, transaction))
        return pb.ListScenariosResponse(revisions=revisions, next_page_token=token)

    def DeleteScenario(self, request: pb.DeleteScenarioRequest, context: ServicerContext) -> pb.DeleteScenarioResponse:
        with self._database.write(frees=True) as transaction:
            _revisions.delete(transaction, request.revision_id)
        self._database.shrink()
        return pb.DeleteScenarioResponse()

    def ListExamples(self, request: pb.ListExamplesRequest, context: ServicerContext) -> pb.ListExamplesResponse:
        examples = [pb.Example(name=name, description=example.description) for name, example in EXAMPLES.items()]
        return pb.ListExamplesResponse(examples=examples)

    def GetExample(self, request: pb.GetExampleRequest, context: ServicerContext) -> pb.GetExampleResponse:
        if request.name not in EXAMPLES:
            raise not_found("name", f"no example is called '{request.name:.70}'", suggest(request.name, EXAMPLES))
        example = EXAMPLES[request.name]
        files = {name: self._files.uploads.add([make()]) for name, make in example.files.items()}
        return pb.GetExampleResponse(document=example.document(), files=files)
