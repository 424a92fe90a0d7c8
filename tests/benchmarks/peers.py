"""The same windows in the plain loop and in PyPSA, each timed on a sample and checked against Gridwright's dispatch."""

import logging
import time
import warnings
from dataclasses import dataclass

import numpy as np

from support import plain

WINDOW, KEPT = 72, 24


@dataclass
class Sample:
    """A few consecutive windows of one candidate, from the state that Gridwright had reached."""

    pv_kw: float
    battery_kwh: float
    first: int
    windows: int
    start_kwh: float
    import_kw: np.ndarray


def timed(roll, house, samples):
    """Seconds a window, and the largest difference from Gridwright's import in any step, in kW."""
    roll(house, samples[0])  # Imports and caches are not the peer's fault.
    began = time.perf_counter()
    imports = [roll(house, sample) for sample in samples]
    seconds = (time.perf_counter() - began) / sum(sample.windows for sample in samples)
    pairs = zip(imports, samples, strict=True)
    return seconds, max(np.abs(own - sample.import_kw[: len(own)]).max() for own, sample in pairs)


def plain_loop(house, sample):
    where = {"first": sample.first, "start_kwh": sample.start_kwh}
    return plain.roll(house, sample.pv_kw, sample.battery_kwh, sample.windows, count=WINDOW, kept=KEPT, **where)


def pypsa_rolling_horizon(house, sample):
    """An LP, as PyPSA has no rule against charging while discharging. Ties are broken as in the plain loop."""
    import pypsa

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    # PyPSA cuts the last two windows short at the end of the snapshots. They are timed, but not compared.
    steps = np.arange(sample.first, sample.first + sample.windows * KEPT) % len(house.load_kw)
    network = pypsa.Network()
    network.set_snapshots(range(len(steps)))
    network.add("Bus", "main")
    network.add("Load", "home", bus="main", p_set=house.load_kw[steps])
    network.add("Generator", "pv", bus="main", p_nom=sample.pv_kw, p_max_pu=house.sun[steps])
    late = 1e-5 * np.arange(len(steps), 0, -1)
    network.add(
        "Generator", "grid", bus="main", p_nom=house.import_limit_kw, marginal_cost=1000 * (house.buy[steps] + late)
    )
    power_kw = sample.battery_kwh / house.duration_hours
    network.add(
        "StorageUnit",
        "battery",
        bus="main",
        p_nom=power_kw,
        max_hours=house.duration_hours * (house.soc_max - house.soc_min),
        efficiency_store=house.charge_efficiency,
        efficiency_dispatch=house.discharge_efficiency,
        state_of_charge_initial=sample.start_kwh - house.soc_min * sample.battery_kwh,
        marginal_cost=1e-6,
        marginal_cost_storage=-2e-5,
    )
    network.optimize.optimize_with_rolling_horizon(
        horizon=WINDOW, overlap=WINDOW - KEPT, solver_name="highs", log_to_console=False, threads=1
    )
    return network.generators_t.p["grid"].to_numpy()[: KEPT - WINDOW]
