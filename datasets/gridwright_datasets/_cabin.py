"""The load of the `offgrid` example: a smooth base with appliances that switch on and off."""

from functools import cache

import numpy as np

_STEP_MINUTES = 5
_PEAK_KW = 3.0
# Power, minutes, and starts in a day.
_APPLIANCES = {"kettle": (2.0, 5, 3), "pump": (0.9, 10, 4), "cooker": (1.4, 30, 1), "washer": (0.6, 60, 0.4)}


@cache
def cabin_csv() -> bytes:
    stamps = np.arange("2025-01-01", "2026-01-01", _STEP_MINUTES, dtype="datetime64[m]")
    hour = stamps.astype(np.int64) % 1440 / 60
    busy = 0.3 * ((hour > 7) & (hour < 22)) + np.exp(-((hour - 7.5) ** 2) / 2) + 2 * np.exp(-((hour - 19) ** 2) / 5)
    demand_kw, random = 0.1 + 0.15 * busy, np.random.default_rng(0)
    for power_kw, minutes, per_day in _APPLIANCES.values():
        starts = random.random(len(stamps)) < busy * per_day * 365 / busy.sum()
        demand_kw += power_kw * (np.convolve(starts, np.ones(minutes // _STEP_MINUTES))[: len(stamps)] > 0)
    rows = zip(stamps.astype(str).tolist(), demand_kw.clip(max=_PEAK_KW).tolist(), strict=True)
    return "".join(["time,load_kw\n", *(f"{stamp}-05:00,{load_kw:.3f}\n" for stamp, load_kw in rows)]).encode()
