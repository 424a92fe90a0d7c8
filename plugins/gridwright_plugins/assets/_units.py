"""Equipment that is bought in whole pieces."""

from gridwright.sdk import InputError, Parameters, quantity


class Unit(Parameters):
    capex: float = quantity(0.0, "{currency}", "Price of one, installed.", ge=0)
    area_m2: float = quantity(0.0, "m2", "Area that one takes.", ge=0)

    def _refuse_twice(self, asset: Parameters, **key_of_asset: str) -> None:
        for own, key in key_of_asset.items():
            if getattr(self, own) and getattr(asset, key):
                raise InputError(f"unit.{own}", f"{key} says the same, and might be counted twice", "Give one of them.")


class PowerUnit(Unit):
    """One panel, turbine or generator."""

    kw: float = quantity(..., "kW", "Rating of one. What is built is a whole number of them.", gt=0)


class EnergyUnit(Unit):
    """One battery."""

    kwh: float = quantity(..., "kWh", "Rating of one. What is built is a whole number of them.", gt=0)
