"""A supercapacitor."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import Any, Self

from pydantic import Field, model_validator

from gridwright.sdk import InputError, Inputs, Prepared, StoragePart, Values, quantity
from gridwright_plugins.assets.battery import Battery


class Supercapacitor(Battery):
    """A store of high power and little energy. To the optimiser it is a battery; rules give it the fast changes."""

    kind = "supercapacitor"

    preset: None = Field(None, description="It has none.")
    smoothing_minutes: float = quantity(
        10.0, "min", "Under rules: the time over which the other stores take a change of net load over from it.", gt=0
    )
    ramp_limit_kw_per_minute: float | None = quantity(
        None, "kW/min", "Under rules: the rise of net load above which `ramp_share` holds.", ge=0
    )
    ramp_share: float | None = quantity(
        None, "fraction", "The least share of the load that stores then deliver, if they can.", gt=0, le=1
    )

    def prepare(self, inputs: Inputs) -> dict[str, Values]:
        if inputs.axis.step_minutes > self.smoothing_minutes:
            said = f"steps of {inputs.axis.step_minutes} minutes hide the changes that it is for."
            inputs.warn("smoothing_minutes", f"{said} Shorten time.step_minutes, with a load that is measured so.")
        return super().prepare(inputs)

    def under_rules(self, prepared: Prepared, sizes: Mapping[str, float]) -> StoragePart:
        return replace(
            super().under_rules(prepared, sizes),
            smoothing_minutes=self.smoothing_minutes,
            ramp_limit_kw_per_minute=inf if self.ramp_limit_kw_per_minute is None else self.ramp_limit_kw_per_minute,
            ramp_share=self.ramp_share or 0.0,
        )

    @model_validator(mode="before")
    @classmethod
    def _typical(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("preset") is not None:
            raise InputError("preset", "the presets are for batteries", "Give the data sheet's own values.")
        return given

    @model_validator(mode="after")
    def _ramp_rule_whole(self) -> Self:
        if (self.ramp_limit_kw_per_minute is None) != (self.ramp_share is None):
            missing = "ramp_share" if self.ramp_share is None else "ramp_limit_kw_per_minute"
            raise InputError(missing, "the ramp rule takes both a limit and a share", "Add this key.")
        return self
