import json
from functools import partial

import pytest

from gridwright._document import plain
from gridwright.client import Client
from support import processes, sites


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="Also run the tests that are marked so.")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("thorough"):
        config.hook.pytest_deselected(items=[own for own in items if own.get_closest_marker("thorough")])
        items[:] = [own for own in items if not own.get_closest_marker("thorough")]


@pytest.fixture(scope="session")
def shared_home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="session")
def server(shared_home):
    """One `gridwright serve` for the tests that leave it running, with the plugins in tests/plugins."""
    with processes.serving(shared_home, "--workers", 2, PYTHONPATH=processes.PLUGINS) as process:
        yield process


@pytest.fixture(scope="session")
def client(server):
    with Client(server.address) as connected:
        yield connected


@pytest.fixture(scope="session")
def studied(client):
    """A finished study that tests only read."""
    return client.study(sites.house(30, name="Studied", evaluate={"weights": {"TC": 2, "PGI": 1}}))


@pytest.fixture
def run(server, shared_home, tmp_path):
    """Runs a command against the shared server."""
    return partial(processes.run, shared_home, cwd=tmp_path)


@pytest.fixture
def home(tmp_path):
    """A data folder that no server has yet."""
    yield tmp_path / "home"
    processes.stop_server(tmp_path / "home")


@pytest.fixture
def write(tmp_path):
    def write_scenario(document, name="scenario.json"):
        (tmp_path / name).write_text(json.dumps(plain(document, name)))
        return tmp_path / name

    return write_scenario


@pytest.fixture
def gate(tmp_path):
    """A scenario whose Operate stage waits, and the function that lets it go on."""
    trouble = {"kind": "trouble", "does": "wait", "until": str(tmp_path / "open")}
    yield sites.house(6, assets={"gate": trouble}, operate={"window_hours": 48}), (tmp_path / "open").touch
    (tmp_path / "open").touch()
