"""A battery."""

from collections.abc import Mapping
from math import inf
from typing import Any, Self

import pyomo.environ as pyo
from pydantic import Field, model_validator

from gridwright.sdk import InputError, Inputs, Prepared, Role, Size, SizeRange, StoragePart, Values, Window, quantity
from gridwright_plugins.assets._presets import Preset, with_preset
from gridwright_plugins.assets._store import Store
from gridwright_plugins.assets._units import EnergyUnit
from gridwright_plugins.assets._wear import CycleLife, check_curve, rainflow_wear


class Battery(Store):
    """A store with losses on the way in and out. Charge and discharge are measured before any converter."""

    kind = "battery"

    preset: Preset | None = Field(
        None,
        description="`lead_acid` or `lithium`: typical efficiencies, `soc_min` and life, unless they are given.",
    )
    size_kwh: SizeRange = quantity(SizeRange(), "kWh", "Rated energy.")
    unit: EnergyUnit | None = Field(None, description="Makes it come in whole units.")
    duration_hours: float | None = quantity(
        None, "h", "Size over the largest charge or discharge power, which ties the two together.", gt=0
    )
    size_kw: SizeRange | None = quantity(
        None, "kW", "That power, sized apart. Without this, `duration_hours` or `capex_per_kw` there is no limit."
    )
    soc_initial: float | None = quantity(
        None,
        "fraction",
        "State of charge at the start; if left out, halfway from the floor or reserve to `soc_max`.",
        ge=0,
        le=1,
    )
    soc_reserve: float = quantity(0.0, "fraction", "Only an outage may take it below this.", ge=0, le=1)
    self_discharge_per_hour: float = quantity(0.0, "fraction", "Lost of what it holds above its floor.", ge=0, lt=1)
    capex_per_kwh: float = quantity(0.0, "{currency}/kWh", "Price of the energy rating, installed.", ge=0)
    capex_per_kw: float = quantity(0.0, "{currency}/kW", "Price of the power rating.", ge=0)
    om_per_kwh_year: float = quantity(0.0, "{currency}/kWh/yr", "Fixed upkeep.", ge=0)
    life_years: float | None = quantity(None, "yr", "Time until it is bought again; the project's if left out.", ge=0.1)
    life_cycles: float | None = quantity(None, "", "Full cycles until its `size_kwh` is bought again.", ge=10)
    cycle_life: list[CycleLife] | None = Field(
        None, min_length=1, description="The same by depth, for rainflow counting: `[{depth: 0.5, cycles: 1500}, ...]`."
    )
    area_m2_per_kwh: float = quantity(0.0, "m2/kWh", "Area that it takes.", ge=0)

    def build(self, block: Any, window: Window) -> None:
        steps, hours, size_kwh = window.steps, window.step_hours, window.size("size_kwh")
        power_kw = window.size("size_kw") if self._power_apart else size_kwh / self._duration_hours(hours)
        leak = 1 - (1 - self.self_discharge_per_hour) ** hours

        block.charge_kw = charge = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.discharge_kw = discharge = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.stored_kwh = stored = pyo.Var(steps, within=pyo.NonNegativeReals)
        start_kwh = window.carry(stored, initial=self._soc_at_start * size_kwh, restore=True, field="soc_initial")
        floor_kwh = self._floor_kwh(block, window)

        def storage(_: Any, t: int) -> Any:
            gain_kw = charge[t] * self.charge_efficiency - discharge[t] / self.discharge_efficiency
            before_kwh = stored[t - 1] if t else start_kwh
            return stored[t] == before_kwh - (leak and leak * (before_kwh - floor_kwh[t - 1])) + gain_kw * hours

        block.storage = pyo.Constraint(steps, rule=storage)
        block.floor = pyo.Constraint(steps, rule=lambda _, t: stored[t] >= floor_kwh[t])
        block.ceiling = pyo.Constraint(steps, rule=lambda _, t: stored[t] <= self.soc_max * size_kwh)
        block.charge_rating = pyo.Constraint(steps, rule=lambda _, t: charge[t] <= power_kw)
        block.discharge_rating = pyo.Constraint(steps, rule=lambda _, t: discharge[t] <= power_kw)

        window.either_or(charge, discharge)
        window.flow("charge_kw", charge, Role.CHARGE)
        window.flow("discharge_kw", discharge, Role.DISCHARGE)
        window.flow("stored_kwh", stored, Role.STORED)
        if self.soc_reserve > self.soc_min:
            self._keep_reserve(block, window, power_kw)

    def _floor_kwh(self, block: Any, window: Window) -> dict[int, Any]:
        """From step -1. For a battery that starts below it, it gives way by a shortfall that can only shrink."""
        steps, size_kwh = window.steps, window.size("size_kwh")
        if self._soc_at_start >= self.soc_min:
            return dict.fromkeys((-1, *steps), self.soc_min * size_kwh)
        block.shortfall_kwh = short = pyo.Var(steps, within=pyo.NonNegativeReals)
        start_kwh = window.carry(short, initial=(self.soc_min - self._soc_at_start) * size_kwh)
        block.recovery = pyo.Constraint(steps, rule=lambda _, t: short[t] <= (short[t - 1] if t else start_kwh))
        window.either_or(short, block.discharge_kw)
        window.flow("shortfall_kwh", short, Role.SHORTFALL)
        return {t: self.soc_min * size_kwh - (short[t] if t >= 0 else start_kwh) for t in (-1, *steps)}

    def _keep_reserve(self, block: Any, window: Window, power_kw: Any) -> None:
        """A plan has it whenever the grid is up. Operation refills it after an outage, and until then gives nothing."""
        steps, reserve_kwh = window.steps, self.soc_reserve * window.size("size_kwh")
        if not window.operating:
            block.reserve = pyo.Constraint(
                steps, rule=lambda _, t: block.stored_kwh[t] >= (1 - window.outage[t]) * reserve_kwh
            )
            return
        block.shortfall_kwh = short = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.everyday_kw = everyday = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.reserve = pyo.Constraint(steps, rule=lambda _, t: block.stored_kwh[t] + short[t] >= reserve_kwh)
        block.use = pyo.Constraint(
            steps, rule=lambda _, t: block.discharge_kw[t] <= everyday[t] + window.outage[t] * power_kw
        )
        window.either_or(short, everyday)
        window.flow("shortfall_kwh", short, Role.SHORTFALL)

    def under_rules(self, prepared: Prepared, sizes: Mapping[str, float]) -> StoragePart:
        size_kwh = sizes["size_kwh"]
        power_kw = sizes.get("size_kw", size_kwh / self._duration_hours(prepared.axis.step_hours))
        return StoragePart(
            size_kwh=size_kwh,
            initial_kwh=self._soc_at_start * size_kwh,
            floor_kwh=self.soc_min * size_kwh,
            ceiling_kwh=self.soc_max * size_kwh,
            reserve_kwh=self.soc_reserve * size_kwh,
            charge_kw=power_kw,
            discharge_kw=power_kw,
            charge_efficiency=self.charge_efficiency,
            discharge_efficiency=self.discharge_efficiency,
            self_discharge_per_hour=self.self_discharge_per_hour,
        )

    def lives_by_use(
        self, prepared: Prepared, sizes: Mapping[str, float], flows: Mapping[str, Values]
    ) -> dict[str, float]:
        size_kwh, axis, wear = sizes["size_kwh"], prepared.axis, []
        if self.life_cycles and size_kwh:
            moved_kwh = float(flows["charge_kw"].sum() + flows["discharge_kw"].sum()) * axis.step_hours
            wear.append(moved_kwh / (2 * size_kwh) / self.life_cycles)
        if self.cycle_life and size_kwh:
            wear.append(rainflow_wear(flows["stored_kwh"] / size_kwh, self.cycle_life))
        return {"size_kwh": 1 / (max(wear) * axis.per_year) if max(wear) else inf} if wear else {}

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

    def _duration_hours(self, step_hours: float) -> float:
        """Without a rating, the most that could ever flow is a full charge in one step."""
        return self.duration_hours or step_hours * self.charge_efficiency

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
        halfway = (max(self.soc_min, self.soc_reserve) + self.soc_max) / 2
        return halfway if self.soc_initial is None else self.soc_initial

    @model_validator(mode="before")
    @classmethod
    def _typical(cls, given: Any) -> Any:
        return with_preset(given)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        levels = {"soc_min": self.soc_min, "soc_reserve": self.soc_reserve, "soc_initial": self._soc_at_start}
        for field, soc in levels.items():
            if soc > self.soc_max:
                raise InputError(field, f"{soc:g} is above soc_max, {self.soc_max:g}", "Lower it or raise soc_max.")
        if self.soc_reserve > max(self.soc_min, self._soc_at_start):
            cause = f"{self._soc_at_start:g} is below soc_reserve, {self.soc_reserve:g}"
            raise InputError("soc_initial", cause, "Raise it, or leave it out.")
        check_curve(self.cycle_life or ())
        if self.size_kw is not None and self.duration_hours is not None:
            raise InputError("size_kw", "duration_hours already sets the power", "Give one of the two.")
        if self.unit:
            self.unit._refuse_twice(self, capex="capex_per_kwh", area_m2="area_m2_per_kwh")
        return self
