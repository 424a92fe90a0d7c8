"""Every shell block of the manual runs, page by page and in order."""

import re
import shlex
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from support import cluster, processes, sites, weather_files
from support.streets import cars

DOCS = Path(__file__).parents[1] / "docs"
SLOW = "examples.md", "tower.md", "flexibility.md", "forecasts.md", "tariffs.md", "files.md"
SHORTER = " --set time.days=3"
SHORTEST = {"tower.md": " --set time.days=1"}  # Its sweeps have some 30 points, each of several exact plans.


def blocks(page):
    found = re.findall(r"```sh\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)
    return [own.replace("\\\n", "").splitlines() for own in found]


PAGES = [own.name for own in sorted(DOCS.glob("*.md")) if blocks(own.name) and own.name != "server.md"]


def environment(home):
    variables = processes.environment(home, DASK_TEMPORARY_DIRECTORY=home)
    return variables | {"PATH": f"{Path(processes.GRIDWRIGHT).parent}:{variables['PATH']}"}


def shell(line, home, folder):
    done = subprocess.run(["sh", "-ec", line], env=environment(home), cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, (line, done.stderr)
    return done.stdout


def a_readers_files(folder):
    rows = "".join(f"2025-01-{6 + hour // 24:02} {hour % 24:02}:00,1\n" for hour in range(72))
    (folder / "meter.csv").write_text(f"time,kW\n{rows}")
    (folder / "weather.epw").write_bytes(weather_files.epw())
    (folder / "rate.json").write_text('{"energyratestructure": [[{"rate": 0.2}]]}')
    (folder / "tariff.yaml").write_text("{kind: flat, price_per_kwh: 0.2}")


@pytest.mark.parametrize("page", [pytest.param(own, marks=[pytest.mark.thorough] * (own in SLOW)) for own in PAGES])
def test_a_pages_commands(client, shared_home, tmp_path, page):
    if page in ("files.md", "tariffs.md"):
        a_readers_files(tmp_path)
    parked = sites.site([30] * 48, tariff=sites.flat(0.2), assets={"cars": cars()}, start="2025-07-14 00:00")
    run_id = client.study(parked).run.id if page == "flexibility.md" else None
    for line in (line for block in blocks(page) for line in block):
        cut = SHORTEST.get(page, SHORTER) if shlex.split(line)[1] in ("study", "sweep") else ""
        printed = shell(line.replace("RUN", str(run_id)) + cut, shared_home, tmp_path)
        assert printed.strip(), line
        if line.startswith("gridwright study"):
            run_id = re.search(r", run (\w+):", printed)[1]


@pytest.mark.parametrize("part", ["sharing", pytest.param("dask", marks=pytest.mark.thorough)])
def test_those_of_a_server(home, tmp_path, part):
    """Its ports are replaced by free ones."""
    sharing, using, dask = blocks("server.md")
    ports = {"50051": processes.free_port(), "8786": processes.free_port()}

    def local(line):
        return re.sub("|".join(ports), lambda found: str(ports[found[0]]), line)

    with ExitStack() as stack:
        for line in map(local, sharing if part == "sharing" else [*dask[:-1], f"{dask[-1]} --port 0"]):
            if line.startswith("openssl"):
                shell(line, home, tmp_path)
                continue
            options = {"env": environment(home), "cwd": tmp_path, "start_new_session": True, "stdout": subprocess.PIPE}
            stack.callback(cluster.kill, started := subprocess.Popen(shlex.split(line), **options))
        assert started.stdout.readline().startswith(b"Gridwright listens on")
        if part == "sharing":
            assert "no runs yet" in shell(local("\n".join(using)), tmp_path / "elsewhere", tmp_path)
        else:
            assert "The best design" in shell(f"gridwright study house{SHORTER}", home, tmp_path)
