"""The services that describe the server: PluginService and ServerService."""

import inspect
import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from importlib.metadata import version

from grpc import ServicerContext

from gridwright._errors import plugin_code
from gridwright.api._interceptor import when_ended
from gridwright.jobs._executor import Executor
from gridwright.jobs._messages import metric_messages
from gridwright.scenario._registry import Registry
from gridwright.scenario._schema import Scenario
from gridwright.sdk import Converter, Parameters
from gridwright.store._database import Database
from gridwright.v1.plugin_service_pb2 import ListPluginsRequest, ListPluginsResponse, Plugin
from gridwright.v1.plugin_service_pb2_grpc import PluginServiceServicer
from gridwright.v1.server_service_pb2 import AttachRequest, AttachResponse, BackupRequest, BackupResponse
from gridwright.v1.server_service_pb2_grpc import ServerServiceServicer

_CHUNK_BYTES = 2**20


class PluginService(PluginServiceServicer):
    def __init__(self, registry: Registry) -> None:
        self._registry = registry

    def ListPlugins(self, request: ListPluginsRequest, context: ServicerContext) -> ListPluginsResponse:
        return self._installed

    @cached_property
    def _installed(self) -> ListPluginsResponse:
        return ListPluginsResponse(
            assets=self._describe(self._registry.assets),
            tariffs=self._describe(self._registry.tariffs),
            metrics=metric_messages(self._registry),
            scenario_json_schema=json.dumps(Scenario.model_json_schema()),
            faults=self._registry.faults,
        )

    def _describe(self, plugins: Mapping[str, type[Parameters]]) -> Iterator[Plugin]:
        for kind, plugin in plugins.items():
            distribution = self._registry.distributions[plugin]
            with plugin_code("", kind):
                schema = json.dumps(plugin.model_json_schema())
            yield Plugin(
                kind=kind,
                description=inspect.cleandoc(plugin.__doc__ or ""),
                json_schema=schema,
                distribution=distribution,
                version=self._registry.versions[distribution],
                converter=issubclass(plugin, Converter),
            )


class ServerService(ServerServiceServicer):
    def __init__(self, instance_id: str, executor: Executor, database: Database) -> None:
        self._instance_id, self._version = instance_id, version("gridwright")
        self._executor = executor
        self._database = database

    def Attach(self, request: AttachRequest, context: ServicerContext) -> Iterator[AttachResponse]:
        ended = when_ended(context)
        yield AttachResponse(instance_id=self._instance_id, version=self._version, workers=self._executor.workers)
        ended.wait()

    def Backup(self, request: BackupRequest, context: ServicerContext) -> Iterator[BackupResponse]:
        with self._database.copy() as path, path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield BackupResponse(chunk=chunk)
