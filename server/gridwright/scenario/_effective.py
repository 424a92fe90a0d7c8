"""A scenario with every value that it comes to, for people who ask what an answer assumes."""

import json
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from gridwright.scenario._schema import Scenario
from gridwright.sdk import Asset, Tariff


def effective_json(scenario: Scenario) -> str:
    return json.dumps(_values(scenario))


def _values(node: Any) -> Any:
    """pydantic's own dump would go by the declared types, which lack a plugin's keys."""
    if isinstance(node, BaseModel):
        kind = {"kind": node.kind} if isinstance(node, Asset | Tariff) else {}
        node = kind | {field.alias or name: getattr(node, name) for name, field in type(node).model_fields.items()}
    if isinstance(node, Mapping):
        return {str(key): _values(own) for key, own in node.items() if own is not None}
    if isinstance(node, list | tuple):
        return list(map(_values, node))
    return to_jsonable_python(node, inf_nan_mode="strings", fallback=str)
