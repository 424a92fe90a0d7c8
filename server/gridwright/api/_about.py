"""The services that describe the server: PluginService and ServerService."""

import inspect
import json
import threading
from collections.abc import Iterator, Mapping
from functools import cached_property
from importlib.metadata import version

from grpc import ServicerContext

from gridwright._errors import plugin_code
from gridwright.jobs._messages import metric_messages
from gridwright.scenario._registry import Registry
from gridwright.scenario._schema import Scenario
from gridwright.sdk import Converter, Parameters
from gridwright.v1.plugin_service_pb2 import ListPluginsRequest, ListPluginsResponse, Plugin
from gridwright.v1.plugin_service_pb2_grpc import PluginServiceServicer
from gridwright.v1.server_service_pb2 import AttachRequest, AttachResponse
from gridwright.v1.server_service_pb2_grpc import ServerServiceServicer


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
    def __init__(self, instance_id: str, workers: int) -> None:
        self._description = AttachResponse(instance_id=instance_id, version=version("gridwright"), workers=workers)

    def Attach(self, request: AttachRequest, context: ServicerContext) -> Iterator[AttachResponse]:
        ended = threading.Event()
        if context.add_callback(ended.set):
            yield self._description
            ended.wait()
