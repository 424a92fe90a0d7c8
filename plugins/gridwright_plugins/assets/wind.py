"""Wind turbines."""

import re
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gridwright.sdk import InputError, Inputs, Parameters, Series, Values, quantity
from gridwright_plugins.assets._source import Source

# No mean wind is faster: such a value marks a gap, or is in another unit.
_MOST_SPEED_M_PER_S = 100.0
_FROM_SPEED = ("speed_m_per_s", "speed_height_m", "hub_height_m", "power_curve")
_THREE_SPEEDS = ("cut_in_m_per_s", "rated_m_per_s", "cut_out_m_per_s")
_CURVE_FORMS = f"Give speeds_m_per_s, output_kw and rated_kw, or {', '.join(_THREE_SPEEDS)}."
_Table = list[Annotated[float, Field(ge=0)]]


class PowerCurve(Parameters):
    """A table from a data sheet, or three speeds."""

    speeds_m_per_s: _Table | None = quantity(None, "m/s", "A table's rising speeds. Outside them the turbine stands.")
    output_kw: _Table | None = quantity(None, "kW", "One turbine's output at each; linear between them.")
    rated_kw: float | None = quantity(None, "kW", "That turbine's rating.", gt=0)
    cut_in_m_per_s: float | None = quantity(None, "m/s", "In place of a table: where output begins.", ge=0)
    rated_m_per_s: float | None = quantity(None, "m/s", "Where it reaches the rating.", gt=0)
    cut_out_m_per_s: float | None = quantity(None, "m/s", "Where the turbine stops.", gt=0)
    rise: Literal["linear", "cubic"] = Field(
        "linear", description="From cut-in to rated, output is `linear` in the speed or in its cube (`cubic`)."
    )

    def _per_kw(self, speed: Values) -> Values:
        if self.speeds_m_per_s and self.output_kw and self.rated_kw:
            return np.asarray(np.interp(speed, self.speeds_m_per_s, self.output_kw, left=0, right=0) / self.rated_kw)
        cut_in, rated, cut_out = (getattr(self, key) for key in _THREE_SPEEDS)
        power = 3 if self.rise == "cubic" else 1
        rising = (speed**power - cut_in**power) / (rated**power - cut_in**power)
        return np.where(speed < cut_out, np.clip(rising, 0, 1), 0.0)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        if given - {"rise"} == set(_THREE_SPEEDS):
            for lower, higher in pairwise(_THREE_SPEEDS):
                if getattr(self, lower) >= getattr(self, higher):
                    raise InputError(higher, f"{getattr(self, higher):g} is not above {lower}", "Check their order.")
            return self
        if given != {"speeds_m_per_s", "output_kw", "rated_kw"}:
            raise InputError("", f"{{{', '.join(sorted(given))}}} does not make a power curve", _CURVE_FORMS)
        speeds, outputs = self.speeds_m_per_s or [], self.output_kw or []
        if len(speeds) < 2 or any(lower >= higher for lower, higher in pairwise(speeds)):
            raise InputError("speeds_m_per_s", "these are not two or more rising speeds", "Sort them; repeat none.")
        if len(outputs) != len(speeds):
            raise InputError("output_kw", f"{len(outputs)} values stand against {len(speeds)} speeds", "Give one each.")
        if not 0.5 <= max(outputs) / (self.rated_kw or 1) <= 2:
            cause = f"its highest value, {max(outputs):g}, is far from rated_kw, {self.rated_kw:g}"
            raise InputError("output_kw", cause, "Give both in kW.")
        return self


class Wind(Source):
    """Turbines whose output may be curtailed, from a yield series or from wind speed and a power curve."""

    kind = "wind"
    _RAW = "ac"

    output_per_kw: Series | None = quantity(None, "kW/kW", "Available power for each kW of rating.")
    speed_m_per_s: Series | None = quantity(None, "m/s", "Wind speed, in place of `output_per_kw`.")
    speed_height_m: float | None = quantity(None, "m", "The height that the speed is for.", gt=0)
    hub_height_m: float | None = quantity(None, "m", "The height of the hub.", gt=0)
    shear_exponent: float = quantity(
        0.143,
        "",
        "Speed grows with height to this power. The default is the one-seventh rule for open land.",
        ge=0,
        le=1,
    )
    power_curve: PowerCurve | None = Field(None, description="Output against the speed at the hub.")
    loss: float = quantity(0.0, "fraction", "The share of output lost to wakes, downtime and cables.", ge=0, lt=1)

    def _output_per_kw(self, inputs: Inputs) -> Values:
        if not (self.power_curve and self.hub_height_m and self.speed_height_m):
            return super()._output_per_kw(inputs) * (1 - self.loss)
        column = (self.speed_m_per_s and self.speed_m_per_s.column) or ""
        if (named := re.search(r"(?i)(\d+) ?m\b(?!/)", column)) and int(named[1]) != self.speed_height_m:
            inputs.warn("speed_height_m", f"it is {self.speed_height_m:g}, but the column is called '{column}'.")
        curve, to_hub = self.power_curve, (self.hub_height_m / self.speed_height_m) ** self.shear_exponent

        def per_kw(speed: Values) -> Values:
            return curve._per_kw(speed * to_hub) * (1 - self.loss)

        return inputs.read("speed_m_per_s", minimum=0, maximum=_MOST_SPEED_M_PER_S, convert=per_kw)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        fix = f"Give either output_per_kw, or {', '.join(_FROM_SPEED)}."
        for key in _FROM_SPEED:
            if self.output_per_kw is None and getattr(self, key) is None:
                raise InputError(key, "this key is required without output_per_kw", fix)
        for key in (*_FROM_SPEED, "shear_exponent"):
            if self.output_per_kw is not None and key in self.model_fields_set and getattr(self, key) is not None:
                raise InputError(key, "this key has no effect beside output_per_kw", fix)
        return self
