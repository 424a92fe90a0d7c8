"""The base of tariff plugins."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from pydantic import GetJsonSchemaHandler, ValidationInfo, ValidatorFunctionWrapHandler, model_validator
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

from gridwright.sdk._horizon import Horizon
from gridwright.sdk._inputs import Inputs, Prepared
from gridwright.sdk._kinds import validate_kind
from gridwright.sdk._outlook import Outlook
from gridwright.sdk._parameters import Parameters
from gridwright.sdk._time import Values
from gridwright.sdk._window import Window


@dataclass(frozen=True, kw_only=True)
class Bill:
    """Charges for each of the axis's `months`. Credits are negative; a part that is left out is zero."""

    energy: Values
    demand: Values | None = None
    fixed: Values | None = None
    minimum: Values | None = None
    """What is added to reach a minimum charge."""

    @property
    def _parts(self) -> list[Values]:
        return [part for part in (self.energy, self.demand, self.fixed, self.minimum) if part is not None]

    def __post_init__(self) -> None:
        if any(np.ndim(part) != 1 for part in self._parts):
            raise TypeError("each part of a Bill is an array with one amount for each month")

    @property
    def total(self) -> float:
        return sum(float(np.sum(part)) for part in self._parts)


class Tariff(Parameters):
    """What a connection charges and pays. An asset's field of this type accepts every installed tariff."""

    kind: ClassVar[str]
    """What a scenario's `kind` calls it."""

    @property
    @abstractmethod
    def prices_export(self) -> bool:
        """Whether the user gave a price for export, which turns export on."""

    def prepare(self, inputs: Inputs) -> Mapping[str, Values]:
        """Compute the named series that the other methods need. Runs once, when the scenario is saved."""
        return {}

    @abstractmethod
    def build(self, block: Any, window: Window, import_kw: Any, export_kw: Any) -> None:
        """Hand the cost of a window's import and export, both indexed by step, to `window.cost`."""

    def build_horizon(self, block: Any, horizon: Horizon) -> None:
        """Price the monthly sums and peaks that `build` declared in chained windows."""

    def estimates(
        self, prepared: Prepared, outlook: Outlook, import_kw: Values, export_kw: Values
    ) -> Mapping[str, Values]:
        """The numbers that `build` asked `window.estimate` for, by name, such as the month's peak so far.

        Import and export span the axis: as they were before the window, and from there on as with no store.
        """
        return {}

    def prices_by_step(self, prepared: Prepared) -> Mapping[str, Values]:
        """For charts: the prices of a kWh in each step, under names such as `import_price_per_kwh`."""
        return {}

    @classmethod
    def keys_for_file(cls, name: str, content: bytes) -> dict[str, Any] | None:
        """If this tariff reads such a file: the keys, apart from `kind`, that make a tariff of it."""
        return None

    @abstractmethod
    def bill(self, prepared: Prepared, import_kw: Values, export_kw: Values) -> Bill:
        """The exact bill of a finished dispatch."""

    @model_validator(mode="wrap")
    @classmethod
    def _by_kind(cls, given: Any, handler: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        if cls is Tariff and not isinstance(given, Tariff):
            return validate_kind(given, "tariff", info.context)
        return handler(given)

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        if cls is Tariff:
            kind = {"kind": {"type": "string"}}
            return {"type": "object", "properties": kind, "required": ["kind"], "x-plugin": "tariff"}
        return handler(schema)
