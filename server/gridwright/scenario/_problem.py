"""A checked scenario with its series on one axis: all that the three stages need."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from gridwright._errors import plugin_code
from gridwright.scenario._schema import Scenario
from gridwright.sdk import Prepared, Size, TimeAxis, Values

SizeKey = tuple[str, str]
"""An asset's name and the name of one of its sizes."""
Design = Mapping[SizeKey, float]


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

    @cached_property
    def sizes(self) -> dict[SizeKey, Size]:
        found: dict[SizeKey, Size] = {}
        for name, asset in self.scenario.assets.items():
            with plugin_code(f"assets.{name}", asset.kind):
                found |= {(name, size.name): size for size in asset.sizes()}
        return found

    @property
    def fixed_design(self) -> Design | None:
        """The only design there is, if the scenario leaves no size to choose."""
        if all(size.bounds.fixed for size in self.sizes.values()):
            return {key: size.bounds.min for key, size in self.sizes.items()}
        return None

    def prepared(self, asset: str) -> Prepared:
        return Prepared(axis=self.axis, series=self.series.get(asset, {}))

    def steps_in(self, hours: float) -> int:
        return max(1, round(hours / self.axis.step_hours))

    def stamp(self, step: int) -> str:
        """A step's start as users read it. Steps past the end wrap round."""
        return f"{self.axis.time_at(step % self.axis.steps):%Y-%m-%d %H:%M}"
