"""A checked scenario with its series on one axis: all that the three stages need."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

from gridwright._errors import plugin_code
from gridwright.scenario._schema import Scenario
from gridwright.scenario._wiring import BusTypes, Placed, asset_field, bus_types, open_buses, place_converters
from gridwright.sdk import Asset, Converter, Prepared, Size, TimeAxis, Values

SizeKey = tuple[str, str]
"""An asset's name and the name of one of its sizes."""
Design = Mapping[SizeKey, float]


def size_field(key: SizeKey) -> str:
    """Where the scenario sets that size."""
    asset, name = key
    return f"{asset_field(asset)}.{name}"


def allowed_size(size: Size, solved: float) -> float:
    """A solver's answer without its rounding."""
    bounds, amount = size.bounds, float(solved)
    if size.step and not bounds.fixed:
        amount = round(bounds.existing + size.step * round((amount - bounds.existing) / size.step), 9)
    if bounds.or_zero:
        amount = bounds.existing if amount < (bounds.existing + bounds.min) / 2 else max(amount, bounds.min)
    return min(max(amount, bounds.least), inf if bounds.max is None else bounds.max) + 0.0  # no -0.0


def described(scenario: Scenario) -> dict[str, Asset]:
    """All that has series, under the key of those series."""
    return scenario.assets | {f"converters.{name}": own for name, own in scenario.converters.items()}


@dataclass(frozen=True)
class Notice:
    """A warning."""

    field: str
    message: str


@dataclass(frozen=True, eq=False)
class Problem:
    scenario: Scenario
    axis: TimeAxis
    series: Mapping[str, Mapping[str, Values]]
    """By asset, then by name."""
    year: int | None = None
    """Set, from 1, in the `stages` of a plan with yearly ones."""
    chosen: BusTypes | None = None
    """The types of the buses that the scenario leaves open. Until they are chosen, they are taken as AC."""

    def wired(self, types: BusTypes) -> "Problem":
        return self if types == self.bus_types else replace(self, chosen=types)

    @cached_property
    def bus_types(self) -> BusTypes:
        return {**bus_types(self.scenario, "ac"), **(self.chosen or {})}

    @cached_property
    def placed(self) -> dict[str, Placed]:
        return place_converters(self.scenario, self.bus_types)

    @cached_property
    def assets(self) -> dict[str, Asset]:
        """The scenario's, and then the converters that join them to their buses."""
        return self.scenario.assets | {name: own.converter for name, own in self.placed.items()}

    def converts(self, asset: str) -> bool:
        return isinstance(self.assets[asset], Converter)

    @cached_property
    def stages(self) -> list["Problem"]:
        """What is operated: the problem of each year, or this one alone if all years are alike."""
        if self.scenario.plan.stages == "single":
            return [self]
        return [self.in_year(year) for year in range(1, self.scenario.finance.years + 1)]

    def in_year(self, year: int) -> "Problem":
        series = {}
        for name, asset in described(self.scenario).items():
            with plugin_code(asset_field(name), asset.kind):
                series[name] = asset.series_in_year(self.prepared(name), year)
        return replace(self, series=series, year=year)

    def with_limits(self, **values: float | None) -> "Problem":
        limits = self.scenario.limits.model_copy(update=values)
        return replace(self, scenario=self.scenario.model_copy(update={"limits": limits}))

    def with_plan(self, **values: object) -> "Problem":
        plan = self.scenario.plan.model_copy(update=values)
        return replace(self, scenario=self.scenario.model_copy(update={"plan": plan}))

    @cached_property
    def sizes(self) -> dict[SizeKey, Size]:
        found: dict[SizeKey, Size] = {}
        for name, asset in self.assets.items():
            with plugin_code(asset_field(name), asset.kind):
                found |= {(name, size.name): size for size in asset.sizes()}
        return found

    @property
    def fixed_design(self) -> Design | None:
        """The only design there is, if the scenario leaves no size and no bus to choose."""
        if not open_buses(self.scenario) and all(size.bounds.fixed for size in self.sizes.values()):
            return {key: size.bounds.least for key, size in self.sizes.items()}
        return None

    def prepared(self, asset: str) -> Prepared:
        return Prepared(axis=self.axis, series=self.series.get(asset_field(asset) if "." in asset else asset, {}))

    def steps_in(self, hours: float) -> int:
        return max(1, round(hours / self.axis.step_hours))

    def stamp(self, step: int) -> str:
        """A step's start as users read it. Steps past the end wrap round."""
        stamp = f"{self.axis.time_at(step % self.axis.steps):%Y-%m-%d %H:%M}"
        return stamp if self.year is None else f"{stamp} of year {self.year}"
