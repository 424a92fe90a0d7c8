"""Asks every asset what it is to a controller, and refuses those that cannot say."""

import math
from collections.abc import Mapping

import numpy as np

from gridwright._errors import plugin_code, refuse
from gridwright.scenario._problem import Design, Problem, sizes_by_asset
from gridwright.scenario._wiring import asset_field
from gridwright.sdk import InputError, LinkPart, Part

_FRACTIONS = "efficiency", "charge_efficiency", "discharge_efficiency"


def parts_of(problem: Problem, design: Design) -> dict[str, Part]:
    sizes, parts, lacking = sizes_by_asset(design), {}, {}
    for name, asset in problem.assets.items():
        with plugin_code(asset_field(name), asset.kind):
            part = asset.under_rules(problem.prepared(name), sizes.get(name, {}))
        if part is None:
            lacking[asset_field(name)] = asset.kind
        else:
            parts[name] = part
    if lacking:
        fix = "Use the strategy rolling and a method other than genetic, or ask the plugin's author for under_rules()."
        faults = (InputError(field, f"rules cannot simulate a '{kind}'", fix) for field, kind in lacking.items())
        raise refuse(*faults, reason="NOT_SIMULABLE")
    return parts


def check_parts(problem: Problem, parts: Mapping[str, Part]) -> None:
    """Compiled code checks no index and divides by anything. This is too slow for every design of a search."""
    for name, part in parts.items():
        with plugin_code(asset_field(name), problem.assets[name].kind):
            if not isinstance(part, Part):
                raise TypeError(f"under_rules() gave a {type(part).__name__}, which is no part")
            if name in problem.placed and not isinstance(part, LinkPart):
                raise TypeError("a converter's part is a LinkPart")
            if isinstance(part, LinkPart) and name not in problem.placed and part.to is None:
                raise ValueError("its LinkPart leads to no bus")
            for key, value in vars(part).items():
                if isinstance(value, np.ndarray):
                    sound = value.shape == (problem.axis.steps,) and np.isfinite(value).all() and value.min() >= 0
                elif isinstance(value, int | float):
                    sound = 0 < value <= 1 if key in _FRACTIONS else not math.isnan(value)
                    sound &= value >= 0 or key == "cost_per_kwh"
                else:
                    sound = value is None or isinstance(value, str)
                if not sound:
                    raise ValueError(f"the {key} of its part is out of range, or not one number for each step")
