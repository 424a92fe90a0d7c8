"""The server over a real socket, through the generated stubs alone, as a program in another language sees it."""

import hashlib
import json
import uuid

import grpc
import pytest
from google.protobuf.descriptor_pool import DescriptorPool
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from pytest import approx

from gridwright.api._uploads import Uploads
from gridwright.scenario._schema import Scenario as Schema
from gridwright.v1 import run_service_pb2 as runs
from gridwright.v1 import scenario_service_pb2 as scenarios
from gridwright.v1.common_pb2 import STAGE_EVALUATE, STAGE_OPERATE, STAGE_PLAN, Error
from gridwright.v1.evaluate_service_pb2 import EvaluateRequest, GetCorrelationsRequest
from gridwright.v1.evaluate_service_pb2_grpc import EvaluateServiceStub
from gridwright.v1.operate_service_pb2 import OperateRequest
from gridwright.v1.operate_service_pb2_grpc import OperateServiceStub
from gridwright.v1.plan_service_pb2 import PlanRequest
from gridwright.v1.plan_service_pb2_grpc import PlanServiceStub
from gridwright.v1.run_pb2 import RUN_STATE_CANCELLED, RUN_STATE_QUEUED, RUN_STATE_RUNNING, RUN_STATE_SUCCEEDED
from gridwright.v1.run_service_pb2_grpc import RunServiceStub
from gridwright.v1.scenario_pb2 import Scenario
from gridwright.v1.scenario_service_pb2_grpc import ScenarioServiceStub
from gridwright.v1.study_service_pb2 import StudyRequest
from gridwright.v1.study_service_pb2_grpc import StudyServiceStub
from support import sites
from support.stages import refusal

CSV = b"time,kw\n2025-01-01 00:00,1\n2025-01-01 01:00,3\n"


@pytest.fixture(scope="module")
def channel(server):
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as opened:
        yield opened


def events(stream):
    return [response.event for response in stream]


def error_of(call, request):
    """The typed error of a call that fails, be it unary or a stream."""
    with pytest.raises(grpc.RpcError) as raised:
        list(call(request))
    error = Error.FromString(dict(raised.value.trailing_metadata())["gridwright-error-bin"])
    assert (error.code, error.message) == (raised.value.code().name, raised.value.details())
    return error


def until_operating(stream):
    return next(own.event for own in stream if own.event.progress.stage == STAGE_OPERATE)


def typed_scenario():
    scenario = Scenario(name="Typed", finance={"years": 10}, plan={"methods": ["daily"]}, seed=3)
    scenario.evaluate.weights["TC"] = 2
    scenario.assets.add(name="home", kind="load", parameters={"power_kw": {"file": "meter.csv"}})
    scenario.assets.add(name="grid", kind="grid", parameters={"tariff": {"kind": "flat", "price_per_kwh": 0.25}})
    return scenario


def test_health_and_reflection(channel):
    described = ProtoReflectionDescriptorDatabase(channel)
    names = [name for name in described.get_services() if name.startswith("gridwright.")]
    assert len(names) == 12
    for name in ["", *names]:
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(service=name))
        assert answer.status == health_pb2.HealthCheckResponse.SERVING
    assert DescriptorPool(described).FindServiceByName("gridwright.v1.PlanService").methods[0].server_streaming


def test_a_typed_scenario_with_an_uploaded_file_goes_through_the_three_stages(channel):
    stub = ScenarioServiceStub(channel)
    file_id = stub.UploadFile(scenarios.UploadFileRequest(chunk=part) for part in (CSV[:11], CSV[11:])).file_id
    assert file_id == hashlib.sha256(CSV).hexdigest()
    request = scenarios.SaveScenarioRequest(scenario=typed_scenario(), files={"meter.csv": file_id})
    revision = stub.SaveScenario(request).revision
    assert stub.GetScenario(scenarios.GetScenarioRequest(revision_id=revision.id)).scenario == typed_scenario()

    seen = events(PlanServiceStub(channel).Plan(PlanRequest(revision_id=revision.id)))
    run_id = seen[0].run_id
    seen += events(OperateServiceStub(channel).Operate(OperateRequest(run_id=run_id)))
    seen += events(EvaluateServiceStub(channel).Evaluate(EvaluateRequest(run_id=run_id)))
    assert [event.sequence for event in seen] == list(range(1, len(seen) + 1))
    run = seen[-1].run
    assert (run.state, run.completed_stage, run.seed) == (RUN_STATE_SUCCEEDED, STAGE_EVALUATE, 3)
    assert {"gridwright", "scip", "pyomo"} <= set(run.versions)
    [candidate] = RunServiceStub(channel).ListCandidates(runs.ListCandidatesRequest(run_id=run_id)).candidates
    assert candidate.costs.net_present == approx(10 * 8760 * 2 * 0.25)


def test_the_typed_scenario_has_every_key_of_the_schema():
    fields = Scenario.DESCRIPTOR.fields_by_name
    assert set(fields) == set(Schema.model_fields)
    for name, field in fields.items():
        if field.message_type and name not in ("assets", "converters", "buses", "stand_ins"):
            keys = {key.replace("methods", "method") for key in field.message_type.fields_by_name}
            assert keys == set(Schema.model_fields[name].annotation.model_fields)


def test_nan_in_a_typed_scenario_is_refused_by_its_field(channel):
    scenario = typed_scenario()
    scenario.assets[1].parameters["import_limit_kw"] = float("nan")
    error = error_of(ScenarioServiceStub(channel).SaveScenario, scenarios.SaveScenarioRequest(scenario=scenario))
    assert [violation.field for violation in error.violations] == ["assets.grid.import_limit_kw"]


def test_the_server_opens_no_path_that_a_scenario_names(channel, tmp_path):
    (tmp_path / "meter.csv").write_bytes(CSV)
    document = {"assets": {"home": {"kind": "load", "power_kw": {"file": str(tmp_path / "meter.csv")}}}}
    request = scenarios.SaveScenarioRequest(document=json.dumps(document))
    assert "was not sent" in error_of(ScenarioServiceStub(channel).SaveScenario, request).message


def test_a_study_streams_progress_warnings_and_each_candidate_as_it_is_ready(channel, client):
    revision = client.save_scenario(sites.house(30))
    seen = events(StudyServiceStub(channel).Study(StudyRequest(revision_id=revision.id)))
    assert (seen[0].run.state, seen[-1].run.state) == (RUN_STATE_QUEUED, RUN_STATE_SUCCEEDED)
    assert [event.warning.field for event in seen if event.HasField("warning")] == ["time"]
    for stage in (STAGE_PLAN, STAGE_OPERATE, STAGE_EVALUATE):
        done = [event.progress.done for event in seen if event.progress.stage == stage]
        assert (done, done[-1]) == (sorted(done), 30)
    operating = [event.sequence for event in seen if event.progress.stage == STAGE_OPERATE]
    assert next(event.sequence for event in seen if event.candidate.metrics) < operating[1] < operating[-1]
    latest = {event.candidate.index: event.candidate for event in seen if event.HasField("candidate")}
    assert list(latest.values()) == client.results(seen[0].run_id).candidates


def test_a_run_outlives_its_call_and_its_stream_can_be_resumed(channel, client, gate):
    document, go_on = gate
    stream = StudyServiceStub(channel).Study(StudyRequest(revision_id=client.save_scenario(document).id))
    last = until_operating(stream)
    stream.cancel()
    assert client.results(last.run_id).run.state == RUN_STATE_RUNNING
    rest = RunServiceStub(channel).WatchRun(runs.WatchRunRequest(run_id=last.run_id, after_sequence=last.sequence))
    go_on()
    seen = events(rest)
    assert [event.sequence for event in seen] == list(range(last.sequence + 1, seen[-1].sequence + 1))
    assert seen[-1].run.state == RUN_STATE_SUCCEEDED


def test_a_repeated_request_id_gives_the_same_run_and_events(channel, client):
    plan = PlanServiceStub(channel).Plan
    request = PlanRequest(revision_id=client.save_scenario(sites.house(4)).id, request_id=str(uuid.uuid4()))
    first = events(plan(request))
    client.operate(first[0].run_id)
    assert events(plan(request)) == first
    request.workers = 1
    assert error_of(plan, request).reason == "REQUEST_ID_REUSED"


def test_a_busy_run_is_refused_until_it_is_cancelled_and_can_then_go_on(channel, client, gate):
    document, go_on = gate
    stream = StudyServiceStub(channel).Study(StudyRequest(revision_id=client.save_scenario(document).id))
    run_id = until_operating(stream).run_id
    assert error_of(RunServiceStub(channel).DeleteRun, runs.DeleteRunRequest(run_id=run_id)).reason == "RUN_BUSY"
    assert error_of(OperateServiceStub(channel).Operate, OperateRequest(run_id=run_id)).reason == "RUN_BUSY"
    assert client.cancel(run_id).state == RUN_STATE_CANCELLED
    assert error_of(lambda _: stream, None).reason == "RUN_CANCELLED"
    go_on()
    client.operate(run_id)
    assert client.evaluate(run_id).table().equals(client.study(document).table())


def test_stages_come_in_order(channel, client):
    run_id = client.plan(sites.house(4)).run.id
    evaluate, dispatch = EvaluateServiceStub(channel), RunServiceStub(channel).GetDispatch
    assert error_of(evaluate.Evaluate, EvaluateRequest(run_id=run_id)).violations[0].fix == "Run operate on it first."
    assert error_of(evaluate.GetCorrelations, GetCorrelationsRequest(run_id=run_id)).reason == "STAGE_INCOMPLETE"
    assert error_of(dispatch, runs.GetDispatchRequest(run_id=run_id)).reason == "STAGE_INCOMPLETE"
    assert error_of(dispatch, runs.GetDispatchRequest(run_id=run_id, candidate_index=4)).code == "NOT_FOUND"
    assert error_of(PlanServiceStub(channel).Plan, PlanRequest(revision_id="' OR true --")).code == "NOT_FOUND"


def test_lists_are_paged(channel, client, studied):
    stub = RunServiceStub(channel)
    request, pages = runs.ListCandidatesRequest(run_id=studied.run.id, page_size=10), []
    while not pages or request.page_token:
        response = stub.ListCandidates(request)
        pages.append([candidate.index for candidate in response.candidates])
        request.page_token = response.next_page_token
    assert pages == [list(range(first, first + 10)) for first in (0, 10, 20)]

    older, newer = (client.plan(sites.house(3)).run.id for _ in range(2))
    first = stub.ListRuns(runs.ListRunsRequest(page_size=1))
    second = stub.ListRuns(runs.ListRunsRequest(page_size=1, page_token=first.next_page_token))
    assert [run.id for run in (*first.runs, *second.runs)] == [newer, older]
    assert error_of(stub.ListRuns, runs.ListRunsRequest(page_token="x")).violations[0].field == "page_token"


def test_a_dispatch_larger_than_one_message_comes_in_stretches(channel, client):
    assets = {name: {"kind": "load", "power_kw": 1} for name in ("a", "b")}
    assets["grid"] = {"kind": "grid", "tariff": sites.flat(1)}
    time = {"start": "2025-01-01", "days": 365, "step_minutes": 5}
    run_id = client.study({"assets": assets, "time": time, "operate": sites.one_window(24)}).run.id
    stretches = list(RunServiceStub(channel).GetDispatch(runs.GetDispatchRequest(run_id=run_id)))
    assert sum(stretch.ByteSize() for stretch in stretches) > 4 * 2**20
    assert client.dispatch(run_id, 0)["grid.import_kw"].tolist() == [2] * 365 * 288


def test_uploads_are_bounded_and_the_least_recently_used_goes_first():
    uploads = Uploads(largest_bytes=4, total_bytes=8)
    first, second = uploads.add([b"aaaa"]), uploads.add([b"bb", b"bb"])
    uploads.get(first)
    uploads.add([b"c"])
    assert (uploads.get(first), uploads.get(second)) == (b"aaaa", None)
    assert "larger than" in refusal(uploads.add, [b"abc", b"de"]).cause


def test_a_stored_scenario_with_lists_comes_back_as_a_message_that_saves_to_the_same_revision(channel, client):
    stub, revision = ScenarioServiceStub(channel), client.save_scenario(sites.house(3))
    message = stub.GetScenario(scenarios.GetScenarioRequest(revision_id=revision.id)).scenario
    assert stub.SaveScenario(scenarios.SaveScenarioRequest(scenario=message)).revision == revision


def test_a_run_is_cancelled_while_another_holds_every_worker(channel, client, gate):
    study = StudyServiceStub(channel).Study
    holding = study(StudyRequest(revision_id=client.save_scenario(gate[0]).id))
    holder = until_operating(holding).run_id
    waiting = study(StudyRequest(revision_id=client.save_scenario(sites.house(3)).id))
    waiter = next(own.event for own in waiting if own.event.HasField("progress")).run_id
    assert client.cancel(waiter).state == RUN_STATE_CANCELLED
    assert client.cancel(holder).state == RUN_STATE_CANCELLED
