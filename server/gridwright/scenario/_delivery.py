"""How much of what equipment could give its converters let through."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from gridwright.scenario._problem import Problem, SizeKey
from gridwright.sdk import Converter

Smaller = Callable[[Any, Any], Any]
"""`min`, or in a model a new variable that is at most either."""


def delivered(
    problem: Problem, sizes: Mapping[SizeKey, Any], by_asset: Mapping[str, Any], per_kw: float, smaller: Smaller
) -> Any:
    """The sum of `by_asset`, where each kW of a converter passes at most `per_kw` of it."""

    def through(converters: list[str], amount: Any) -> Any:
        ratings = [next((key for key in sizes if key[0] == own), None) for own in converters]
        if not ratings or None in ratings:
            return amount
        return smaller(amount, per_kw * sum(sizes[key] for key in ratings if key))

    by_bus: dict[str, Any] = defaultdict(float)
    for name, amount in by_asset.items():
        own = [key for key, placed in problem.placed.items() if placed.asset == name]
        by_bus[problem.assets[name].bus] += through(own, amount)
    return sum(through(_only_ways_out(problem, bus), amount) for bus, amount in by_bus.items())


def _only_ways_out(problem: Problem, bus: str) -> list[str]:
    """The converters that lead from a bus with no load, such as a hybrid inverter."""
    assets = problem.scenario.assets
    if any(own.bus == bus and own.axis_field for own in assets.values()):
        return []
    links = {name: own for name, own in assets.items() if isinstance(own, Converter)}
    return [name for name, own in links.items() if own.bus == bus or (own.to == bus and own.both_ways)]
