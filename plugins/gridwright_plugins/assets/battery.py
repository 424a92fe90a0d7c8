"""A battery."""

from typing import Any, Self

import pyomo.environ as pyo
from pydantic import Field, model_validator

from gridwright.sdk import InputError, Inputs, Role, Size, SizeRange, Values, Window, quantity
from gridwright_plugins.assets._store import Store
from gridwright_plugins.assets._units import EnergyUnit


class Battery(Store):
    """A store with losses on the way in and out. Charge and discharge are measured before any converter."""

    kind = "battery"

    size_kwh: SizeRange = quantity(SizeRange(), "kWh", "Rated energy.")
    unit: EnergyUnit | None = Field(None, description="Makes it come in whole units.")
    duration_hours: float | None = quantity(
        None, "h", "Size over the largest charge or discharge power, which ties the two together.", gt=0
    )
    size_kw: SizeRange | None = quantity(
        None, "kW", "That power, sized apart. Without this, `duration_hours` or `capex_per_kw` there is no limit."
    )
    soc_initial: float | None = quantity(
        None, "fraction", "State of charge at the start; halfway between the two limits if left out.", ge=0, le=1
    )
    capex_per_kwh: float = quantity(0.0, "{currency}/kWh", "Price of the energy rating, installed.", ge=0)
    capex_per_kw: float = quantity(0.0, "{currency}/kW", "Price of the power rating.", ge=0)
    om_per_kwh_year: float = quantity(0.0, "{currency}/kWh/yr", "Fixed upkeep.", ge=0)
    life_years: float | None = quantity(None, "yr", "Time until it is bought again; the project's if left out.", ge=0.1)
    area_m2_per_kwh: float = quantity(0.0, "m2/kWh", "Area that it takes.", ge=0)

    def build(self, block: Any, window: Window) -> None:
        steps, hours, size_kwh = window.steps, window.step_hours, window.size("size_kwh")
        # Without a rating, the most that could ever flow is a full charge in one step.
        duration_hours = self.duration_hours or hours * self.charge_efficiency
        power_kw = window.size("size_kw") if self._power_apart else size_kwh / duration_hours

        block.charge_kw = charge = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.discharge_kw = discharge = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.stored_kwh = stored = pyo.Var(steps, within=pyo.NonNegativeReals)
        start_kwh = window.carry(stored, initial=self._soc_at_start * size_kwh, restore=True, field="soc_initial")
        floor_kwh = self._floor_kwh(block, window)

        def storage(_: Any, t: int) -> Any:
            gain_kw = charge[t] * self.charge_efficiency - discharge[t] / self.discharge_efficiency
            return stored[t] == (stored[t - 1] if t else start_kwh) + gain_kw * hours

        block.storage = pyo.Constraint(steps, rule=storage)
        block.floor = pyo.Constraint(steps, rule=lambda _, t: stored[t] >= floor_kwh[t])
        block.ceiling = pyo.Constraint(steps, rule=lambda _, t: stored[t] <= self.soc_max * size_kwh)
        block.charge_rating = pyo.Constraint(steps, rule=lambda _, t: charge[t] <= power_kw)
        block.discharge_rating = pyo.Constraint(steps, rule=lambda _, t: discharge[t] <= power_kw)

        window.either_or(charge, discharge)
        window.flow("charge_kw", charge, Role.CHARGE)
        window.flow("discharge_kw", discharge, Role.DISCHARGE)
        window.flow("stored_kwh", stored, Role.STORED)

    def _floor_kwh(self, block: Any, window: Window) -> list[Any]:
        """The floor by step. For a battery that starts below it, it gives way by a shortfall that can only shrink."""
        steps, size_kwh = window.steps, window.size("size_kwh")
        if self._soc_at_start >= self.soc_min:
            return [self.soc_min * size_kwh for _ in steps]
        block.shortfall_kwh = short = pyo.Var(steps, within=pyo.NonNegativeReals)
        start_kwh = window.carry(short, initial=(self.soc_min - self._soc_at_start) * size_kwh)
        block.recovery = pyo.Constraint(steps, rule=lambda _, t: short[t] <= (short[t - 1] if t else start_kwh))
        window.either_or(short, block.discharge_kw)
        window.flow("shortfall_kwh", short, Role.SHORTFALL)
        return [self.soc_min * size_kwh - short[t] for t in steps]

    def sizes(self) -> list[Size]:
        power_capex_per_kwh = self.capex_per_kw / self.duration_hours if self.duration_hours else 0.0
        unit = self.unit or EnergyUnit(kwh=1.0)
        energy = Size(
            name="size_kwh",
            unit="kWh",
            bounds=self.size_kwh,
            capex_per_unit=self.capex_per_kwh + unit.capex / unit.kwh + power_capex_per_kwh,
            om_per_unit_year=self.om_per_kwh_year,
            life_years=self.life_years,
            step=self.unit.kwh if self.unit else None,
            area_m2_per_unit=self.area_m2_per_kwh + unit.area_m2 / unit.kwh,
            backup_kwh_per_unit=(self.soc_max - self.soc_min) * self.discharge_efficiency,
        )
        power = Size(
            name="size_kw",
            unit="kW",
            bounds=self.size_kw or SizeRange(),
            capex_per_unit=self.capex_per_kw,
            life_years=self.life_years,
        )
        return [energy, power] if self._power_apart else [energy]

    @property
    def _power_apart(self) -> bool:
        return self.duration_hours is None and (self.size_kw is not None or self.capex_per_kw > 0)

    def prepare(self, inputs: Inputs) -> dict[str, Values]:
        if self._soc_at_start < self.soc_min:
            inputs.warn(
                "soc_initial",
                f"{self._soc_at_start:g} is below soc_min, {self.soc_min:g}. "
                "The battery does not discharge until it has been charged above that floor.",
            )
        return {}

    @property
    def _soc_at_start(self) -> float:
        return (self.soc_min + self.soc_max) / 2 if self.soc_initial is None else self.soc_initial

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for field, soc in (("soc_min", self.soc_min), ("soc_initial", self._soc_at_start)):
            if soc > self.soc_max:
                raise InputError(field, f"{soc:g} is above soc_max, {self.soc_max:g}", "Lower it or raise soc_max.")
        if self.size_kw is not None and self.duration_hours is not None:
            raise InputError("size_kw", "duration_hours already sets the power", "Give one of the two.")
        if self.unit:
            self.unit._refuse_twice(self, capex="capex_per_kwh", area_m2="area_m2_per_kwh")
        return self
