"""A line between two buildings."""

from collections.abc import Mapping
from math import inf
from typing import Any, Self

from pydantic import Field, model_validator

from gridwright.sdk import Asset, Current, InputError, LinkPart, Prepared, Terminal, Values, Window, quantity
from gridwright_plugins.assets._link import choose_inputs, pass_on


class Line(Asset):
    """Carries power either way between its bus and another. Its prices divide the cost, and do not change the plan."""

    kind = "line"

    to: str = Field(min_length=1, description="The bus at the far end.")
    limit_kw: float | None = quantity(
        None, "kW", "The most that may enter it at either end; no limit if left out.", ge=0
    )
    efficiency: float = quantity(1.0, "fraction", "What arrives over what is sent.", gt=0, le=1)
    current: Current = Field("ac", description="`ac` or `dc`.")
    buy_price_per_kwh: float = quantity(0.0, "{currency}/kWh", "What its building pays for each kWh taken from `to`.")
    sell_price_per_kwh: float = quantity(
        0.0, "{currency}/kWh", "What its building is paid for each kWh that arrives there."
    )

    def build(self, block: Any, window: Window) -> None:
        inputs_kw = choose_inputs(block, window, both_ways=True)
        for input_kw in inputs_kw:
            window.limit("limit_kw", input_kw, self.limit_kw)
        pass_on(window, inputs_kw, self.efficiency, self.bus, self.to)

    def under_rules(self, prepared: Prepared, sizes: Mapping[str, float]) -> LinkPart:
        output_kw = inf if self.limit_kw is None else self.efficiency * self.limit_kw
        return LinkPart(to=self.to, efficiency=self.efficiency, output_kw=output_kw, both_ways=True)

    def terminals(self) -> list[Terminal]:
        return [
            Terminal(current=self.current, direction="both", flows=("input_kw", "reverse_output_kw")),
            Terminal(current=self.current, direction="both", flows=("reverse_input_kw", "output_kw"), bus=self.to),
        ]

    def payments(self, prepared: Prepared, flows: Mapping[str, Values]) -> dict[str, float]:
        per_hour = self.buy_price_per_kwh * flows["reverse_input_kw"] - self.sell_price_per_kwh * flows["output_kw"]
        return {self.to: float(per_hour.sum()) * prepared.axis.step_hours}

    @model_validator(mode="after")
    def _two_ends(self) -> Self:
        if self.to == self.bus:
            raise InputError("to", f"both ends are on the bus '{self.bus}'", "Name another bus.")
        return self
