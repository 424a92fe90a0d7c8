"""What a sweep asks for: its points, and the scenario at each."""

import json
import math
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from itertools import product
from typing import Any

from gridwright._document import DocumentError, named_files, override
from gridwright._errors import Failure, as_failure, refuse
from gridwright.scenario._registry import Registry
from gridwright.scenario._schema import Scenario
from gridwright.scenario._validate import validate
from gridwright.scenario._wiring import open_buses
from gridwright.sdk import InputError
from gridwright.sdk._errors import suggest
from gridwright.sdk._parameters import is_number

Point = tuple[Any, ...]
"""A value for each swept field."""

_MOST_POINTS = 1000
_DEFAULT_STEPS = 10
_DEFAULT_TOLERANCE = 1e-3
_LONGEST_NAME = 200


def expand(field: str, start: float, stop: float, step: float | None) -> list[float]:
    if not (math.isfinite(stop - start) and start < stop):
        raise InputError(field, f"{start:g} to {stop:g} is not a rising range", "Give the lower end first.")
    if step is None:
        step = (stop - start) / _DEFAULT_STEPS
    if not 0 < step < math.inf:
        raise InputError(f"{field}.step", f"a step cannot be {step:g}", "Give more than 0.")
    if (stop - start) / step >= _MOST_POINTS:
        raise InputError(f"{field}.step", f"it gives more than {_MOST_POINTS:,} points", "Take longer steps.")
    digits = 12 - math.floor(math.log10(max(abs(start), abs(stop))))  # So that 0.4 + 0.2 is 0.6.
    return [round(start + at * step, digits) + 0.0 for at in range(math.floor((stop - start) / step + 1e-9) + 1)]


def _differences(first: Any, second: Any) -> int:
    if isinstance(first, dict) and isinstance(second, dict):
        return sum(_differences(first.get(key), second.get(key)) for key in first | second)
    if isinstance(first, list) and isinstance(second, list) and len(first) == len(second):
        return sum(map(_differences, first, second))
    return int(first != second)


@dataclass(frozen=True, kw_only=True)
class Grid:
    fields: Sequence[tuple[str, list[Any]]]
    plan_only: bool
    find: Sequence[str]
    given_tolerance: float | None
    base: dict[str, Any]
    files: Mapping[str, bytes]
    registry: Registry

    @property
    def points(self) -> list[Point]:
        """The first field varies fastest."""
        return [own[::-1] for own in product(*(values for _, values in reversed(self.fields)))]

    @property
    def tolerance(self) -> float:
        values = self.fields[0][1]
        return self.given_tolerance or _DEFAULT_TOLERANCE * float(max(values) - min(values))

    def label(self, point: Point) -> str:
        pairs = zip(self.fields, point, strict=True)
        return ", ".join(f"{field}={json.dumps(value, ensure_ascii=False):.60}" for (field, _), value in pairs)

    def document(self, point: Point) -> tuple[dict[str, Any], dict[str, bytes]]:
        """With its files."""
        document = deepcopy(self.base)
        for (field, _), value in zip(self.fields, point, strict=True):
            override(document, field, value)
        if isinstance(name := document.get("name", "Untitled"), str):
            document["name"] = f"{name} [{self.label(point)}]"[:_LONGEST_NAME]
        return document, {name: self.files[name] for _, name in named_files(document) if name in self.files}

    def scenario(self, point: Point) -> Scenario:
        document, files = self.document(point)
        return validate(document, self.registry, files)

    def check(self) -> None:
        """Refuses, before any work, what the schema shows to be wrong at any point."""
        self._check_shape()
        for point in self.points:
            try:
                self._check_scenario(self.scenario(point))
            except (Failure, InputError, DocumentError) as error:
                where = f"at {self.label(point)}"
                faults = as_failure(error).faults
                raise refuse(*(InputError(own.field, f"{where}, {own.cause}", own.fix) for own in faults)) from None

    def _check_shape(self) -> None:
        if len(self.fields) not in (1, 2) or len(dict(self.fields)) < len(self.fields):
            raise InputError("sweep.fields", "a sweep varies one field, or two different ones", "Give one or two.")
        if (count := math.prod(len(values) for _, values in self.fields)) > _MOST_POINTS:
            raise InputError("sweep.fields", f"they make {count:,} points", f"Keep to {_MOST_POINTS:,}.")
        for field, values in self.fields:
            if not values or len({json.dumps(own) for own in values}) < len(values):
                raise InputError(field, "a sweep takes one value or more, each once", "List them, or give a range.")
        field, values = self.fields[0]
        if len(self.fields) == 2 and len(values) > 1 and self._undone(values[:2]):
            cause = f"{self.fields[1][0]} overwrites some of what {field} sets"
            raise InputError("sweep.fields", cause, "Vary two fields that do not overlap.")
        if self.find and not (len(values) > 1 and all(map(is_number, values))):
            cause = f"a threshold is sought along the first field, and {field} is not given two or more numbers"
            raise InputError("sweep.find", cause, "Put a field first that is.")
        if self.given_tolerance is not None and not (self.find and 0 < self.given_tolerance < math.inf):
            raise InputError(
                "sweep.tolerance", "it must be above 0, and needs a decision to find", "Mend or remove it."
            )

    def _undone(self, values: list[Any]) -> bool:
        """Whether the second field takes back any of the difference between these two values of the first."""
        documents = [deepcopy(self.base) for _ in values]
        for document, value in zip(documents, values, strict=True):
            override(document, self.fields[0][0], value)
        before = _differences(*documents)
        for document in documents:
            override(document, self.fields[1][0], self.fields[1][1][0])
        return _differences(*documents) < before

    def _check_scenario(self, scenario: Scenario) -> None:
        if self.plan_only and not {"optimal", "genetic"} & set(scenario.plan.methods):
            cause = "no candidate is best until it is operated, but for those of the optimal and genetic methods"
            raise InputError("sweep.plan_only", cause, "Set plan.method to optimal.")
        decisions = [f"buses.{bus}" for bus in open_buses(scenario)]
        decisions += [f"assets.{name}" for name, asset in scenario.assets.items() if asset.sizes()]
        for decision in self.find:
            if decision not in decisions:
                cause = f"'{decision:.80}' is neither a bus of type choose nor an asset with a size"
                raise InputError("sweep.find", cause, suggest(decision, decisions) if decisions else "")
