"""Between the typed `Scenario` message and a scenario's document. They differ in named lists and `plan.method`."""

from collections.abc import Mapping
from typing import Any

from google.protobuf.json_format import ParseDict
from google.protobuf.message import Message
from google.protobuf.struct_pb2 import ListValue, Struct

from gridwright._document import plain
from gridwright.sdk import InputError
from gridwright.v1.scenario_pb2 import Scenario


def to_document(message: Scenario) -> dict[str, Any]:
    document = unpack(message)
    document.setdefault("assets", [])
    for key in {"assets", "converters", "buses"} & set(document):
        named: dict[str, Any] = {}
        for item in document[key]:
            name, parameters = item.pop("name", ""), item.pop("parameters", {})
            if name in named:
                raise InputError(f"{key}.{name}", f"two {key} have this name", "Rename one.")
            if "kind" in parameters:
                raise InputError(f"{key}.{name}.kind", "this is no parameter", "Set the asset's own kind field.")
            named[name] = item | parameters
        document[key] = named
    if methods := document.get("plan", {}).pop("methods", None):
        document["plan"]["method"] = methods[0] if len(methods) == 1 else methods
    return dict(plain(document, "scenario"))


def unpack(node: Any) -> Any:
    """Unlike protobuf's JSON mapping, it leaves NaN a number, for validation to refuse under its field's name."""
    if isinstance(node, Message) and not isinstance(node, Struct | ListValue):
        return {field.name: unpack(value) for field, value in node.ListFields()}
    if isinstance(node, Struct | Mapping):
        return {key: unpack(value) for key, value in sorted(node.items())}
    return node if node is None or isinstance(node, str | int | float) else [unpack(item) for item in node]


def to_message(document: dict[str, Any]) -> Scenario:
    """The document must be valid."""
    fields = dict(document)
    for group in ("assets", "converters"):
        fields[group] = [
            {"name": name, "kind": own.get("kind"), "parameters": {key: own[key] for key in own if key != "kind"}}
            for name, own in document.get(group, {}).items()
        ]
    fields["buses"] = [{"name": name, **bus} for name, bus in document.get("buses", {}).items()]
    if "method" in document.get("plan", {}):
        fields["plan"] = plan = dict(document["plan"])
        method = plan.pop("method")
        plan["methods"] = method if isinstance(method, list) else [method]
    return ParseDict(fields, Scenario())
