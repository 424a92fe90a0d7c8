"""The keys of a scenario that the core owns."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, PlainValidator, ValidationInfo, WithJsonSchema, field_validator, model_validator

from gridwright.sdk import Asset, Converter, InputError, Parameters, quantity
from gridwright.sdk._errors import suggest
from gridwright.sdk._kinds import validate_kind
from gridwright.series._zones import named_zone

_MOST_NAMED = 2000
_AnyAsset = Annotated[
    Asset,
    PlainValidator(lambda given, info: validate_kind(given, "asset", info.context)),
    WithJsonSchema({"type": "object", "required": ["kind"], "x-plugin": "asset"}),
]


def _converter(given: Any, info: ValidationInfo) -> Converter:
    context = dict(info.context or {})
    context["converter"] = {kind: own for kind, own in context.get("asset", {}).items() if issubclass(own, Converter)}
    converter: Converter = validate_kind(given, "converter", context)
    for key in sorted({"bus", "to"} & converter.model_fields_set):
        fix = "Remove this key, or move the converter to assets, where it joins two buses."
        raise InputError(key, "one under converters is placed wherever an asset calls for it", fix)
    return converter


_AnyConverter = Annotated[
    Converter, PlainValidator(_converter), WithJsonSchema({"type": "object", "x-plugin": "converter"})
]


class Bus(Parameters):
    """What assets with the same `bus` are connected to."""

    type: Literal["ac", "dc", "choose"] | None = Field(
        None, description="`ac`, `dc`, or `choose` to leave it to the planner. Without one it has no converters."
    )
    building: str | None = Field(
        None, min_length=1, description="The building under which its results are given; its own name if left out."
    )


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


class Escalation(Parameters):
    """How fast prices rise above inflation, from the second year on."""

    bill: float = quantity(0.0, "fraction", "The yearly rise of all that a tariff charges and pays.", gt=-0.5, lt=1)
    fuel: float = quantity(0.0, "fraction", "That of fuel.", gt=-0.5, lt=1)
    om: float = quantity(0.0, "fraction", "That of upkeep.", gt=-0.5, lt=1)


class Grant(Parameters):
    """Money that is received at year 0, toward the first investment."""

    share: float = quantity(1.0, "fraction", "The part of that investment which it pays.", ge=0, le=1)
    max: float | None = quantity(None, "{currency}", "The most that it pays; without a `share`, a fixed sum.", ge=0)
    assets: list[str] | None = Field(
        None, min_length=1, description="The assets that it is for, with their converters; all if left out."
    )

    @model_validator(mode="after")
    def _limited(self) -> Self:
        if self.share == 1 and self.max is None:
            raise InputError("share", "the grant would pay for everything", "Give a share below 1, or a max.")
        return self


class Finance(Parameters):
    """How money is counted."""

    years: int = quantity(25, "yr", "The length of the project.", ge=1, le=200)
    discount_rate: float = quantity(0.0, "fraction", "The yearly rate in real terms.", gt=-0.5, lt=1)
    escalation: Escalation = Escalation()
    grant: Grant | None = Field(None, description="Money toward the first investment.")


class Limits(Parameters):
    """What a design must achieve."""

    max_lpsp: float = quantity(0.0, "fraction", "The largest share of demand that may go unserved.", ge=0, le=1)
    budget: float | None = quantity(None, "{currency}", "The largest first investment.", ge=0)
    area_m2: float | None = quantity(None, "m2", "The largest area that all assets may take.", ge=0)
    backup_hours: float | None = quantity(None, "h", "How long full stores must be able to carry the mean load.", ge=0)
    critical_share_of_peak: float | None = quantity(
        None, "fraction", "The least rating of all sources and generators, over the peak load.", ge=0, le=10
    )
    min_renewable_share: float | None = quantity(None, "fraction", "The least `renewable_share`.", ge=0, le=1)
    max_emissions_kg_per_year: float | None = quantity(None, "kg/yr", "The most CO2 from fuel and import.", ge=0)
    max_import_kwh_per_year: float | None = quantity(None, "kWh/yr", "The most import.", ge=0)


class Frontier(Parameters):
    """What the `frontier` method trades against cost."""

    against: Literal["import", "emissions", "lpsp"] = Field("import", description="`import`, `emissions` or `lpsp`.")
    points: int = Field(8, ge=2, le=100, description="How many designs, evenly from the cheapest to the far end.")


class Genetic(Parameters):
    """How the `genetic` method searches."""

    population: int = Field(60, ge=4, le=1000, description="The designs in each generation.")
    generations: int = Field(80, ge=1, le=10000, description="How many generations.")
    objectives: list[Literal["cost", "lpsp"]] = Field(
        ["cost"], description="`[cost]`, or `[cost, lpsp]` for the front between the two, up to `limits.max_lpsp`."
    )

    @field_validator("objectives")
    @classmethod
    def _with_cost(cls, given: list[str]) -> list[str]:
        if "cost" not in given or len(set(given)) < len(given):
            raise InputError("", f"{given!r:.60} is no set of objectives", "Give [cost], or [cost, lpsp].")
        return given


Method = Literal["daily", "optimal", "frontier", "genetic"]
Rule = Literal["load_following", "cycle_charging", "hybrid_inverter"]
Forecast = Literal["perfect", "persistence", "noisy"]


class Plan(Parameters):
    """How candidates are found."""

    method: Method | list[Method] = Field(
        "daily",
        description="`daily` sizes for each day and the two after it, `optimal` for the whole series, `frontier` "
        "traces a trade-off, and `genetic` searches under rules. A list gives the candidates of each.",
    )
    as_published: bool = Field(False, description="`daily` charges one day's capital for three; stores may end empty.")
    mip_gap: float = quantity(1e-4, "fraction", "The gap at which a MILP of `daily` may stop.", ge=0, lt=1)
    gap: float = quantity(1e-6, "fraction", "The gap at which `optimal` and `frontier` may stop.", ge=1e-9, lt=1)
    time_limit_seconds: float | None = quantity(
        None, "s", "When they and `genetic` stop, and keep the best so far.", gt=0
    )
    stages: Literal["single", "yearly"] = Field(
        "single", description="`yearly` lets sizes grow in each of the project's years; `single` builds once."
    )
    typical_days: int | None = quantity(None, "d", "Size on this many typical days, not on the whole series.", ge=1)
    step_minutes: int | None = quantity(
        None, "min", "Plan in longer steps than those of `time`, in which the designs are then operated.", ge=1, le=60
    )
    frontier: Frontier = Frontier()
    genetic: Genetic = Genetic()

    @property
    def methods(self) -> list[Method]:
        return self.method if isinstance(self.method, list) else [self.method]

    @field_validator("method", mode="before")
    @classmethod
    def _known(cls, given: Any) -> Any:
        methods = given if isinstance(given, list) else [given]
        for method in methods:
            if method not in get_args(Method):
                raise InputError("", f"{method!r:.60} is not a choice here", suggest(str(method), get_args(Method)))
        if not methods or len(set(methods)) < len(methods):
            raise InputError("", "a list takes one method or more, each once", "Write it like [daily, optimal].")
        return given

    @model_validator(mode="after")
    def _stages_fit(self) -> Self:
        others = [own for own in self.methods if own not in ("optimal", "frontier")]
        if self.stages == "yearly" and others:
            cause = f"the {others[0]} method builds once"
            raise InputError("stages", cause, "Set plan.method to optimal or frontier.")
        if self.typical_days and others == self.methods:
            cause = f"the {others[0]} method has no use for them"
            raise InputError("typical_days", cause, "Set plan.method to optimal.")
        return self


class Operate(Parameters):
    """How a design is run."""

    strategy: Literal["rolling", Rule] = Field(
        "rolling",
        description="`rolling` optimises a window, then moves it on. `load_following`, `cycle_charging` and "
        "`hybrid_inverter` are a controller's rules.",
    )
    window_hours: float = quantity(72.0, "h", "How far each optimisation looks.", gt=0, le=8784)
    commit_hours: float = quantity(24.0, "h", "How much of each window is kept.", gt=0)
    mip_gap: float | None = quantity(
        None,
        "fraction",
        "The gap at which a window's MILP may stop. If left out, 0.01 where generators are committed, else 0.0001.",
        ge=0,
        lt=1,
    )
    shortlist: int = Field(
        10, ge=1, description="Where generators are committed, the designs that are operated in full after screening."
    )
    forecast: Forecast = Field(
        "perfect", description="What `rolling` knows of load and weather: `perfect`, `persistence` or `noisy`."
    )
    forecast_error: float = quantity(
        0.2, "fraction", "The standard deviation of a `noisy` forecast, over the true value.", ge=0, le=2
    )
    charge_to_soc: float = quantity(
        0.8,
        "fraction",
        "Where `cycle_charging` stops a generator, and `hybrid_inverter` the grid.",
        ge=0,
        le=1,
    )
    charge_rate_per_hour: float = quantity(
        0.1, "1/h", "`hybrid_inverter` charges at up to this times the size times one less the state of charge.", gt=0
    )

    @property
    def rule(self) -> Rule:
        """The strategy, or where a rule is needed and it is none, the plainest."""
        return "load_following" if self.strategy == "rolling" else self.strategy

    @model_validator(mode="after")
    def _commit_fits(self) -> Self:
        if self.commit_hours > self.window_hours:
            cause = f"{self.commit_hours:g} is longer than window_hours, {self.window_hours:g}"
            raise InputError("commit_hours", cause, "Shorten it or lengthen the window.")
        if self.strategy == "hybrid_inverter" and self.charge_to_soc == 1:
            raise InputError("charge_to_soc", "this rule's charging tapers, and never reaches 1", "Give less.")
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
    buses: dict[str, Bus] = Field({}, description="By name. A bus need not be listed.")
    converters: dict[str, _AnyConverter] = Field(
        {}, description="The models that join assets to buses with a type, by name. `kind` is the name if left out."
    )
    limits: Limits = Limits()
    plan: Plan = Plan()
    operate: Operate = Operate()
    evaluate: Evaluate = Evaluate()
    stand_ins: dict[str, float | str] = Field(
        {},
        description="Values by field that are typical and not the site's own. A warning lasts while a field has its.",
    )
    seed: int = Field(0, ge=0, lt=2**31, description="Seeds every random choice, the MILP solver's included.")

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if "genetic" in self.plan.methods and "lpsp" in self.plan.genetic.objectives and not self.limits.max_lpsp:
            cause = "no load may be shed, so there is no front against LPSP"
            raise InputError("limits.max_lpsp", cause, "Set it to the most that you would shed.")
        for name in (self.finance.grant and self.finance.grant.assets) or ():
            if name not in self.assets:
                raise InputError("finance.grant.assets", f"there is no asset '{name}'", suggest(name, self.assets))
        return self

    @field_validator("assets", "converters", "buses", mode="before")
    @classmethod
    def _not_too_many(cls, given: Any) -> Any:
        if isinstance(given, dict) and len(given) > _MOST_NAMED:
            raise InputError(
                "", f"there are {len(given):,}, and at most {_MOST_NAMED:,} may be", "Join those that are alike."
            )
        return given

    @field_validator("converters", mode="before")
    @classmethod
    def _kind_from_name(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {name: {"kind": name} | own if isinstance(own, dict) else own for name, own in given.items()}

    @field_validator("assets", "converters")
    @classmethod
    def _addressable(cls, assets: dict[str, Any]) -> dict[str, Any]:
        for name in assets:
            if not name.strip() or "." in name or not name.isprintable():
                fix = "Use printable characters and no dot, which separates the parts of a field's path."
                raise InputError("", f"{name!r} cannot be an asset's name", fix)
        return assets
