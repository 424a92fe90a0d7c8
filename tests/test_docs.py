"""The manual's examples run, and its generated and listed parts are current."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from gridwright._document import parse_value
from plugins import extras
from support import processes, reference, sites

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_reference_is_current():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "run `make docs`"


def test_the_scenario_runs(client, tmp_path):
    (tmp_path / "house.csv").write_bytes(client.example_files("house")["house.csv"])
    (tmp_path / "mine.yaml").write_text(blocks("scenarios.md", "yaml")[0])
    assert len(client.study(tmp_path / "mine.yaml", {"time.days": 4}).candidates) == 4


def test_the_load_the_array_and_the_turbine_run(client):
    load, pv, wind = (parse_value(text, "") for text in blocks("scenarios.md", "yaml")[1:4])
    document = {"assets": {"home": load, "pv": pv, "wind": wind, "grid": {"kind": "grid", "tariff": sites.flat(1)}}}
    rows = (f"2025-06-01 {hour:02}:00,{5 - 4 * (6 < hour < 16)},{700 * (6 < hour < 16)}\n" for hour in range(24))
    weather = "time,wind_speed,ghi\n" + "".join(rows)
    best = client.study(client.save_scenario(document, files={"weather.csv": weather.encode()})).best
    assert [size.value > 0 for size in best.design.sizes] == [True, True]


def test_the_generators_and_the_plan_run(client):
    document = sites.house(4) | parse_value(blocks("planning.md", "yaml")[0], "")
    assert len(client.plan(document).candidates) == 4 + 1 + 4
    diesel = parse_value(blocks("scenarios.md", "yaml")[4], "")
    assert client.study(sites.site([400] * 24, assets={"diesel": diesel})).table().generator_hours.iloc[0] == 8760


@pytest.mark.parametrize("text", blocks("tariffs.md", "yaml"))
def test_the_tariffs_run(client, text):
    prices = "time,EUR/MWh\n" + "".join(f"2025-01-{6 + at // 24:02} {at % 24:02}:00,{at}\n" for at in range(96))
    files = {"prices.csv": prices.encode(), "rate.json": b'{"energyratestructure": [[{"rate": 0.2}]]}'}
    document = sites.fixed(sites.house(4), 1, 2)
    document["assets"]["grid"]["tariff"] = parse_value(text, "")
    assert client.study(client.save_scenario(document, files=files)).table().TOS.iloc[0] > 0


def test_the_buses_run(client):
    def studied(index):
        document, changes = sites.house(3) | {"plan": {"method": "optimal"}}, blocks("buildings.md", "yaml")[index]
        for key, entries in parse_value(changes, "").items():
            for name, entry in entries.items():
                document.setdefault(key, {}).setdefault(name, {}).update(entry)
        return client.study(document).best

    assert len(studied(0).bus_choices) == 1
    assert [size.value > 0 for size in studied(1).design.sizes if size.asset == "hybrid"] == [True]
    assert [own.name for own in studied(2).buildings] == ["main", "annex"]


def test_the_cars_the_flexible_load_and_the_events_run(client):
    cars, pump, events = (parse_value(text, "") for text in blocks("flexibility.md", "yaml"))
    document = sites.site([30] * 48, tariff=sites.flat(0.2), grid=events, assets={"cars": cars, "pump": pump})
    table = client.dispatch(client.study(document).run.id, 0, day="2025-01-07")
    assert table["pump.shifted_out_kw"]["2025-01-07 17:00"] == 1
    assert table["cars.driving_kw"].sum() == pytest.approx(20 * 9)


def keys_of(page, index=0):
    return parse_value(blocks(page, "yaml")[index], "")


def test_the_rule_the_supercapacitor_and_the_genetic_plan_run(client):
    document = sites.house(2) | keys_of("rules.md") | keys_of("rules.md", 2)
    document["assets"]["fast"] = keys_of("rules.md", 1)
    results = client.study(document, {"time.step_minutes": 5, "plan.genetic.generations": 3})
    assert {own.method for own in results.candidates} == {"genetic"}
    assert client.dispatch(results.run.id, 0)["fast.discharge_kw"].max() > 0


def test_the_outages_and_the_forecast_run(client):
    document = sites.site([1] * 48, tariff=sites.flat(0.2), grid=keys_of("outages.md")) | keys_of("forecasts.md")
    run = client.study(document, {"limits.max_lpsp": 1}).run
    assert client.totals(run.id, 0, period="day").unserved_kwh.tolist() == [3, 8]


def test_the_curve_the_escalation_and_the_grant_run(client):
    document = sites.fixed(sites.house(2), 4, 5) | keys_of("lifetime.md", 1)
    document["assets"]["battery"] |= keys_of("lifetime.md")
    table = client.cash_flow(client.study(document).run.id, 0)
    assert table.grant[0] == pytest.approx(-0.3 * 5 * document["assets"]["battery"]["capex_per_kwh"])
    assert table.baseline[2] == pytest.approx(1.03 * table.baseline[1])


@pytest.mark.parametrize(("page", "words"), [("api.md", "battery.size_kwh"), ("sweeps.md", "not built from")])
def test_the_python_examples_run(server, shared_home, page, words):
    command = [sys.executable, "-W", "error", "-c", blocks(page, "python")[0]]
    done = subprocess.run(command, env=processes.environment(shared_home), capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert words in done.stdout


def test_the_plugins_are_those_that_the_tests_run():
    asset, tariff, metric, hooks, checks = blocks("plugins.md", "python")
    tested = (processes.PLUGINS / "extras.py").read_text()
    assert asset[asset.index("class ") :] in tested
    assert tariff in tested
    assert metric in tested
    exec(checks, vars(extras).copy())
    module = {}
    exec(asset + tariff + metric + hooks, module)
    assert [own.kind for own in module["gridwright_assets"]()] == ["flywheel"]


def test_links_lead_to_pages_and_headings():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\(([\w./]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            text = path.read_text(encoding="utf-8") if anchor else ""
            headings = [heading.lower().replace(" ", "-") for heading in re.findall(r"^#+ (.*)", text, re.MULTILINE)]
            assert not anchor or anchor in headings, (page.name, target, anchor)
