"""One timed sizing or operation in a process of its own: `python -m benchmarks.sizing_run SIDE CASE`.

The clock starts with the series in memory and the imports made, so it counts model building and solving.
"""

import importlib
import json
import logging
import sys
import time
import warnings
from pathlib import Path

import numpy as np

from gridwright._document import parse_document
from gridwright.plan._optimal import ExactPlanner
from gridwright_datasets._examples import EXAMPLES
from support import sites, stages
from support.whole import crf

CASES = Path(__file__).parents[3] / "shared" / "cases"
FILES = {"house": "house.yaml", "island": "island_optimal.yaml", "factory": "factory.yaml"}
COMMITMENT = {"min_load": 0.3, "idle_fuel_l_per_kw_hour": 0.03, "start_cost_per_kw": 0.02, "min_run_hours": 3}


def linear_example(name):
    """A bundled example without what the PyPSA model lacks: export, whole units, commitment and limits."""
    document = parse_document(EXAMPLES[name].document(), name)
    assets = {key: own for key, own in document["assets"].items() if not key.startswith("diesel")}
    if name == "house":
        assets["grid"] |= {"export_limit_kw": 0}
    else:
        assets["diesel"] = {"kind": "diesel", "capex_per_kw": 500, "fuel_l_per_kwh": 0.3, "fuel_price_per_l": 2}
        assets["battery"].setdefault("duration_hours", 3)
    return document | {"assets": assets, "limits": {}}, {key: make() for key, make in EXAMPLES[name].files.items()}


def problem_of(case):
    name, _, variant = case.partition(":")
    if CASES.exists():
        document = parse_document((CASES / FILES[name]).read_text(), name)
        files = {path.name: path.read_bytes() for path in CASES.glob("*.csv")}
    else:
        document, files = linear_example(name)
    document["plan"] = {"method": "optimal", "stages": document["plan"].get("stages", "single")}
    if variant == "quarters":
        document["time"] = document.get("time", {}) | {"step_minutes": 15}
    if variant == "committed":
        document["assets"]["diesel"] |= COMMITMENT | {"units": 2, "size_kw": 1800}
        for asset, key, size in (("pv", "size_kw", 1000), ("wind", "size_kw", 1200), ("battery", "size_kwh", 1000)):
            document["assets"][asset][key] = size
        document["operate"] = {"mip_gap": 0.01}
    problem, _ = stages.prepared(document, files)
    if variant == "decade":  # Each year's load and sun are scaled by their own factor, so that no two are alike.
        random, start = np.random.default_rng(0), f"{problem.axis.time_at(0):%Y-%m-%d}"
        for asset, key, series in (("home", "power_kw", "demand_kw"), ("pv", "output_per_kw", "output_per_kw")):
            years = np.outer(random.uniform(0.85, 1.15, 10), problem.series[asset][series])
            document["assets"][asset][key] = sites.series(years.ravel(), start=start)
        problem, _ = stages.prepared(document, files)
    return problem


def yearly_price(size, finance, staged):
    rate, life = finance.discount_rate, size.life_years or finance.years
    if staged:
        return size.capex_per_unit * crf(rate, life) + size.om_per_unit_year
    bought = np.arange(0, finance.years, life)
    unused = (bought[-1] + life - finance.years) / life
    present = ((1 + rate) ** -bought).sum() - unused * (1 + rate) ** -finance.years
    return size.capex_per_unit * present * crf(rate, finance.years) + size.om_per_unit_year


def pypsa_year(problem):
    import pypsa

    network, hours = pypsa.Network(), problem.axis.step_hours
    network.set_snapshots(range(problem.axis.steps))
    network.snapshot_weightings.loc[:, :] = hours
    network.snapshot_weightings["objective"] = hours * problem.axis.per_year
    network.add("Bus", "main")
    for name, asset in problem.scenario.assets.items():
        series = problem.series[name]
        if asset.kind == "load":
            network.add("Load", name, bus="main", p_set=series["demand_kw"])
            continue
        if asset.kind == "grid":
            prices = series["import_price_per_kwh"]
            network.add("Generator", name, bus="main", p_nom=asset.import_limit_kw, marginal_cost=prices)
            continue
        [size] = asset.sizes()
        per_kw = asset.duration_hours if asset.kind == "battery" else 1
        sized = {
            "bus": "main",
            "p_nom_extendable": True,
            "p_nom_max": (size.bounds.max or np.inf) / per_kw,
            "capital_cost": per_kw * yearly_price(size, problem.scenario.finance, problem.year),
        }
        if asset.kind == "battery":
            losses = {"efficiency_store": asset.charge_efficiency, "efficiency_dispatch": asset.discharge_efficiency}
            usable_hours = per_kw * (asset.soc_max - asset.soc_min)
            network.add("StorageUnit", name, max_hours=usable_hours, cyclic_state_of_charge=True, **losses, **sized)
        elif asset.kind == "diesel":
            network.add("Generator", name, marginal_cost=asset.fuel_l_per_kwh * asset.fuel_price_per_l, **sized)
        else:
            network.add("Generator", name, p_max_pu=series["output_per_kw"], marginal_cost=asset.om_per_kwh, **sized)
    network.optimize(solver_name="highs", io_api="direct", log_to_console=False, threads=1)
    return network.objective


def with_pypsa(problem):
    """Yearly stages are solved apart, so sizes may shrink, and the sum is a bound on the staged optimum."""
    rate = problem.scenario.finance.discount_rate
    return sum(pypsa_year(year) / (1 + rate) ** (year.year or 0) for year in problem.stages)


def with_gridwright(problem):
    if problem.fixed_design:
        return stages.operate_designs(problem, [problem.fixed_design])[0].report.largest_gap
    return list(ExactPlanner(problem).plan())[-1].objective


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    side, case = sys.argv[1:]
    problem = problem_of(case)
    for module in ("pypsa", "highspy") if side == "pypsa" else ():
        importlib.import_module(module)
    began = time.perf_counter()
    result = (with_pypsa if side == "pypsa" else with_gridwright)(problem)
    print(json.dumps({"seconds": time.perf_counter() - began, "result": result}), file=sys.stderr)
