"""The pydantic base of all that a scenario holds, and the field types that plugins share."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, GetJsonSchemaHandler, model_validator
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

from gridwright.sdk._errors import InputError, suggest


def quantity(default: Any, unit: str, description: str, **limits: Any) -> Any:
    """A pydantic field with a unit, which the JSON Schema gives as `x-unit`.

    `...` as the default makes it required. `limits` are pydantic's: `ge`, `gt`, `le`, `lt`. In a unit, `{currency}`
    stands for the scenario's currency.
    """
    return Field(default, description=description, json_schema_extra={"x-unit": unit}, **limits)


class Parameters(BaseModel):
    """Immutable and strict: no unknown keys, no NaN, no text or `true` where a number belongs."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, given: Any) -> Any:
        # Ahead of pydantic's own check, which has no suggestion and adds "required" for the key that was meant.
        if isinstance(given, dict) and cls.model_config.get("extra") == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known:
                    raise InputError(str(key), "this key is unknown", suggest(str(key), known))
        return given


class NumberOrMapping(Parameters):
    """A mapping for which a bare number may stand."""

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        result = handler(schema)
        handler.resolve_ref_schema(result)["type"] = ["number", "object"]
        return result


def is_number(given: Any) -> bool:
    return isinstance(given, int | float) and not isinstance(given, bool)


class SizeRange(NumberOrMapping):
    """A number fixes a size, `{min, max}` bounds it, and leaving it out lets the planner choose freely."""

    min: float = Field(0.0, ge=0, description="The least size.")
    max: float | None = Field(None, ge=0, description="The largest size; none if left out.")
    or_zero: bool = Field(False, description="Building nothing is allowed too, although it is below `min`.")
    existing: float = Field(0.0, ge=0, description="What stands and is paid for. It counts toward `min` and `max`.")
    life_left_years: float | None = Field(
        None, ge=0, description="Time until what stands is bought again; a whole life if left out."
    )

    @model_validator(mode="before")
    @classmethod
    def _fix_number(cls, given: Any) -> Any:
        if is_number(given):
            if not 0 <= given < float("inf"):
                raise InputError("", f"a size cannot be {given}", "Give 0 or more, or leave it out to free it.")
            return {"min": given, "max": given}
        if not isinstance(given, dict | cls):
            raise InputError("", f"{given!r} is not a size", "Give a bare number, or {min: ..., max: ...}.")
        return given

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max is not None and self.min > self.max:
            raise InputError("min", f"{self.min:g} is above max, {self.max:g}", "Lower min or raise max.")
        if self.max is not None and self.existing > self.max:
            raise InputError("max", f"{self.max:g} is below existing, {self.existing:g}", "max counts what stands too.")
        if self.or_zero and self.min <= self.existing:
            raise InputError("or_zero", "there is no min for it to be an exception to", "Give a min above existing.")
        if self.life_left_years is not None and not self.existing:
            raise InputError("life_left_years", "nothing stands that it could describe", "Give existing too.")
        return self

    @property
    def least(self) -> float:
        """The smallest size that is allowed."""
        return self.existing if self.or_zero else max(self.min, self.existing)

    @property
    def fixed(self) -> bool:
        return self.least == self.max
