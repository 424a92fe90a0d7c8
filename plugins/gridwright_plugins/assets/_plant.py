"""What all that generates power shares."""

from typing import ClassVar, Self

from pydantic import Field, model_validator

from gridwright.sdk import Asset, Current, Size, SizeRange, Terminal, quantity
from gridwright_plugins.assets._units import PowerUnit


class Plant(Asset):
    """An asset that is sized by its rated power."""

    _RAW: ClassVar[Current | None] = None
    """The current in which it needs a converter even on a bus of the same."""

    current: Current = Field("ac", description="`ac`, or `dc` if it comes with its own rectifier.")
    size_kw: SizeRange = quantity(SizeRange(), "kW", "Rated power.")
    unit: PowerUnit | None = Field(None, description="Makes it come in whole units.")
    capex_per_kw: float = quantity(0.0, "{currency}/kW", "Price, installed.", ge=0)
    om_per_kw_year: float = quantity(0.0, "{currency}/kW/yr", "Fixed upkeep.", ge=0)
    om_per_kwh: float = quantity(0.0, "{currency}/kWh", "Upkeep for each kWh of output.", ge=0)
    life_years: float | None = quantity(None, "yr", "Time until it is bought again; the project's if left out.", ge=0.1)
    area_m2_per_kw: float = quantity(0.0, "m2/kW", "Area that it takes.", ge=0)

    def terminals(self) -> list[Terminal]:
        flows = "output_kw", "dumped_kw"
        return [Terminal(current=self.current, direction="out", flows=flows, matched=self.current != self._RAW)]

    def sizes(self) -> list[Size]:
        unit = self.unit or PowerUnit(kw=1.0)
        return [
            Size(
                name="size_kw",
                unit="kW",
                bounds=self.size_kw,
                capex_per_unit=self.capex_per_kw + unit.capex / unit.kw,
                om_per_unit_year=self.om_per_kw_year,
                life_years=self.life_years,
                step=self.unit.kw if self.unit else None,
                area_m2_per_unit=self.area_m2_per_kw + unit.area_m2 / unit.kw,
                generation_kw_per_unit=1.0,
            )
        ]

    @model_validator(mode="after")
    def _priced_once(self) -> Self:
        if self.unit:
            self.unit._refuse_twice(self, capex="capex_per_kw", area_m2="area_m2_per_kw")
        return self
