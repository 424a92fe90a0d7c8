"""Power electronics and transformers."""

from collections.abc import Mapping
from math import inf
from typing import Any

import pyomo.environ as pyo

from gridwright.sdk import Converter, LinkPart, Prepared, Size, SizeRange, Window, quantity
from gridwright_plugins.assets._link import choose_inputs, pass_on


class _Rated(Converter):
    """Its output is its input times an efficiency, and at most its rating, in either direction."""

    size_kw: SizeRange | None = quantity(None, "kW", "Largest output. With no price and no size there is no limit.")
    efficiency: float = quantity(1.0, "fraction", "Output over input, in either direction.", gt=0, le=1)
    capex_per_kw: float = quantity(0.0, "{currency}/kW", "Price, installed.", ge=0)
    om_per_kw_year: float = quantity(0.0, "{currency}/kW/yr", "Fixed upkeep.", ge=0)
    life_years: float | None = quantity(None, "yr", "Time until it is bought again; the project's if left out.", ge=0.1)

    def build(self, block: Any, window: Window) -> None:
        self._rate(block, window, choose_inputs(block, window, both_ways=self.both_ways))

    def convert(self, block: Any, window: Window, given_kw: Any | None, wanted_kw: Any | None) -> None:
        drawn_kw = wanted_kw and [wanted_kw[t] / self.efficiency for t in window.steps]
        self._rate(block, window, [own for own in (given_kw, drawn_kw) if own is not None])

    def _rate(self, block: Any, window: Window, inputs_kw: list[Any]) -> None:
        outputs_kw = pass_on(window, inputs_kw, self.efficiency, self.bus, self.to or self.bus)
        if self.sizes():
            size_kw, ways = window.size("size_kw"), range(len(outputs_kw))
            block.rating = pyo.Constraint(ways, window.steps, rule=lambda _, way, t: outputs_kw[way][t] <= size_kw)

    def under_rules(self, prepared: Prepared, sizes: Mapping[str, float]) -> LinkPart:
        output_kw = sizes.get("size_kw", inf)
        return LinkPart(to=self.to, efficiency=self.efficiency, output_kw=output_kw, both_ways=self.both_ways)

    def sizes(self) -> list[Size]:
        size = Size(
            name="size_kw",
            unit="kW",
            bounds=self.size_kw or SizeRange(),
            capex_per_unit=self.capex_per_kw,
            om_per_unit_year=self.om_per_kw_year,
            life_years=self.life_years,
        )
        return [size] if self.size_kw or self.capex_per_kw or self.om_per_kw_year else []


class Inverter(_Rated):
    """Turns DC into AC."""

    kind = "inverter"
    takes, gives = "dc", "ac"


class Rectifier(_Rated):
    """Turns AC into DC."""

    kind = "rectifier"
    takes, gives = "ac", "dc"


class DcDc(_Rated):
    """Joins DC to DC, in either direction."""

    kind = "dc_dc"
    takes, gives, both_ways = "dc", "dc", True


class Bidirectional(_Rated):
    """Turns DC into AC or AC into DC, but not both in one step."""

    kind = "bidirectional"
    takes, gives, both_ways = "dc", "ac", True


class Transformer(_Rated):
    """Joins AC to AC, in either direction."""

    kind = "transformer"
    takes, gives, both_ways = "ac", "ac", True
