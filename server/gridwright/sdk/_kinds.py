"""Picks the plugin class that a mapping's `kind` names."""

from collections.abc import Mapping
from typing import Any

from gridwright.sdk._errors import InputError, suggest


def validate_kind(given: Any, family: str, context: Mapping[str, Mapping[str, Any]] | None) -> Any:
    """`context` maps each family of plugins ("asset", "tariff") to its installed classes by kind."""
    kinds = (context or {}).get(family, {})
    if not isinstance(given, dict):
        raise InputError("", f"{given!r:.40} is no {family}", f"Give a mapping with a kind: {', '.join(kinds)}.")
    parameters = dict(given)
    if "kind" not in parameters:
        fix = f"Add one of {', '.join(kinds)}; or, if this was meant to change another {family}, check its name."
        raise InputError("kind", f"this {family} has no kind", fix)
    kind = str(parameters.pop("kind"))
    if kind not in kinds:
        raise InputError("kind", f"no installed {family} is called '{kind}'", suggest(kind, kinds))
    return kinds[kind].model_validate(parameters, context=context)
