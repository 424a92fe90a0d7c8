"""The keys of a scenario that the core owns."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, ValidationInfo, WithJsonSchema, field_validator, model_validator

from gridwright.sdk import Asset, InputError, Parameters, quantity
from gridwright.sdk._errors import suggest
from gridwright.sdk._kinds import validate_kind
from gridwright.series._zones import named_zone

_AnyAsset = Annotated[
    Asset,
    PlainValidator(lambda given, info: validate_kind(given, "asset", info.context)),
    WithJsonSchema({"type": "object", "required": ["kind"], "x-plugin": "asset"}),
]


class Site(Parameters):
    """Where the assets stand."""

    timezone: str = Field("UTC", description="The IANA zone of tariff hours, days and stamps without an offset.")
    currency: str = Field("USD", min_length=1, max_length=12, description="The label of all money; never converted.")

    @field_validator("timezone")
    @classmethod
    def _known(cls, zone: str) -> str:
        return named_zone(zone).key


class Time(Parameters):
    """The time axis. What is left out follows the first load's series."""

    start: str | None = Field(None, description="The first stamp, in ISO 8601.")
    days: int | None = quantity(None, "d", "The number of days to study.", ge=1, le=36600)
    step_minutes: int | None = quantity(None, "min", "The step that every series is resampled to.", ge=1, le=60)


class Finance(Parameters):
    """How money is counted."""

    years: int = quantity(25, "yr", "The length of the project.", ge=1, le=200)
    discount_rate: float = quantity(0.0, "fraction", "The yearly rate in real terms.", gt=-0.5, lt=1)


class Limits(Parameters):
    """What a design must achieve."""

    max_lpsp: float = quantity(0.0, "fraction", "The largest share of demand that may go unserved.", ge=0, le=1)


class Plan(Parameters):
    """How candidates are found."""

    method: Literal["daily"] = Field("daily", description="`daily` sizes for each day and the two after it.")
    as_published: bool = Field(False, description="Charge one day's capital for three and let stores end empty.")
    mip_gap: float = quantity(1e-4, "fraction", "The gap at which a window that needs a MILP may stop.", ge=0, lt=1)


class Operate(Parameters):
    """How a design is run."""

    strategy: Literal["rolling"] = Field("rolling", description="`rolling` optimises a window, then moves it on.")
    window_hours: float = quantity(72.0, "h", "How far each optimisation looks.", gt=0, le=8784)
    commit_hours: float = quantity(24.0, "h", "How much of each window is kept.", gt=0)
    mip_gap: float = quantity(1e-4, "fraction", "The gap at which a window that needs a MILP may stop.", ge=0, lt=1)

    @model_validator(mode="after")
    def _commit_fits(self) -> Self:
        if self.commit_hours > self.window_hours:
            cause = f"{self.commit_hours:g} is longer than window_hours, {self.window_hours:g}"
            raise InputError("commit_hours", cause, "Shorten it or lengthen the window.")
        return self


def check_weights(weights: Mapping[str, float], metrics: Collection[str], field: str = "") -> None:
    for name, weight in weights.items():
        path = f"{field}.{name}" if field else name
        if name not in metrics:
            raise InputError(path, f"no installed metric is called '{name}'", suggest(name, metrics))
        if not 0 <= weight < float("inf"):
            fix = "Give 0 or more: each metric knows which direction is better."
            raise InputError(path, f"a weight cannot be {weight:g}", fix)
    if not any(weights.values()):
        raise InputError(field, "no weight is above 0", "Give at least one, such as TC: 1.")


class Evaluate(Parameters):
    """How candidates are ranked."""

    weights: dict[str, float] = Field({"TC": 1.0}, description="The weight of each metric in the ranking.")

    @field_validator("weights")
    @classmethod
    def _known(cls, weights: dict[str, float], info: ValidationInfo) -> dict[str, float]:
        check_weights(weights, (info.context or {}).get("metric", weights))
        return weights


class Scenario(Parameters):
    """A site, its assets, and how to study them."""

    name: str = Field("Untitled", min_length=1, max_length=200, description="Scenarios of one name are revisions.")
    site: Site = Site()
    time: Time = Time()
    finance: Finance = Finance()
    assets: dict[str, _AnyAsset] = Field(min_length=1, description="By name; each has a `kind` and that kind's keys.")
    limits: Limits = Limits()
    plan: Plan = Plan()
    operate: Operate = Operate()
    evaluate: Evaluate = Evaluate()
    seed: int = Field(0, ge=0, lt=2**31, description="Seeds every random choice, the MILP solver's included.")

    @field_validator("assets")
    @classmethod
    def _addressable(cls, assets: dict[str, Any]) -> dict[str, Any]:
        for name in assets:
            if not name.strip() or "." in name or not name.isprintable():
                fix = "Use printable characters and no dot, which separates the parts of a field's path."
                raise InputError("", f"{name!r} cannot be an asset's name", fix)
        return assets
