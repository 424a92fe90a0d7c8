"""The dashboard in Chromium, against a real server."""

import io
import re
import zipfile
from urllib.parse import urlsplit

import openpyxl
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect
from pytest import approx

from gridwright._client._export import WRITERS
from gridwright._document import parse_document
from gridwright.client import Client
from gridwright.v1.run_pb2 import RUN_STATE_CANCELLED
from support import browser, processes, sites
from support.streets import street

MARKUP = "=1+1 <b>b</b> **s** [l](x) :red[r] :smile: :material/home: $x$ `c` a -> b"
MARKUP += "</script><img src=x onerror=alert(1)> %{x}"


@pytest.fixture(scope="module")
def context():
    """It fails the tests if any page asks for anything beyond loopback, or opens a dialog."""
    with browser.chromium() as chromium:
        shared, asked = chromium.new_context(viewport=browser.LAPTOP, reduced_motion="reduce"), set()
        shared.on("request", lambda request: asked.add(urlsplit(request.url).hostname))
        shared.on("dialog", lambda dialog: (asked.add("a dialog"), dialog.dismiss()))
        yield shared
        assert asked <= {"127.0.0.1", None}


@pytest.fixture(scope="module")
def dashboard(server, shared_home):
    with browser.dashboard(shared_home) as process:
        yield process


@pytest.fixture
def tab(context, dashboard, tmp_path, request):
    failed = request.session.testsfailed
    yield (opened := browser.Tab(context, dashboard.url))
    if request.session.testsfailed > failed:
        opened.screenshot(path=tmp_path / "last.png")
    for page in context.pages:
        page.close()
    log, dashboard.log[:] = "".join(dashboard.log), []
    assert "Traceback" not in log, log


def finished(tab):
    tab.sees("What to build").sees(re.compile(r"^Run \w+ of revision"))
    return tab


def shows(tab, candidate):
    tab.sees(f"{candidate.costs.investment:,.0f} USD")


def test_one_click_runs_an_example_to_its_results(tab, client):
    tab.open().click("Run", tab.locator(".st-key-example-rooftop"))
    best = client.results(finished(tab).query("run")).best
    tab.sees(f"{best.costs.investment:,.0f} PKR").sees(f"{best.design.sizes[0].value:.3f} kW")
    assert {"pv", "grid import", "battery state of charge", "outage"} <= set(tab.charts(2)[0])


def meter_and_weather():
    load_kw, sun = sites.weather(4)
    stamps = pd.date_range("2025-06-02", periods=len(sun), freq="h")
    meter = pd.DataFrame({"time": stamps, "House kW": load_kw, "Garage kW": 0.1}).to_csv(
        index=False, sep=";", decimal=","
    )
    weather = pd.DataFrame({"time": stamps, "Solar kW/kW": sun}).to_csv(index=False)
    return {
        "meter.csv": meter.encode(),
        "sun.csv": weather.encode(),
        "rate.json": b'{"energyratestructure": [[{"rate": 0.3}]]}',
    }


def test_files_lead_to_results_without_yaml(tab, client):
    load_kw, _ = sites.weather(4)
    tab.open().upload(meter_and_weather()).sees("It has several columns").choose("Column", "House kW")
    tab.sees(f"Energy: {load_kw.sum():.4g} kWh").sees("It covers 4 days").sees(
        f"Your bills today: {0.3 * load_kw.sum():.4g}"
    )
    assert tab.charts(3)[0]["Mean of 1 hour"]["y"] == approx(load_kw)
    tab.type("Name of the site", "From files").click("Next").section("pv").sees("A stand-in")
    tab.type("Price (USD/kW)", "777").click("Run")
    results = client.results(finished(tab).query("run"))
    shows(tab, results.best)
    rests = tab.get_by_text("The answer rests on typical values")
    expect(rests).to_contain_text("assets.battery.capex_per_kwh")
    expect(rests).not_to_contain_text("assets.pv.capex_per_kw")
    tab.sees("Yearly figures are its totals times").click("Edit the scenario").section("battery").sees("A stand-in")
    stored = client.scenario(results.run.revision_id)
    assert (stored["name"], stored["assets"]["pv"]["capex_per_kw"]) == ("From files", 777)
    assert stored["assets"]["load"]["power_kw"] == {"file": "meter.csv", "column": "House kW"}


@pytest.mark.thorough
def test_a_bad_file_is_explained_and_the_others_stay(tab):
    bad = {"notes.csv": b"time,kW\n2025-01-01 00:00,1\n2025-01-01 01:00,1\nyesterday,2\n2025-01-01 03:00,1\n"}
    tab.open().upload(bad | {"photo.png": b"\x89PNG\r\n\x1a\n\x00\x00\xff", "sun.csv": meter_and_weather()["sun.csv"]})
    tab.sees(re.compile("line 4", re.IGNORECASE))
    expect(tab.get_by_text("Cannot be used yet")).to_have_count(2)
    expect(tab.button("Next")).to_be_disabled()
    tab.click("Remove").click("Remove").click("Next").section("pv").sees("Ready to run")


def test_a_reload_and_a_second_tab_rejoin_a_run(tab, context, dashboard, client, gate):
    run_id = client.study(gate[0], wait=False).run.id
    tab.open(f"run?run={run_id}").sees("0 of 6")
    other = browser.Tab(context, dashboard.url).open(f"run?run={run_id}")
    for own in (tab.reload(), other):
        own.sees("Running each design through the year: 0 of 6")
        assert own.charts()[0]["Sized for one day"]["x"] == approx(
            client.results(run_id).table()["pv.size_kw"].tolist()
        )
    gate[1]()
    for own in (tab, other):
        shows(finished(own), client.results(run_id).best)


@pytest.mark.thorough
def test_a_cancelled_run_keeps_its_candidates_and_can_go_on(tab, client, gate):
    run_id = client.study(gate[0], wait=False).run.id
    tab.open(f"run?run={run_id}").sees("Running each design").click("Cancel").sees("The run was cancelled").sees("of 6")
    assert client.run(run_id).state == RUN_STATE_CANCELLED
    gate[1]()
    tab.click("Go on").sees("The best design")
    shows(tab, client.results(run_id).best)


@pytest.mark.thorough
def test_a_run_with_no_answer_says_why(tab, client):
    document = sites.site([5] * 24, tariff=sites.flat(1), grid={"import_limit_kw": 1}, plan={"method": "optimal"})
    tab.open(f"run?run={client.study(document, wait=False).run.id}").sees("The run found no answer").sees(
        "import_limit_kw"
    )
    tab.open("run?run=nothing").sees("This run is not here")


@pytest.mark.thorough
def test_a_server_that_goes_away_and_comes_back_loses_nothing(context, home, gate):
    port = processes.free_port()

    def serving():
        return processes.serving(home, "--port", port, "--workers", 1, PYTHONPATH=processes.PLUGINS)

    with serving() as first, browser.dashboard(home, "--server", first.address) as dashboard:
        with Client(first.address) as client:
            run = client.study(gate[0], wait=False).run
        live = browser.Tab(context, dashboard.url).open(f"run?run={run.id}").sees("Running each design")
        editor = browser.Tab(context, dashboard.url).open(f"scenario?revision={run.revision_id}")
        first.kill()
        live.sees("The server does not answer")
        editor.type("Name", "Typed meanwhile").sees("The server does not answer")
        gate[1]()
        with serving():
            editor.sees("Changed since revision 1").sees("Typed meanwhile").check()
            live.sees("The best design").check()
            live.close(), editor.close()
    assert "Traceback" not in "".join(dashboard.log)


def test_it_starts_a_server_and_another_and_listens_on_loopback_whatever_streamlit_is_told(context, home):
    told = {"STREAMLIT_SERVER_ADDRESS": "127.0.0.2", "STREAMLIT_BROWSER_GATHER_USAGE_STATS": "true"}
    with browser.dashboard(home, **told) as dashboard:
        tab = browser.Tab(context, dashboard.url).open().sees("Or try an example")
        assert tab.usage_statistics is False
        sockets = psutil.Process(dashboard.pid).net_connections()
        assert {own.laddr.ip for own in sockets if own.status == "LISTEN"} == {"127.0.0.1"}
        first = processes.record(home)
        processes.stop_server(home)
        tab.click("History").sees("There are no such runs yet").close()
        assert processes.record(home)["instance_id"] != first["instance_id"]
        taken = processes.run(home, "dashboard", "--port", urlsplit(dashboard.url).port)
    assert (taken.returncode, taken.stderr.startswith("Error: --port")) == (2, True)


def test_another_plugin_gets_its_form_with_units_help_and_errors(tab, client):
    tab.open(f"scenario?revision={client.save_scenario(sites.house(2, name='Spinning')).id}")
    tab.section("Add an asset").click("Add flywheel").sees("Friction.").type("Price (USD/kWh)", "1")
    tab.type("Loss per hour (fraction)", "5")
    beside = tab.get_by_test_id("stVerticalBlock").filter(has=tab.field("Loss per hour (fraction)")).last
    expect(beside).to_contain_text("write 5% as 0.05")
    tab.click("Run").sees("until its errors are mended").type("Loss per hour (fraction)", "0.05")
    tab.section("grid").choose("Kind", "subscription", nth=1).sees("This key is required").type("Fee (USD)", "9")
    tab.section("flywheel").button("Rename").click()
    tab.type("New name, then Enter", "wheel").reload().sees("Ready to run").click("Run")
    results = client.results(finished(tab).query("run"))
    assets = client.scenario(results.run.revision_id)["assets"]
    assert assets["wheel"] == {"kind": "flywheel", "capex_per_kwh": 1, "loss_per_hour": 0.05}
    assert assets["grid"]["tariff"] == {"kind": "subscription", "price_per_kwh": 0.15, "fee_per_month": 9}


@pytest.mark.thorough
def test_yaml_goes_in_and_out_and_saves_are_revisions(tab, client, tmp_path):
    text = "name: By YAML  # kept\nassets:\n  home: {kind: load, power_kw: {file: meter.csv, column: House}}\n"
    text += "  grid: {kind: grid, tariff: {kind: flat, price_per_kwh: 0.2}}\n"
    meter = meter_and_weather()["meter.csv"]
    tab.open().upload({"mine.yaml": text.encode(), "meter.csv": meter}).click("Open the scenario").click("Save")
    tab.sees("Saved as revision 1").section("YAML")
    archive = zipfile.ZipFile(io.BytesIO(tab.download("With its files")))
    assert {name: archive.read(name) for name in archive.namelist()} == {
        "By-YAML.yaml": text.encode(),
        "meter.csv": meter,
    }
    box = "The scenario as YAML. Paste or edit, then click outside the box."
    tab.field(box).fill(text + "  [")
    tab.click("Run").sees("The YAML cannot be read at line").sees("1 error")
    expect(tab.button("Limits")).to_be_disabled()
    (tmp_path / "private.csv").write_bytes(meter)
    tab.type(box, text.replace("meter.csv", str(tmp_path / "private.csv"))).section("home").sees(
        "has not been uploaded"
    )
    tab.choose("File", "meter.csv").section("Limits").type("Budget (USD)", "5e3").click("Save").sees(
        "Saved as revision 2"
    )
    assert parse_document(tab.section("YAML").download("Download YAML").decode(), "")["limits"] == {"budget": 5000}
    tab.button("Revisions").click()
    tab.click("Revision 1").sees("Saved as revision 1").go_back()
    tab.sees("Saved as revision 2").go_forward()
    tab.sees("Saved as revision 1").click("Duplicate").click("Save")
    [copied] = [own for own in client.scenarios() if own.name == "By YAML (copy)"]
    assert "limits" not in client.scenario(copied.id)


def test_weights_rank_anew_without_solving_and_a_click_opens_a_design(tab, client, studied):
    table = studied.table()
    tab.open(f"run?run={studied.run.id}")
    unbeaten = [
        not ((tc - 1e-6 > table.TC) & (pgi <= table.PGI) | (tc + 1e-6 >= table.TC) & (pgi < table.PGI)).any()
        for tc, pgi in zip(table.TC, table.PGI, strict=True)
    ]
    assert tab.charts()[0]["Pareto front"]["y"] == approx(sorted(table.TC[unbeaten]))
    tab.slide("Grid independence, PGI", "Home")
    shows(tab, studied.candidates[table.TC.idxmin()])
    assert (table.TC.idxmin() != studied.best.index, client.results(studied.run.id)) == (True, studied)
    dearest = int(table.TC.idxmax())
    tab.click_point(100 * table.PGI[dearest], table.TC[dearest]).sees(f"Design #{dearest}")
    shows(tab.reload(), studied.candidates[dearest])
    client.study(sites.fixed(sites.house(1), 1, 1))
    tab.click("Compare", tab.get_by_test_id("stMain")).sees(f"Design #{dearest}, rank")


def test_every_tab_of_a_design_is_drawn_and_the_dispatch_zooms(tab, client, studied):
    tab.open(f"run?run={studied.run.id}&design=5&tab=Dispatch")
    bought = client.dispatch(studied.run.id, 5)["grid.import_kw"]
    assert tab.charts(2)[0]["grid import"]["y"][:-1] == approx(bought[:168].tolist())
    tab.drag(2.2 / 7, 3.8 / 7).sees("Drag to zoom")
    processes.wait_until(lambda: tab.charts(2)[0]["grid import"]["y"][:-1] == approx(bought[48:96].tolist()))
    tab.tab("Energy").sees(f"grid import: {bought.sum():.4g} kWh")
    tab.tab("Money").sees("Saved so far")
    assert tab.charts(2)[0]["After: bill"]["y"] == approx(client.totals(studied.run.id, 5).bill.tolist())
    tab.tab("Outages").sees("Half of all outages")
    tab.tab("Foresight").click("Operate this design").sees("Rule: cycle charging")
    tab.tab("Patterns").sees("Sizes by day").sees("Deficit per deficient hour")
    tab.tab("Figures").sees("Self-sufficient hours, ALSH").tab("Assumptions").sees("450 USD/kWh")


@pytest.mark.thorough
def test_stages_buses_and_buildings_have_their_tabs(tab, client):
    staged = sites.house(2, plan={"method": "optimal", "stages": "yearly"}, finance={"years": 3})
    results = client.study(staged, {"assets.home.growth_per_year": 0.5})
    tab.open(f"run?run={results.run.id}").sees("Build at its start")
    assert tab.charts()[0]["pv (kW)"]["y"] == approx([own.sizes[0].value for own in results.best.design.stages])
    tab.tab("Dispatch").choose("Year of the project", "3")
    demand = client.dispatch(results.run.id, 0, 3)["home.demand_kw"].tolist()
    processes.wait_until(lambda: tab.charts()[0]["demand"]["y"][:-1] == approx(demand))
    results = client.study(street(0, days=1, types=["choose", "ac"]) | {"plan": {"method": "optimal"}})
    [choice] = results.best.bus_choices
    tab.open(f"run?run={results.run.id}")
    assert tab.charts()[0]["In all"]["y"] == approx([choice.dc.objective - choice.ac.objective])
    tab.tab("Buildings").sees("Bought from others").tab("Energy").choose("Building", "b").charts()


@pytest.mark.thorough
def test_a_sweep_from_the_editor_finds_its_threshold(tab, client):
    """A kW of PV gives 4,380 kWh, which are worth 876, and lasts a year."""
    pv = {"capex_per_kw": 800, "life_years": 1}
    revision = client.save_scenario(sites.site([1] * 24, sun=[0.5] * 24, pv=pv, tariff=sites.flat(0.2)))
    tab.open(f"scenario?revision={revision.id}").section("What if").choose("Vary", "pv: Price (USD/kW)")
    tab.choose("Find the value", "whether pv is built").click("Run the sweep")
    tab.sees(re.compile(r"turns from built to not built .* from 87[56]\.?\d* to 876"))
    assert tab.charts()[0]["pv (kW)"]["y"][0] == approx(2)
    assert client.run(tab.query("run")).scenario_name == "Untitled (optimum alone)"


@pytest.mark.thorough
def test_two_runs_stand_side_by_side_and_one_is_deleted_from_the_history(tab, client):
    first, second = (client.study(sites.fixed(sites.house(2, name="Twins"), kw, 2)) for kw in (1, 3))
    tab.open(f"compare?a={first.run.id}")
    assert tab.query("b") == second.run.id
    shows(tab, first.best), shows(tab, second.best)
    expect(tab.get_by_role("row", name="pv: Size")).to_have_text("pv: Size1 kW3 kW")
    tab.click("History").button("Delete", tab.locator(f".st-key-row-{second.run.id}")).click()
    tab.click("Delete this run").click("Open", tab.locator(f".st-key-row-{first.run.id}"))
    assert (tab.query("run"), second.run.id in [own.id for own in client.runs()]) == (first.run.id, False)


def test_names_stay_text_in_pages_downloads_and_the_report(tab, context, client, tmp_path):
    document = sites.house(3, name=f"{MARKUP} www.a.test a@b.test", site={"currency": "<i>$</i>"})
    document["assets"][MARKUP] = document["assets"].pop("pv")
    results = client.study(document)

    def is_text(page):
        shown = page.locator("body").inner_text().replace("\u2060", "")
        assert document["name"] in shown
        assert not page.locator('img[src=x], a[href=x], a[href*=".test"], .katex, :is(b, strong):text-is("b")').count()

    is_text(tab.open("history"))
    is_text(tab.open(f"scenario?revision={results.run.revision_id}"))
    assert MARKUP in tab.locator(".st-key-sections").inner_text().replace("\u2060", "")
    tab.open(f"run?run={results.run.id}&tab=Dispatch").charts()
    is_text(tab)
    assert MARKUP in tab.locator(".legendtext").all_text_contents()
    tab.click("Download")
    row = tab.locator(".st-key-download-All-candidates")
    assert tab.download("CSV", row) == WRITERS["csv"](results.table())
    headings = next(openpyxl.load_workbook(io.BytesIO(tab.download("Excel", row))).active.rows)
    assert (f"{MARKUP}.size_kw", "s") in [(own.value, own.data_type) for own in headings]
    dispatch = pd.read_parquet(io.BytesIO(tab.download("Parquet", tab.locator(".st-key-download-Dispatch"))))
    assert dispatch.equals(client.dispatch(results.run.id, results.best.index))

    tab.keyboard.press("Escape")
    (report := tmp_path / "report.html").write_bytes(tab.download("Report"))
    page, asked = context.new_page(), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(report.as_uri())
    expect(page.locator(".chart.js-plotly-plot")).to_have_count(6)
    is_text(page)
    assert MARKUP in page.locator(".legendtext").all_text_contents()
    assert (asked, "900 <i>$</i>/kW" in page.locator(".assumptions").inner_text()) == ([report.as_uri()], True)
