"""The server's JSON Schemas as fields: what each takes, in which unit, and what it means."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from gridwright.v1.plugin_service_pb2 import ListPluginsResponse
from gridwright_dashboard._views.words import key_label, with_unit

Shape = Literal["number", "text", "flag", "choice", "choices", "list", "records", "named", "record", "plugin", "any"]
Schema = Mapping[str, Any]
_SCALARS: dict[str, Shape] = {"number": "number", "integer": "number", "string": "text", "boolean": "flag"}


class Catalogue:
    """What a server has installed."""

    def __init__(self, installed: ListPluginsResponse) -> None:
        self.installed = installed
        self._scenario: Schema = json.loads(installed.scenario_json_schema)
        assets = {own.kind: json.loads(own.json_schema) for own in installed.assets}
        self.families: dict[str, dict[str, Schema]] = {
            "asset": assets,
            "converter": {own.kind: assets[own.kind] for own in installed.assets if own.converter},
            "tariff": {own.kind: json.loads(own.json_schema) for own in installed.tariffs},
        }

    def scenario(self, currency: str) -> "Field":
        return Field(self, currency, "", self._scenario, self._scenario.get("$defs", {}))

    def series(self) -> "Field":
        """The keys that tell how to read a file."""
        defs = next(own["$defs"] for own in self.families["asset"].values() if "Series" in own.get("$defs", ()))
        return Field(self, "currency", "", defs["Series"], defs)


@dataclass(frozen=True)
class Field:
    catalogue: Catalogue
    currency: str
    key: str
    given: Schema
    defs: Schema
    required: bool = False

    @cached_property
    def _options(self) -> list[Schema]:
        options = self.given.get("anyOf") or self.given.get("oneOf") or [self.given]
        return [self.defs.get(own["$ref"].rpartition("/")[2], {}) if "$ref" in own else own for own in options]

    @cached_property
    def _schema(self) -> Schema:
        """Of one value or a list of such, the list's. Of other unions, none."""
        options = [own for own in self._options if own.get("type") != "null"]
        if len(options) == 2 and options[1].get("items") == options[0]:
            return options[1]
        return options[0] if len(options) == 1 else {}

    @property
    def optional(self) -> bool:
        """Whether leaving it out leaves it without a value."""
        return not self.required and any(own.get("type") == "null" for own in self._options)

    @property
    def or_number(self) -> bool:
        return bool(self._schema.get("type") == ["number", "object"])

    @cached_property
    def shape(self) -> Shape:
        schema, kind = self._schema, self._schema.get("type")
        if "x-plugin" in schema:
            return "plugin"
        if "enum" in schema or "const" in schema:
            return "choice"
        if "properties" in schema:
            return "record"
        if kind == "array" and "items" in schema:
            by_item: dict[Shape, Shape] = {"choice": "choices", "record": "records", "plugin": "records"}
            return by_item.get(self.item.shape, "list" if self.item.shape in ("number", "text") else "any")
        if kind == "object" and self.item.shape in ("record", "plugin"):
            return "named"
        return _SCALARS.get(kind, "any") if isinstance(kind, str) else "any"

    @cached_property
    def item(self) -> "Field":
        """Of a list, or of a mapping by name."""
        schema = self._schema.get("items") or self._schema.get("additionalProperties")
        return replace(self, given=schema if isinstance(schema, dict) else {}, required=True)

    @property
    def choices(self) -> list[Any]:
        return list(self._schema.get("enum") or [self._schema["const"]])

    @property
    def kinds(self) -> dict[str, Schema]:
        return self.catalogue.families.get(self._schema["x-plugin"], {})

    def kind_of(self, value: Mapping[str, Any], path: Sequence[object]) -> Any:
        """A converter's name may stand for its kind."""
        named = self._schema.get("x-plugin") == "converter" and path[-1] in self.kinds
        return value.get("kind", path[-1] if named else None)

    @property
    def is_whole(self) -> bool:
        return bool(self._schema.get("type") == "integer")

    @property
    def model(self) -> str:
        """The name of its class, such as `Series`."""
        return str(self._schema.get("title", "")) if self.shape == "record" else ""

    def children(self, kind: Any = None) -> dict[str, "Field"]:
        """Those of a record, or of a plugin of this kind."""
        schema = self.kinds.get(str(kind), {}) if self.shape == "plugin" else self._schema
        defs, required = schema.get("$defs", self.defs), schema.get("required", ())
        return {
            key: replace(self, key=key, given=own, defs=defs, required=key in required)
            for key, own in schema.get("properties", {}).items()
        }

    @property
    def default(self) -> Any:
        return self.given.get("default")

    @property
    def unit(self) -> str:
        return str(self.given.get("x-unit", "")).replace("{currency}", self.currency)

    @property
    def is_money(self) -> bool:
        return "{currency}" in self.given.get("x-unit", "")

    @property
    def description(self) -> str:
        return " ".join(str(self.given.get("description") or self._schema.get("description", "")).split())

    @property
    def name(self) -> str:
        """The title that its author gave, unless that is just pydantic's form of the key."""
        title = self.given.get("title", "")
        return (
            str(title)
            if title.lower() not in ("", self.key.replace("_", " ").lower())
            else key_label(self.key, self.unit)
        )

    @property
    def label(self) -> str:
        return with_unit(self.name, self.unit)

    def within(self, parent: "Field") -> "Field":
        """The bounds of a size are in that size's unit."""
        inherits = (
            parent.or_number
            and parent.unit
            and not self.unit
            and self.shape == "number"
            and parent.model == "SizeRange"
        )
        return replace(self, given={**self.given, "x-unit": parent.given["x-unit"]}) if inherits else self


def value_text(value: Any) -> str:
    """On one line. Text is bare, and so are the items of a list."""
    if isinstance(value, list) and not any(isinstance(own, list | dict) for own in value):
        return ", ".join(map(value_text, value))
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
