"""A whole study, beside the plain loop and PyPSA."""

import importlib.util
import os
import statistics
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.measure import cold_command, help_seconds, spread
from gridwright.client import Client
from support import plain, processes, stages

REFERENCE = Path(__file__).parents[3] / "shared" / "cases" / "house.yaml"
UNPAID = ["assets.grid.tariff.export_price_per_kwh=0", "assets.grid.export_limit_kw=0"]
# Without a limit, export at this price would pay for PV without end.
PAID = ["assets.grid.tariff.export_price_per_kwh=0.20", "assets.grid.export_limit_kw=5"]
FIXED = ["assets.pv.size_kw=5", "assets.battery.size_kwh=10"]
PLAIN_SAMPLES, PYPSA_SAMPLES, WINDOWS_A_SAMPLE = 40, 3, 10


def study(scenario, changes):
    return cold_command("study", scenario, *(part for change in changes for part in ("--set", change)))


def house_and_samples(scenario, document):
    """The scenario's numbers for the peers, and seeded stretches of its candidates' dispatch."""
    random = np.random.default_rng(0)
    no_export = {change.split("=")[0]: 0 for change in UNPAID}
    samples = []
    with tempfile.TemporaryDirectory() as home:
        with Client(home=home) as client:
            revision = client.save_scenario(scenario, no_export)
            files = {name: client.file(file_id) for name, file_id in revision.files.items()}
            problem, _ = stages.prepared(client.scenario(revision.id), files)
        processes.stop_server(home)
    candidates = [own["sizes"] for own in document["candidates"] if own["sizes"]["battery"] > 0]
    chosen = [candidates[index] for index in random.choice(len(candidates), PLAIN_SAMPLES, replace=False)]
    designs = [{("pv", "size_kw"): own["pv"], ("battery", "size_kwh"): own["battery"]} for own in chosen]
    for sizes, flows in zip(chosen, stages.operate_designs(problem, designs), strict=True):
        first = peers.KEPT * int(random.integers(1, 365 - WINDOWS_A_SAMPLE))
        import_kw = flows["grid.import_kw"][first : first + peers.KEPT * WINDOWS_A_SAMPLE]
        start_kwh = flows["battery.stored_kwh"][first - 1]
        samples.append(peers.Sample(sizes["pv"], sizes["battery"], first, WINDOWS_A_SAMPLE, start_kwh, import_kw))

    battery, series = problem.scenario.assets["battery"], problem.series
    keys = "duration_hours", "charge_efficiency", "discharge_efficiency", "soc_min", "soc_max"
    house = plain.House(
        load_kw=series["home"]["demand_kw"],
        sun=series["pv"]["output_per_kw"],
        buy=series["grid"]["import_price_per_kwh"],
        import_limit_kw=problem.scenario.assets["grid"].import_limit_kw,
        **{key: getattr(battery, key) for key in keys},
    )
    return house, samples


def windows_by_path(document):
    paths = ("lp", "branched", "milp")
    return sum(
        (Counter({path: own["operation"][f"{path}_windows"] for path in paths}) for own in document["candidates"]),
        Counter(),
    )


def report(scenario, rounds):
    print(f"Scenario {Path(scenario).name} on {os.cpu_count()} cores: medians and ranges of {rounds} rounds.")

    unpaid, paid, plain_seconds, house = [], [], [], None
    for _ in range(rounds):  # In turns, so that a slow spell of the machine hits all alike.
        unpaid.append(study(scenario, UNPAID))
        if house is None:
            house, samples = house_and_samples(scenario, unpaid[0].document)
        seconds, plain_difference_kw = peers.timed(peers.plain_loop, house, samples)
        plain_seconds.append(seconds)
        paid.append(study(scenario, PAID))

    windows = windows_by_path(unpaid[0].document).total()
    study_seconds = statistics.median(own.seconds for own in unpaid)
    ratios = [seconds * windows / own.seconds for seconds, own in zip(plain_seconds, unpaid, strict=True)]
    print(f"Whole study, {windows:,} windows, from a cold start: {spread([own.seconds for own in unpaid], 's')}")
    print(f"Plain loop on one core, sampled on {PLAIN_SAMPLES * WINDOWS_A_SAMPLE} of those windows:")
    print(f"  {spread([1000 * seconds for seconds in plain_seconds], 'ms')} a window")
    print(f"  its import differs from Gridwright's by at most {plain_difference_kw:.1e} kW in a step")
    print(f"  for all windows it would take {spread(ratios, 'times')} as long as the study; the aim is 150 or more")
    if importlib.util.find_spec("pypsa"):
        seconds, difference_kw = peers.timed(peers.pypsa_rolling_horizon, house, samples[:PYPSA_SAMPLES])
        print(f"PyPSA's rolling horizon with HiGHS on one core, sampled on {PYPSA_SAMPLES * WINDOWS_A_SAMPLE} of them:")
        print(f"  {1000 * seconds:,.0f} ms a window")
        print(f"  its import differs from Gridwright's by at most {difference_kw:.1e} kW in a step")
        print(f"  for all windows it would take {seconds * windows / study_seconds:,.0f} times as long as the study")
    else:
        print("PyPSA is not installed.")
    slowdowns = [own.seconds / base.seconds for own, base in zip(paid, unpaid, strict=True)]
    print(f"With export paid 0.20, up to 5 kW: {spread([own.seconds for own in paid], 's')}")
    print(f"  {spread(slowdowns, 'times')} as long; the aim is 5 or less")
    print(f"  windows by path: {dict(windows_by_path(paid[0].document))}")
    for name, runs in (("without export", unpaid), ("with export", paid)):
        peak_mb, store_mb = max(own.peak_mb for own in runs), max(own.store_mb for own in runs)
        print(f"Largest {name}: {peak_mb:,.0f} MB of memory (aim 1,500), {store_mb:.1f} MB of store (aim 80)")
    for own in dict.fromkeys([scenario, "house"]):
        cold = [study(own, FIXED).seconds for _ in range(rounds)]
        print(f"One fixed design of {Path(own).name}, from a cold start: {spread(cold, 's')}; the aim is under 5")
    print(f"--help: {spread([help_seconds() for _ in range(rounds)], 's')}; the aim is under 0.5")
