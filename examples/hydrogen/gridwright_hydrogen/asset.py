"""Power to hydrogen and back."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from gridwright.sdk import Asset, Expenses, Prepared, Role, Size, SizeRange, StoragePart, Values, Window, quantity

KWH_PER_KG = 33.33
"""Hydrogen's lower heating value."""


class Hydrogen(Asset):
    """An electrolyser, a tank and a fuel cell, each with a size of its own."""

    kind = "hydrogen"

    electrolyser_kw: SizeRange = quantity(SizeRange(), "kW", "The most power that it takes.")
    tank_kg: SizeRange = quantity(SizeRange(), "kg", "The hydrogen that it holds.")
    fuel_cell_kw: SizeRange = quantity(SizeRange(), "kW", "The most power that it gives.")
    electrolyser_capex_per_kw: float = quantity(..., "{currency}/kW", "Price, installed.", ge=0)
    tank_capex_per_kg: float = quantity(..., "{currency}/kg", "Price, installed.", ge=0)
    fuel_cell_capex_per_kw: float = quantity(..., "{currency}/kW", "Price, installed.", ge=0)
    electrolysis_kwh_per_kg: float = quantity(55.0, "kWh/kg", "To make and compress a kg.", ge=KWH_PER_KG)
    fuel_cell_kwh_per_kg: float = quantity(17.0, "kWh/kg", "What a kg gives back.", gt=0, le=KWH_PER_KG)
    om_per_kg: float = quantity(0.0, "{currency}/kg", "Water and wear, for each kg that is made.", ge=0)
    stack_life_years: float = quantity(15.0, "yr", "Of electrolyser and fuel cell. The tank lasts the project.", ge=1)

    def sizes(self) -> list[Size]:
        life = self.stack_life_years
        return [
            Size(name="tank_kg", unit="kg", bounds=self.tank_kg, capex_per_unit=self.tank_capex_per_kg),
            Size(
                name="electrolyser_kw",
                unit="kW",
                bounds=self.electrolyser_kw,
                capex_per_unit=self.electrolyser_capex_per_kw,
                life_years=life,
            ),
            Size(
                name="fuel_cell_kw",
                unit="kW",
                bounds=self.fuel_cell_kw,
                capex_per_unit=self.fuel_cell_capex_per_kw,
                life_years=life,
            ),
        ]

    def build(self, block: Any, window: Window) -> None:
        steps, hours = window.steps, window.step_hours
        block.taken_kw = taken_kw = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.given_kw = given_kw = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.level_kg = level_kg = pyo.Var(steps, within=pyo.NonNegativeReals)
        made_kg = [taken_kw[t] * hours / self.electrolysis_kwh_per_kg for t in steps]
        used_kg = [given_kw[t] * hours / self.fuel_cell_kwh_per_kg for t in steps]
        before_kg = window.carry(level_kg, initial=0, restore=True)

        # level[t] = level[t-1] + made[t] - used[t]
        block.mass = pyo.Constraint(
            steps, rule=lambda _, t: level_kg[t] == (level_kg[t - 1] if t else before_kg) + made_kg[t] - used_kg[t]
        )
        block.tank = pyo.Constraint(steps, rule=lambda _, t: level_kg[t] <= window.size("tank_kg"))
        block.electrolyser = pyo.Constraint(steps, rule=lambda _, t: taken_kw[t] <= window.size("electrolyser_kw"))
        block.fuel_cell = pyo.Constraint(steps, rule=lambda _, t: given_kw[t] <= window.size("fuel_cell_kw"))
        window.either_or(taken_kw, given_kw)

        window.flow("electrolyser_kw", taken_kw, Role.CHARGE)
        window.flow("fuel_cell_kw", given_kw, Role.DISCHARGE)
        window.flow("stored_kwh", [KWH_PER_KG * level_kg[t] for t in steps], Role.STORED)
        window.cost(self.om_per_kg * sum(made_kg))

    def expenses(self, prepared: Prepared, flows: Mapping[str, Values]) -> Expenses:
        made_kg = flows["electrolyser_kw"].sum() * prepared.axis.step_hours / self.electrolysis_kwh_per_kg
        return Expenses(om=self.om_per_kg * float(made_kg))

    def under_rules(self, prepared: Prepared, sizes: Mapping[str, float]) -> StoragePart:
        return StoragePart(
            size_kwh=KWH_PER_KG * sizes["tank_kg"],
            initial_kwh=0,
            charge_kw=sizes["electrolyser_kw"],
            discharge_kw=sizes["fuel_cell_kw"],
            charge_efficiency=KWH_PER_KG / self.electrolysis_kwh_per_kg,
            discharge_efficiency=self.fuel_cell_kwh_per_kg / KWH_PER_KG,
        )
