"""How a plugin gets its series."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gridwright.sdk._series import Weather
from gridwright.sdk._time import TimeAxis, Values


class Inputs(Protocol):
    """What `prepare` is given. Field names are relative to the plugin."""

    @property
    def axis(self) -> TimeAxis: ...

    def read(
        self,
        field: str,
        *,
        minimum: float | None = None,
        maximum: float | None = None,
        convert: Callable[[Values], Values] | None = None,
    ) -> Values:
        """The `Series` in a field, on the axis. A value out of range is refused with its place in the file.

        A file's values are converted to the unit of the field's `quantity`, if that is kW, kW/kW, m/s, W/m2, °C or
        {currency}/kWh. `convert` is applied to each value before resampling, as a function that is not linear must be.
        """

    def read_weather(self, field: str, convert: Callable[[Weather], Values]) -> Values:
        """What `convert` makes of the `WeatherFile` in a field, one value for each of its moments, on the axis."""

    def annual_total(self, field: str) -> float:
        """A `Series` summed over a year, in its unit times hours.

        That year is the study's. If the study is not one year, it is the whole series as given, scaled to a year.
        """

    def random(self, field: str) -> np.random.Generator:
        """Seeded by the scenario's `seed` and the field's path."""

    def warn(self, field: str, message: str, *, optimiser: bool = False) -> None:
        """Tell the user of something that was accepted but may surprise them.

        With `optimiser`, it concerns only Plan and Operate, and is left out where nothing but a bill is computed.
        """

    def within(self, field: str) -> "Inputs":
        """The inputs of a nested model, such as a tariff."""


@dataclass(frozen=True, kw_only=True)
class Prepared:
    """The series that an asset's `prepare` returned, with their axis."""

    axis: TimeAxis
    series: Mapping[str, Values]
