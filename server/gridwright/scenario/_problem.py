"""A checked scenario with its series on one axis: all that the three stages need."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np

from gridwright._errors import plugin_code
from gridwright.scenario._money import capital_recovery_factor, discounts, levelised_prices
from gridwright.scenario._schema import Scenario
from gridwright.scenario._wiring import BusTypes, Placed, asset_field, bus_types, open_buses, place_converters
from gridwright.sdk import Asset, Converter, Prepared, Size, TimeAxis, Values
from gridwright.sdk._window import CostKind

SizeKey = tuple[str, str]
"""An asset's name and the name of one of its sizes."""
Design = Mapping[SizeKey, float]
SeriesKey = tuple[str, str]
"""An asset's name and the name of one of its series."""


def size_field(key: SizeKey) -> str:
    """Where the scenario sets that size."""
    asset, name = key
    return f"{asset_field(asset)}.{name}"


def sizes_by_asset(design: Design) -> dict[str, dict[str, float]]:
    sizes: dict[str, dict[str, float]] = {}
    for (asset, name), amount in design.items():
        sizes.setdefault(asset, {})[name] = amount
    return sizes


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
    """Set, from 1, in `stages` that differ."""
    chosen: BusTypes | None = None
    """The types of the buses that the scenario leaves open. Until they are chosen, they are taken as AC."""
    shares: tuple[float, ...] = ()
    """Set with `year`. See `year_shares`."""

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

    @property
    def yearly(self) -> bool:
        return self.scenario.plan.stages == "yearly"

    @cached_property
    def stages(self) -> list["Problem"]:
        """What is operated: each year with yearly stages, else this one alone if all years are alike.

        Where assets age, they are the first year, the most aged one, and the one that is nearest to halfway. The others
        lie between two of those, by how far they have aged.
        """
        years = range(1, self.scenario.finance.years + 1)
        if self.yearly:
            return [self.grown(year)._aged(year, [float(own == year) for own in years]) for year in years]
        lost = -np.array([sum(self._ageing(year).values()) for year in years], dtype=np.float64)
        if lost.max() <= lost[0]:
            return [self]
        halfway = np.abs(lost - (lost[0] + lost.max()) / 2).argmin()
        chosen = list(dict.fromkeys([0, int(halfway), int(lost.argmax())]))
        shares = {at: np.interp(lost, lost[chosen], np.equal(chosen, at)) for at in chosen}
        return [self._aged(years[at], shares[at].tolist()) for at in sorted(chosen)]

    @property
    def operated_years(self) -> list[int]:
        """By stage, from 1."""
        return [own.year or 1 for own in self.stages]

    def grown(self, year: int) -> "Problem":
        series = {}
        for name, asset in described(self.scenario).items():
            with plugin_code(asset_field(name), asset.kind):
                series[name] = asset.series_in_year(self.prepared(name), year)
        return replace(self, series=series)

    def _ageing(self, year: int) -> dict[SeriesKey, float]:
        factors = {}
        for name, asset in described(self.scenario).items():
            with plugin_code(asset_field(name), asset.kind):
                for key, factor in asset.ageing_factors(year).items():
                    if key not in self.series[name] or not 0 <= factor < inf:
                        raise ValueError(f"it cannot age a series '{key}' by {factor}")
                    factors[name, key] = factor
        return factors

    def _aged(self, year: int, shares: Sequence[float]) -> "Problem":
        aged = {(name, key): factor * self.series[name][key] for (name, key), factor in self._ageing(year).items()}
        return replace(self.with_series(aged), year=year, shares=tuple(shares))

    @cached_property
    def year_shares(self) -> Values:
        """How far it stands for each year of the project."""
        return np.array(self.shares) if self.shares else np.ones(self.scenario.finance.years)

    @cached_property
    def present_worth(self) -> float:
        """Of a yearly cost of 1, over the years that it stands for."""
        finance = self.scenario.finance
        return float(discounts(finance) @ self.shares) if self.shares else 1 / capital_recovery_factor(finance)

    @cached_property
    def weight(self) -> float:
        """What its yearly cost counts for in a plan's objective, which is TC, or with yearly stages NPC."""
        if not self.shares:
            return 1.0
        return self.present_worth * (1.0 if self.yearly else capital_recovery_factor(self.scenario.finance))

    @cached_property
    def prices(self) -> dict[CostKind, float]:
        """Over those years, as factors on the first year's."""
        return levelised_prices(self.scenario.finance, self.year_shares)

    def with_series(self, changed: Mapping[SeriesKey, Values]) -> "Problem":
        series = {
            name: {key: changed.get((name, key), values) for key, values in named.items()}
            for name, named in self.series.items()
        }
        return replace(self, series=series) if changed else self

    def foreseen(self) -> "Problem":
        """As it is known beforehand. It is this very problem if nothing in it is a surprise."""
        changed: dict[SeriesKey, Values] = {}
        for name, asset in described(self.scenario).items():
            with plugin_code(asset_field(name), asset.kind):
                for key, values in asset.foreseen_series(self.prepared(name)).items():
                    if np.shape(values) != self.series[name][key].shape:
                        raise ValueError(f"its foreseen series '{key}' is not {self.axis.steps} numbers")
                    changed |= {} if np.array_equal(values, self.series[name][key]) else {(name, key): values}
        return self.with_series(changed)

    def with_limits(self, **values: float | None) -> "Problem":
        return self._with_keys("limits", values)

    def holding(self, held: tuple[str, float] | None) -> "Problem":
        """Under a candidate's own limit, by its key, if it has one."""
        return self.with_limits(**dict([held])) if held else self

    def with_plan(self, **values: object) -> "Problem":
        return self._with_keys("plan", values)

    def with_operation(self, **values: object) -> "Problem":
        return self._with_keys("operate", values)

    def _with_keys(self, section: str, values: Mapping[str, object]) -> "Problem":
        changed = getattr(self.scenario, section).model_copy(update=values)
        return replace(self, scenario=self.scenario.model_copy(update={section: changed}))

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
        if (found := self._prepared.get(asset)) is None:
            series = self.series.get(asset_field(asset) if "." in asset else asset, {})
            found = self._prepared[asset] = Prepared(axis=self.axis, series=series)
        return found

    @cached_property
    def _prepared(self) -> dict[str, Prepared]:
        return {}

    def steps_in(self, hours: float) -> int:
        return max(1, round(hours / self.axis.step_hours))

    def stamp(self, step: int) -> str:
        """A step's start as users read it. Steps past the end wrap round."""
        stamp = f"{self.axis.time_at(step % self.axis.steps):%Y-%m-%d %H:%M}"
        return stamp if self.year is None else f"{stamp} of year {self.year}"
