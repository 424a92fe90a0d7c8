"""The keys for demand charges and for netting export, which all built-in tariffs share."""

from itertools import pairwise
from math import inf
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridwright.sdk import InputError, Parameters, quantity
from gridwright_plugins._calendar import When


def check_limits(limits: list[float | None], key: str, within: str = "") -> None:
    """Every tier but the last ends, each above the one before."""
    if limits[-1] is not None:
        cause = "the last tier has a limit, so use above it has no price"
        raise InputError(f"{within}{len(limits) - 1}", cause, "Remove the limit, or add a tier without one.")
    for index, (lower, higher) in enumerate(pairwise(limits)):
        if lower is None:
            raise InputError(f"{within}{index}", "only the last tier may be without a limit", f"Give it {key}.")
        if lower >= (inf if higher is None else higher):
            cause = f"its limit, {higher:g}, is not above that of the tier before"
            raise InputError(f"{within}{index + 1}", cause, "Limits count from zero, not from the tier before.")


class DemandTier(Parameters):
    """A stretch of the peak with its own price."""

    up_to_kw: float | None = quantity(None, "kW", "Where it ends, counted from zero. The last tier has none.", gt=0)
    price_per_kw: float = quantity(..., "{currency}/kW/month", "Price within it.", ge=0)


class Ratchet(Parameters):
    """A floor under the billed peak, set by earlier months."""

    share: float = quantity(
        ..., "fraction", "The billed peak is at least this share of the highest before.", gt=0, le=1
    )
    lookback_months: int = quantity(11, "month", "How many earlier months count.", ge=1, le=60)
    months: list[Annotated[int, Field(ge=1, le=12)]] | None = Field(
        None, min_length=1, description="Only the peaks of these months count; all if left out."
    )


class DemandCharge(When):
    """A price on each month's highest import within some hours."""

    price_per_kw: float | None = quantity(None, "{currency}/kW/month", "Price of the peak.", ge=0)
    tiers: list[DemandTier] | None = Field(None, min_length=1, description="In place of one price.")
    interval_minutes: int | None = quantity(
        None, "min", "The peak is a mean over this long; over the study's step if left out.", ge=1, le=1440
    )
    minimum_kw: float = quantity(0.0, "kW", "The least peak that is billed.", ge=0)
    ratchet: Ratchet | None = Field(None, description="Lets a high peak raise the bills of later months.")

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if (self.price_per_kw is None) == (self.tiers is None):
            raise InputError("price_per_kw", "a demand charge needs either this or tiers", "Give one of the two.")
        if self.tiers:
            check_limits([tier.up_to_kw for tier in self.tiers], "up_to_kw", "tiers.")
        return self


class NetMetering(Parameters):
    """Export is set against import of the same month and period, and a surplus is carried to later months."""

    credit: Literal["energy", "money"] = Field(
        "energy", description="A surplus is kept as `energy`, or as `money` at the export price, else the import price."
    )
    true_up_month: int = Field(12, ge=1, le=12, description="At its end, what is left is settled.")
    surplus_price_per_kwh: float = quantity(
        0.0, "{currency}/kWh", "Pay for energy that is left then, and for export above `cap_kw`.", ge=0
    )
    pay_out: bool = Field(False, description="Whether money that is left then is paid, or lapses.")
    cap_kw: float | None = quantity(None, "kW", "Export above this power is not netted.", ge=0)

    @model_validator(mode="after")
    def _all_take_effect(self) -> Self:
        if self.pay_out and self.credit == "energy":
            raise InputError("pay_out", "credit in energy leaves no money", "Give surplus_price_per_kwh instead.")
        if self.surplus_price_per_kwh and self.credit == "money" and self.cap_kw is None:
            raise InputError("surplus_price_per_kwh", "credit in money leaves no energy", "Set pay_out instead.")
        return self


class NetBilling(Parameters):
    """Export earns a credit at the export price, which only lowers the charges for energy, now or in later months."""

    interval_minutes: int | None = quantity(
        None, "min", "Import and export cancel within this long; within a step if left out.", ge=1, le=1440
    )
    true_up_month: int = Field(12, ge=1, le=12, description="At its end, what is left is settled.")
    pay_out: bool = Field(False, description="Whether credit that is left then is paid, or lapses.")
