"""Writes docs/reference.md from the classes that validate scenarios. `make docs` runs it."""

import inspect
import json
from pathlib import Path

from gridwright.scenario._registry import Registry
from gridwright.scenario._schema import Scenario
from gridwright.sdk import Series, WeatherFile
from gridwright.sdk._series import DataFile
from gridwright_plugins.tariffs._energy import EnergyTariff, RateTariff

PAGE = Path(__file__).parents[2] / "docs" / "reference.md"
_INTRODUCTION = """# Reference

Every scenario key, asset, tariff and metric that is built in. `make docs` writes this page from their classes, and
`gridwright plugins` lists what a server has installed. In a unit, `currency` stands for `site.currency`.
"""
_RANGES = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_FORMS = {
    "SizeRange": "[size](scenarios.md#sizes)",
    "Series": "[series](#series)",
    "WeatherFile": "[weather](#weather)",
}


def _table(headers, rows):
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (headers, ["---"] * len(headers), *rows))


def _unit(unit):
    return unit.replace("{currency}", "currency")


def _rows(schema, definitions, prefix=""):
    for key, field in schema["properties"].items():
        plain = field.get("anyOf", [field])[0]
        model = plain.get("items", plain).get("$ref", "").rpartition("/")[2]
        nested = definitions[model] if model and model not in _FORMS else {}
        if "properties" in nested and "x-plugin" not in nested and "items" not in plain:
            if "anyOf" in field:  # Its keys are required only if it is given.
                yield f"`{prefix}{key}`", "", "", "optional, with the keys below", field["description"]
            yield from _rows(nested, definitions, f"{prefix}{key}.")
            continue
        default = field.get("default")
        default = "" if default is None or model else f"`{json.dumps(default)}`"
        limits = [f"{sign} {plain[name]:,}" for name, sign in _RANGES.items() if name in plain]
        yield (
            f"`{prefix}{key}`",
            _unit(field.get("x-unit", "")),
            "required" if key in schema.get("required", ()) else default,
            _FORMS.get(model, ", ".join(limits)),
            field["description"],
        )
        if "properties" in nested and "items" in plain:
            yield from _rows(nested, definitions, f"{prefix}{key}.N.")
        if isinstance(named := plain.get("additionalProperties"), dict) and "$ref" in named:
            yield from _rows(definitions[named["$ref"].rpartition("/")[2]], definitions, f"{prefix}{key}.NAME.")


def _keys(model, without=None):
    """`without` is a base whose keys stand elsewhere on the page."""
    schema = model.model_json_schema()
    schema |= schema.get("anyOf", [{}])[0]
    for key, field in without.model_fields.items() if without and issubclass(model, without) else ():
        if model.model_fields[key].description == field.description:
            del schema["properties"][key]
    return _table(["key", "unit", "default", "values", "meaning"], _rows(schema, schema.get("$defs", {})))


def _about(plugin):
    return " ".join(inspect.cleandoc(plugin.__doc__).split())


def page():
    registry = Registry.load()

    def built_in(plugins):
        return {name: own for name, own in plugins.items() if registry.distributions[own] == "gridwright"}

    parts = [_INTRODUCTION, "## Scenario\n", _keys(Scenario)]
    parts += ["## Files\n", "A series and weather both take these keys. [Files](files.md) says when they are needed.\n"]
    parts += [_keys(DataFile), "### Series\n", _keys(Series, DataFile), "### Weather\n", _keys(WeatherFile, DataFile)]
    parts.append("## Assets\n")
    for kind, plugin in built_in(registry.assets).items():
        parts += [f"### `{kind}`\n", f"{_about(plugin)}\n", _keys(plugin)]
    parts += ["## Tariffs\n", "Every built-in tariff takes these keys:\n", _keys(RateTariff)]
    parts += ["All but `urdb`, whose file holds its charges, also take these:\n", _keys(EnergyTariff, RateTariff)]
    for kind, plugin in built_in(registry.tariffs).items():
        base = EnergyTariff if issubclass(plugin, EnergyTariff) else RateTariff
        parts += [f"### `{kind}`\n", f"{_about(plugin)}\n", _keys(plugin, base)]
    rows = [
        (f"`{name}`", own.title, _unit(own.unit) or "fraction", own.better, _about(own))
        for name, own in built_in(registry.metrics).items()
    ]
    parts += ["## Metrics\n", _table(["metric", "in full", "unit", "better", "definition"], rows)]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
