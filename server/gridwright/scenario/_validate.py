"""Checks a document against the schema, and words pydantic's errors for users."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from gridwright._errors import join_path, refuse
from gridwright.scenario._registry import Registry
from gridwright.scenario._schema import Scenario
from gridwright.sdk import InputError, Parameters
from gridwright.sdk._errors import suggest

_Model = TypeVar("_Model", bound=Parameters)
_MOST_FAULTS = 10
_BOUNDS = {
    "greater_than": ("gt", "is not above", "Give more than {}."),
    "greater_than_equal": ("ge", "is below", "Give {} or more."),
    "less_than": ("lt", "is not below", "Give less than {}."),
    "less_than_equal": ("le", "is above", "Give {} or less."),
}
_TYPES = {
    "float_type": ("a number", "Write it bare, with a decimal point and no unit or quotes."),
    "int_type": ("a whole number", "Write it bare, with no unit or quotes."),
    "bool_type": ("true or false", "Write one of those two, with no quotes."),
    "string_type": ("text", "Put it in quotes."),
    "list_type": ("a list", "Write it like [a, b]."),
    "dict_type": ("a mapping", "Write it like {key: value}."),
    "model_type": ("a mapping", "Write it like {key: value}."),
    "finite_number": ("a finite number", "Give a number, or leave the key out."),
}


def validate(
    document: dict[str, Any], registry: Registry, files: Mapping[str, bytes] | None = None, *, stored: bool = False
) -> Scenario:
    """A `stored` scenario may weight a metric that has since been removed: its runs can be given other weights."""
    return validate_as(Scenario, document, registry, files or {}, stored=stored)


def validate_as(
    model: type[_Model],
    document: dict[str, Any],
    registry: Registry,
    files: Mapping[str, bytes],
    *,
    stored: bool = False,
) -> _Model:
    context: dict[str, Any] = {"asset": registry.assets, "tariff": registry.tariffs, "file": files}
    if not stored:
        context["metric"] = registry.metrics
    try:
        return model.model_validate(document, context=context)
    except ValidationError as error:
        raise refuse(*map(_explain, error.errors()[:_MOST_FAULTS])) from None


def _explain(details: ErrorDetails) -> InputError:
    field, given, context = join_path(*details["loc"]), details["input"], details.get("ctx", {})
    kind = details["type"]
    if isinstance(own := context.get("error"), InputError):
        return InputError(join_path(field, own.field), own.cause, own.fix)
    if kind == "missing":
        return InputError(field, "this key is required", "Add it.")
    if kind in _BOUNDS:
        key, verb, fix = _BOUNDS[kind]
        fix = fix.format(f"{context[key]:g}")
        if key[0] == "l" and context[key] == 1 and 2 <= given <= 100:
            fix += f" It is a fraction: write {given:g}% as {given / 100:g}."
        return InputError(field, f"{given:g} {verb} {context[key]:g}", fix)
    if kind in _TYPES:
        wanted, fix = _TYPES[kind]
        if kind == "int_type" and isinstance(given, float):
            fix = "Round it. In a sweep, give the range a whole step."
        return InputError(field, f"{given!r:.60} is not {wanted}", fix)
    if kind == "literal_error":
        choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return InputError(field, f"{given!r:.60} is not a choice here", suggest(str(given), choices))
    return InputError(field, details["msg"].removeprefix("Value error, "))
