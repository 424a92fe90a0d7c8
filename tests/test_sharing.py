"""One server for several people: turns, limits, TLS and the token."""

import secrets
import threading

import grpc
import pytest
import trustme
from google.protobuf.descriptor_pool import DescriptorPool
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

from gridwright.client import Client, GridwrightError
from gridwright.jobs import _turns
from gridwright.jobs._executor import Cancelled
from gridwright.jobs._pool import Pool
from gridwright.jobs._turns import Share, next_of
from gridwright.v1.common_pb2 import Error
from gridwright.v1.run_pb2 import RUN_STATE_RUNNING, RUN_STATE_SUCCEEDED
from gridwright.v1.study_service_pb2 import StudyRequest
from gridwright.v1.study_service_pb2_grpc import StudyServiceStub
from support import processes, sites
from support.stages import prepared, refusal

TOKEN, WRONG = secrets.token_hex(16), secrets.token_hex(16)
DIRECT = [("grpc.enable_http_proxy", 0)]


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """With TLS and a token, one worker, and room for two runs."""
    folder, authority = tmp_path_factory.mktemp("guarded"), trustme.CA()
    certificate = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    certificate.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    certificate.private_key_pem.write_to_path(folder / "key.pem")
    (folder / "token").write_text(f"{TOKEN}\n")
    flags = ["--tls-cert", folder / "cert.pem", "--tls-key", folder / "key.pem", "--token-file", folder / "token"]
    with processes.serving(folder, *flags, "--workers", 1, "--max-runs", 2, PYTHONPATH=processes.PLUGINS) as server:
        server.home, server.ca_file = folder, folder / "ca.pem"
        yield server


@pytest.fixture
def member(guarded):
    with Client(guarded.address, token=TOKEN, ca_file=guarded.ca_file) as client:
        yield client


def test_every_call_but_health_needs_the_token_on_both_ports(guarded, server):
    with grpc.insecure_channel(server.address, DIRECT) as channel:
        described = ProtoReflectionDescriptorDatabase(channel)
        services = [DescriptorPool(described).FindServiceByName(name) for name in described.get_services()]
    paths = [f"/{own.full_name}/{method.name}" for own in services if own.name != "Health" for method in own.methods]
    assert len(paths) > 35
    tls = grpc.ssl_channel_credentials(guarded.ca_file.read_bytes())
    for channel in (
        grpc.secure_channel(guarded.address.removeprefix("tls://"), tls, DIRECT),
        grpc.insecure_channel(processes.record(guarded.home)["address"], DIRECT),
    ):
        with channel:
            assert health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest()).status == 1
            for path in paths:
                for given in (None, f"Bearer {WRONG}", TOKEN, f"Bearer {TOKEN[:-1]}", "Bearer "):
                    with pytest.raises(grpc.RpcError) as raised:
                        next(channel.unary_stream(path)(b"", metadata=[("authorization", given)] if given else []))
                    error = Error.FromString(dict(raised.value.trailing_metadata())["gridwright-error-bin"])
                    assert (raised.value.code(), error.reason) == (grpc.StatusCode.UNAUTHENTICATED, "BAD_TOKEN"), path


def test_the_log_names_runs_and_holds_no_secret(guarded, member):
    with pytest.raises(GridwrightError, match="needs its token"):
        Client(guarded.address, token=WRONG, ca_file=guarded.ca_file)
    with pytest.raises(GridwrightError, match="KeyError"):
        member.study(sites.house(1, assets={"odd": {"kind": "trouble", "does": "raise"}}))
    run_id = member.runs()[0].id
    processes.wait_until(lambda: any(f"Run {run_id} ended" in line for line in guarded.log))
    log = "".join(guarded.log)
    assert f"Run {run_id} is accepted" in log
    assert "faulty.py" in log.partition(f"Run {run_id} failed")[2]
    for text in (log, (guarded.home / "server.json").read_text()):
        assert (TOKEN[:-1] in text, WRONG in text) == (False, False)


def test_commands_reach_it_from_elsewhere_with_the_token_and_on_its_machine_without(guarded, home):
    remote = {"GRIDWRIGHT_SERVER": guarded.address, "GRIDWRIGHT_CA_FILE": guarded.ca_file}
    assert processes.run(home, "runs", "list", GRIDWRIGHT_TOKEN=TOKEN, **remote).returncode == 0
    done = processes.run(home, "runs", "list", **remote)
    assert (done.returncode, "Set GRIDWRIGHT_TOKEN" in done.stderr) == (2, True)
    assert processes.run(guarded.home, "runs", "list").returncode == 0


def test_a_client_trusts_no_unknown_certificate_and_sends_no_token_in_the_clear(guarded):
    with pytest.raises(GridwrightError, match=r"TLS with .* failed"):
        Client(guarded.address, token=TOKEN)
    with pytest.raises(GridwrightError, match="put tls:// before"):
        Client(guarded.address.removeprefix("tls://"), token=TOKEN)
    with pytest.raises(GridwrightError, match="unencrypted"):
        Client("unix:" + str(guarded.home / "no.socket"), token=TOKEN)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--host 0.0.0.0", "--insecure"),
        ("--host 0.0.0.0 --token-file token", "--tls-cert"),
        ("--host 0.0.0.0 --tls-cert cert.pem --tls-key key.pem", "--token-file"),
        ("--tls-cert cert.pem", "go together"),
        ("--tls-cert ca.pem --tls-key key.pem", "no certificate and its key"),
        ("--token-file cert.pem", "one word of at least 16"),
        ("--executor dask", "--scheduler"),
    ],
)
def test_serve_refuses_to_start_half_guarded(guarded, home, flags, said):
    done = processes.run(home, "serve", *flags.split(), cwd=guarded.home)
    assert (done.returncode, said in done.stderr, home.exists()) == (2, True, False)


def test_a_small_run_passes_one_that_holds_every_worker_and_the_queue_is_bounded(member, gate):
    big = member.study(gate[0], wait=False).run.id
    processes.wait_until(lambda: member.run(big).completed_stage)
    assert member.study(sites.house(2)).best
    second = member.study(gate[0], wait=False).run.id
    with pytest.raises(GridwrightError, match="takes no more") as raised:
        member.study(sites.house(2))
    assert (raised.value.reason, member.run(big).state) == ("QUEUE_FULL", RUN_STATE_RUNNING)
    member.cancel(big), member.cancel(second)


def test_a_reader_that_takes_nothing_stalls_no_run(server, client):
    tiny_window = [*DIRECT, ("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 64)]
    with grpc.insecure_channel(server.address, tiny_window) as channel:
        stream = StudyServiceStub(channel).Study(StudyRequest(revision_id=client.save_scenario(sites.house(20)).id))
        run_id = next(stream).event.run_id
        processes.wait_until(lambda: client.run(run_id).state == RUN_STATE_SUCCEEDED)
        assert not stream.done()
        assert [own.event.sequence for own in stream] == list(range(2, client.run(run_id).last_sequence + 1))


def test_small_runs_go_first_then_who_has_fewest_workers_and_nobody_starves():
    class Job:
        def __init__(self, arrived_at, had=(0, 0), at_work=0):
            self.share = Share(arrived_at)
            self.share.begin(had[0]), self.share.end(*had)
            for _ in range(at_work):
                self.share.begin(99)

    busy, idle, idler = Job(0, (0, 99), at_work=1), Job(1, (1, 95)), Job(2, (2, 90))
    early, late, starved = Job(97), Job(98), Job(3, (3, 60))
    waiting, order = [busy, idle, idler, late, early, starved], []
    while job := next_of(waiting, 100):
        order.append(waiting.pop(waiting.index(job)))
    assert order == [starved, early, late, idler, idle, busy]


def test_the_spare_gives_up_a_long_task_for_a_small_run_and_that_task_is_done_later(monkeypatch):
    monkeypatch.setattr(_turns, "SMALL_SECONDS", 0.2)
    released, started, results = threading.Event(), [], []

    class Hand:
        def call(self, task, item, unwanted, take):
            started.append(item)
            while item != "small" and not released.wait(0.01):
                if unwanted():
                    raise Cancelled
            return item

    def run(item):
        results.extend(pool.map(None, [item], 1, threading.Event()))

    pool, threads = Pool([Hand()], Hand()), [threading.Thread(target=run, args=(own,)) for own in ("a", "b")]
    for count, thread in enumerate(threads, 1):
        thread.start()
        processes.wait_until(lambda count=count: len(started) == count)
    run("small")
    released.set()
    for thread in threads:
        thread.join()
    assert (started, results[0], sorted(results)) == (["a", "b", "small", "b"], "small", ["a", "b", "small"])


def test_a_scenario_that_is_too_large_is_refused_before_its_memory_is_taken():
    def loads(count, **time):
        return {
            "time": {"start": "2025-01-01", **time},
            "assets": {f"l{at}": {"kind": "load", "power_kw": 1} for at in range(count)},
        }

    assert "at most 2,000" in refusal(prepared, loads(2001, days=1)).cause
    assert "200,000,000 in all" in refusal(prepared, loads(40, days=3650, step_minutes=1)).cause
    assert "more than 6,000,000" in refusal(prepared, loads(1, days=5000, step_minutes=1)).cause
