"""Puts the store, the runner and the services together behind a socket."""

import secrets
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from gridwright._errors import Failure
from gridwright._settings import Settings, read_token
from gridwright.api._about import PluginService, ServerService
from gridwright.api._activity import Activity
from gridwright.api._candidates import CandidateService
from gridwright.api._files import FileService
from gridwright.api._interceptor import Interceptor
from gridwright.api._memory import trimming
from gridwright.api._runs import RunService
from gridwright.api._scenarios import ScenarioService
from gridwright.api._stages import StageServices
from gridwright.api._uploads import Files
from gridwright.jobs._executor import Executor
from gridwright.jobs._runner import Runner
from gridwright.jobs._trials import Trials
from gridwright.scenario._registry import Registry
from gridwright.store._database import Database
from gridwright.v1 import (
    candidate_service_pb2_grpc,
    evaluate_service_pb2_grpc,
    file_service_pb2_grpc,
    operate_service_pb2_grpc,
    plan_service_pb2_grpc,
    plugin_service_pb2_grpc,
    resume_service_pb2_grpc,
    run_service_pb2_grpc,
    scenario_service_pb2_grpc,
    server_service_pb2_grpc,
    study_service_pb2_grpc,
    sweep_service_pb2_grpc,
)

# An open stream holds a thread. A call beyond these is refused, where it would otherwise wait unseen.
_CALLS_AT_ONCE = 1024
_GRACE_SECONDS = 0.5
_ANY_HOST = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_OPTIONS = [
    ("grpc.so_reuseport", 0),  # Else a second server would silently share the port.
    ("grpc.max_receive_message_length", 64 * 2**20),
]
_SERVICES = [
    "Candidate",
    "Evaluate",
    "File",
    "Operate",
    "Plan",
    "Plugin",
    "Resume",
    "Run",
    "Scenario",
    "Server",
    "Study",
    "Sweep",
]


class Server:
    """Listens from construction until `close`."""

    def __init__(self, store: Path, executor: Executor, trial_executor: Executor, settings: Settings) -> None:
        self.instance_id = secrets.token_hex(8)
        with ExitStack() as stack:
            database, registry = Database(store), Registry.load()
            stack.callback(database.close)
            self.space = database.space
            stack.enter_context(trimming(database))
            threads = stack.enter_context(ThreadPoolExecutor(_CALLS_AT_ONCE, thread_name_prefix="call"))
            trials = Trials(registry, trial_executor)
            runner = Runner(database, registry, executor, trials, settings.max_runs)
            token = settings.token_file and read_token(settings.token_file)
            self.activity = Activity(lambda: runner.busy)
            server = grpc.server(threads, None, [Interceptor(self.activity, token)], _OPTIONS, _CALLS_AT_ONCE)

            files, about = Files(database), ServerService(self.instance_id, executor, database)
            stages = StageServices(database, runner, files, registry, trials)
            plan_service_pb2_grpc.add_PlanServiceServicer_to_server(stages, server)
            operate_service_pb2_grpc.add_OperateServiceServicer_to_server(stages, server)
            evaluate_service_pb2_grpc.add_EvaluateServiceServicer_to_server(stages, server)
            study_service_pb2_grpc.add_StudyServiceServicer_to_server(stages, server)
            sweep_service_pb2_grpc.add_SweepServiceServicer_to_server(stages, server)
            resume_service_pb2_grpc.add_ResumeServiceServicer_to_server(stages, server)
            run_service_pb2_grpc.add_RunServiceServicer_to_server(RunService(database, runner, registry), server)
            candidates = CandidateService(database, registry, executor)
            candidate_service_pb2_grpc.add_CandidateServiceServicer_to_server(candidates, server)
            scenarios = ScenarioService(database, files, registry, executor, trials)
            scenario_service_pb2_grpc.add_ScenarioServiceServicer_to_server(scenarios, server)
            file_service_pb2_grpc.add_FileServiceServicer_to_server(FileService(files, registry, trials), server)
            plugin_service_pb2_grpc.add_PluginServiceServicer_to_server(PluginService(registry), server)
            server_service_pb2_grpc.add_ServerServiceServicer_to_server(about, server)
            checks = _add_health_and_reflection(server)

            self.port = _listen(server, settings.host, settings.port, _credentials(settings))
            # The certificate is for a public name, so this machine's own commands get a way in on loopback.
            local = ("127.0.0.1", _listen(server, "127.0.0.1", 0)) if settings.tls_cert else None
            self.local_address = join_address(*local or (_ANY_HOST.get(settings.host, settings.host), self.port))
            server.start()
            # Undone in reverse: runs end first, so that their streams can say why before the socket closes.
            stack.callback(lambda: server.stop(_GRACE_SECONDS).wait())
            stack.callback(runner.close)
            stack.callback(checks.enter_graceful_shutdown)
            if settings.resume:
                stages.resume_interrupted()
            self.close = stack.pop_all().close


def _add_health_and_reflection(server: grpc.Server) -> health.HealthServicer:
    names = [f"gridwright.v1.{name}Service" for name in _SERVICES]
    checks = health.HealthServicer()
    for name in names:
        checks.set(name, health_pb2.HealthCheckResponse.SERVING)
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    reflection.enable_server_reflection([*names, health.SERVICE_NAME, reflection.SERVICE_NAME], server)
    return checks


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _credentials(settings: Settings) -> grpc.ServerCredentials | None:
    if not (settings.tls_cert and settings.tls_key):
        return None
    return grpc.ssl_server_credentials([(Path(settings.tls_key).read_bytes(), Path(settings.tls_cert).read_bytes())])


def _listen(server: grpc.Server, host: str, port: int, credentials: grpc.ServerCredentials | None = None) -> int:
    try:
        if credentials:
            return server.add_secure_port(join_address(host, port), credentials)
        return server.add_insecure_port(join_address(host, port))
    except RuntimeError:
        message = f"port: the server cannot listen on {join_address(host, port)}, which may be in use. Choose another."
        raise Failure("FAILED_PRECONDITION", "PORT_UNAVAILABLE", message) from None
