"""Typical values of battery chemistries. docs/lifetime.md gives their sources."""

from math import sqrt
from typing import Any, Literal

Preset = Literal["lead_acid", "lithium"]


def _keys(round_trip: float, **others: float) -> dict[str, float]:
    return dict.fromkeys(("charge_efficiency", "discharge_efficiency"), sqrt(round_trip)) | others


PRESETS = {
    "lead_acid": _keys(0.8, soc_min=0.4, life_years=10, life_cycles=500),
    "lithium": _keys(0.975, soc_min=0.2, life_years=10, life_cycles=7300),
}


def with_preset(given: Any) -> Any:
    """Keys that are given come first. A curve of cycle life replaces the preset's count."""
    if not (isinstance(given, dict) and isinstance(name := given.get("preset"), str) and name in PRESETS):
        return given
    keys = {key: value for key, value in PRESETS[name].items() if key != "life_cycles" or not given.get("cycle_life")}
    return keys | given
