"""How soon the dashboard answers a click, timed in Chromium on the same cores as the server."""

import re
import tempfile
import time
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path

from benchmarks.measure import spread
from gridwright.client import Client
from support import browser, processes

_READING_SECONDS = 3
"""What a person takes over the first page before clicking."""
_DRAWN = """([text, name, y]) => document.body.innerText.includes(text)
    && [...document.querySelectorAll('.js-plotly-plot')]
    .some(chart => chart._fullData?.some(own => own.name === name && (y === null || Math.abs(own.y[0] - y) < 1e-6)))"""


def report(rounds):
    seconds = defaultdict(list)

    @contextmanager
    def timed(name):
        began = time.perf_counter()
        yield
        seconds[name].append(time.perf_counter() - began)

    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as folder, browser.chromium() as chromium:
            try:
                with browser.dashboard(folder) as dashboard, Client(home=folder) as client:
                    tab = browser.Tab(chromium.new_context(viewport=browser.LAPTOP), dashboard.url)
                    _house(tab, client, timed)
                    sizes = _minutes(tab, client, timed)
            finally:
                processes.stop_server(Path(folder))
    for name, values in seconds.items():
        print(f"{name}: {spread(values, 's')}")
    ratios = [
        whole / thin
        for whole, thin in zip(seconds["GetDispatch of it"], seconds["GetTraces of a year of minutes"], strict=True)
    ]
    print(
        f"  GetTraces is {spread(ratios, 'times')} as fast, with {sizes[0] / 1e3:,.0f} kB for {sizes[1] / 1e6:,.0f} MB"
    )
    print("  and has every flow's peak. The aims are 3 s to the first progress, and 1 s to rank or open.")


def _house(tab, client, timed):
    tab.open().wait_for_timeout(1000 * _READING_SECONDS)
    run = tab.button("Run", tab.locator(".st-key-example-house"))
    with timed("From Run to the first candidates counted"):
        with timed("From Run to the progress bar"):
            run.click()
            tab.wait_for_function("document.body.innerText.includes('Finding designs')")
        tab.wait_for_function("/Finding designs: [1-9]/.test(document.body.innerText)")
    tab.sees("The best design").charts()
    run_id = tab.query("run")
    for steps in range(1, 4):
        best = client.rank(run_id, {"TC": 3, "PGI": 1 + steps}).best
        slider = tab.get_by_role("slider", name="Grid independence")
        slider.focus()
        tab.wait_for_timeout(500)
        with timed("From a weight to all candidates ranked and drawn"):
            with tab.rerunning():
                slider.press("PageUp")
            tab.wait_for_function(
                _DRAWN, arg=[f"{best.costs.investment:,.0f} USD", "This design", best.costs.total_per_year]
            )
    table = client.results(run_id).table()
    for index in table[table.method == "frontier"].index[-3:]:
        place = tab.point_at(100 * table.PGI[index], table.TC[index])
        with timed("From a point to its design's answer"):
            tab.mouse.click(*place)
            tab.wait_for_function(_DRAWN, arg=[f"Design #{index}", "This design", table.TC[index]])
        with timed("From the tab Dispatch to its chart"):
            tab.get_by_role("tab", name="Dispatch").click()
            tab.wait_for_function(_DRAWN, arg=["", "battery state of charge", None])
        tab.charts(2)
        tab.tab("Trade-offs").sees(re.compile("^Click a design"))


def _minutes(tab, client, timed):
    fixed = {"assets.pv.size_kw": 6, "assets.battery.size_kwh": 7, "operate.strategy": "load_following"}
    run_id = client.study("house", fixed | {"time.step_minutes": 1, "plan.method": "daily"}).run.id
    with timed("GetTraces of a year of minutes"):
        thin = client.traces(run_id, 0, most_points=750)
    with timed("GetDispatch of it"):
        whole = client.dispatch(run_id, 0)
    tab.open(f"run?run={run_id}").charts(2)
    with timed("From All to that year drawn"):
        tab.button("All").click()
        tab.wait_for_function(_DRAWN, arg=["mean of 1 day", "grid import peak", whole["grid.import_kw"][:1440].max()])
    peaks = {f"{own.asset}.{own.name}": max(own.envelope.high) for own in thin.traces if own.role != "price"}
    if peaks != whole.max().to_dict():
        raise SystemExit("Thinning has lost a peak.")
    return thin.ByteSize(), whole.to_numpy().nbytes
