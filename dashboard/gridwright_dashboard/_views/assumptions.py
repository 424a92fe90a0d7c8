"""Every value that a scenario comes to, in words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gridwright_dashboard._views.schema import Catalogue, Field, value_text
from gridwright_dashboard._views.table import Table
from gridwright_dashboard._views.words import with_unit

_LONGEST_LIST = 24


@dataclass(frozen=True)
class Assumption:
    path: str
    group: str
    name: str
    unit: str
    value: Any
    given: bool
    whole: bool

    @property
    def text(self) -> str:
        if isinstance(self.value, list) and len(self.value) > _LONGEST_LIST:
            return f"{len(self.value):,} values"
        if isinstance(self.value, bool):
            return "yes" if self.value else "no"
        if isinstance(self.value, int | float):
            percent = self.unit == "fraction"
            digits = ",.10g" if self.unit else ".10g"
            return f"{100 * self.value:.10g}%" if percent else f"{self.value:{digits}} {self.unit}".strip()
        if isinstance(self.value, dict):
            return ", ".join(f"{key}: {value_text(own)}" for key, own in self.value.items())
        return value_text(self.value)

    @property
    def label(self) -> str:
        return with_unit(f"{self.group}: {self.name}", self.unit)


def assumptions(catalogue: Catalogue, effective: Mapping[str, Any], document: Mapping[str, Any]) -> list[Assumption]:
    found: list[Assumption] = []
    for key, field in catalogue.scenario(effective["site"]["currency"]).children().items():
        if field.shape == "named":
            for name, own in effective.get(key, {}).items():
                group = (
                    f"{name} ({own['kind']})" if own.get("kind", name) != name else name + " (bus)" * (key == "buses")
                )
                found += _walk(field.item, own, document[key].get(name), [key, name], group, [])
        elif field.shape == "record":
            found += _walk(field, effective[key], document.get(key), [key], field.name, [])
    return found


def _walk(field: Field, value: Any, given: Any, path: list[str], group: str, names: list[str]) -> Iterator[Assumption]:
    def leaf(own: Any) -> Assumption:
        name = ", ".join(names[:1] + [word[:1].lower() + word[1:] for word in names[1:]])
        return Assumption(".".join(path), group, name, field.unit, own, given is not None, field.is_whole)

    if field.or_number and isinstance(given, int | float):
        yield leaf(given)
    elif field.shape in ("record", "plugin") and isinstance(value, dict):
        given = given if isinstance(given, dict) else {}
        if field.shape == "plugin" and names:
            yield leaf(value["kind"])
        for key, child in field.children(value.get("kind")).items():
            if key in value:
                own = child.within(field)
                yield from _walk(own, value[key], given.get(key), [*path, key], group, [*names, own.name])
    elif field.shape == "records":
        for at, own in enumerate(value):
            mine = given[at] if isinstance(given, list) and at < len(given) else None
            yield from _walk(
                field.item, own, mine, [*path, str(at)], group, [*names[:-1], f"{names[-1].removesuffix('s')} {at + 1}"]
            )
    elif value not in ([], {}):
        yield leaf(value)


def by_group(found: Sequence[Assumption]) -> list[tuple[str, Table, str]]:
    """For each part of the scenario: what was given, and a sentence with the defaults."""
    groups = []
    for group in dict.fromkeys(own.group for own in found):
        given = [(own.name, own.text) for own in found if own.group == group and own.given]
        defaults = "; ".join(f"{own.name}: {own.text}" for own in found if own.group == group and not own.given)
        groups.append((group, Table([], given, words=(0, 1)), f"By default. {defaults}." * bool(defaults)))
    return groups


def differences(first: Sequence[Assumption], second: Sequence[Assumption]) -> list[tuple[str, str, str]]:
    """Of a part that one side lacks, what was given is enough."""
    sides = [{own.path: own for own in side} for side in (first, second)]
    rows = []
    for path, own in (sides[0] | sides[1]).items():
        one, other = (side.get(path) for side in sides)
        if one.value != other.value if one and other else own.given:
            rows.append((f"{own.group}: {own.name}", one.text if one else "-", other.text if other else "-"))
    return rows
