"""Prices in slabs of the month's energy."""

from math import inf
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from gridwright.sdk import InputError, Parameters, quantity
from gridwright_plugins._calendar import When, refuse_overlap
from gridwright_plugins.tariffs._charges import check_limits
from gridwright_plugins.tariffs._energy import EnergyTariff
from gridwright_plugins.tariffs._rate import Block, Periods

_LIMITS = "up_to_kwh", "up_to_kwh_per_day", "up_to_kwh_per_kw"


class Tier(Parameters):
    """A slab of the month's energy. Its limit counts from zero, and the last tier has none."""

    up_to_kwh: float | None = quantity(None, "kWh", "Where it ends, in a month.", gt=0)
    up_to_kwh_per_day: float | None = quantity(None, "kWh/d", "Or this, times the days of the month.", gt=0)
    up_to_kwh_per_kw: float | None = quantity(None, "kWh/kW", "Or this, times the month's peak.", gt=0)
    price_per_kwh: float = quantity(..., "{currency}/kWh", "Price of the energy within it.")

    @property
    def _limit(self) -> float | None:
        return self.up_to_kwh or self.up_to_kwh_per_day or self.up_to_kwh_per_kw


def _in_order(tiers: list[Tier]) -> list[Tier]:
    if len(kinds := {key for tier in tiers for key in _LIMITS if getattr(tier, key) is not None}) > 1:
        raise InputError("", f"these tiers mix {' and '.join(sorted(kinds))}", "Give all limits in one of them.")
    check_limits([tier._limit for tier in tiers], "up_to_kwh")
    return tiers


_Tiers = Annotated[list[Tier], Field(min_length=1), AfterValidator(_in_order)]


class TieredPeriod(When):
    """A season, or a stretch of time, with its own tiers."""

    tiers: _Tiers = Field(description="As the tariff's. Limits apply to the month's energy in all periods together.")
    export_price_per_kwh: float | None = quantity(None, "{currency}/kWh", "Pay for export; the tariff's if left out.")


class Tiered(EnergyTariff):
    """Each kWh pays the price of the slab that it falls in, whether the slabs get dearer or cheaper."""

    kind = "tiered"

    tiers: _Tiers = Field(description="From the lowest; they apply outside the periods.")
    export_price_per_kwh: float | None = quantity(None, "{currency}/kWh", "Pay for export; giving it turns export on.")
    periods: list[TieredPeriod] = Field(
        default_factory=list, description="Times with other tiers. They may not overlap."
    )

    def _periods(self) -> Periods:
        others = [(own, _blocks(own.tiers), own.export_price_per_kwh) for own in self.periods]
        return [(None, _blocks(self.tiers), self.export_price_per_kwh), *others]

    @model_validator(mode="after")
    def _no_overlap(self) -> Self:
        refuse_overlap("periods", self.periods)
        return self


def _blocks(tiers: list[Tier]) -> list[Block]:
    return [
        Block(tier.price_per_kwh, tier._limit or inf, bool(tier.up_to_kwh_per_day), bool(tier.up_to_kwh_per_kw))
        for tier in tiers
    ]
