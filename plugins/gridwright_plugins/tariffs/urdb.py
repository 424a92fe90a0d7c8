"""Rates from OpenEI's Utility Rate Database."""

from dataclasses import replace
from typing import Any, Self

from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from gridwright.sdk import InputError, Inputs, Values, file_content, quantity
from gridwright_plugins.tariffs._energy import RateTariff
from gridwright_plugins.tariffs._rate import Rate
from gridwright_plugins.tariffs._urdb_file import looks_like_urdb, rate_in
from gridwright_plugins.tariffs._urdb_rate import Translation


class Urdb(RateTariff):
    """A rate as the Utility Rate Database gives it, in JSON. `net_metering` or `net_billing` replaces its `dgrules`."""

    kind = "urdb"

    file: str = Field(description="The rate's file, relative to the scenario file.")
    label: str | None = Field(None, description="The rate's label or name; needed if the file holds several.")
    export_price_per_kwh: float | None = quantity(None, "{currency}/kWh", "Pay for export, in place of the rate's own.")

    _own: Rate = PrivateAttr()
    _notes: list[str] = PrivateAttr()

    @classmethod
    def keys_for_file(cls, name: str, content: bytes) -> dict[str, Any] | None:
        return {"file": name} if looks_like_urdb(content) else None

    def _make_rate(self) -> Rate:
        return self._own

    def prepare(self, inputs: Inputs) -> dict[str, Values]:
        for note in self._notes:
            inputs.warn("file", f"{self.file}: {note}")
        return super().prepare(inputs)

    @model_validator(mode="after")
    def _read(self, info: ValidationInfo) -> Self:
        content = file_content(self.file, info)
        try:
            translation = Translation(rate_in(content, self.label))
            rate = translation.rate(own_export_rules=not (self.net_metering or self.net_billing or self._priced))
        except InputError as error:
            raise InputError(error.field or "file", f"{self.file}: {error.cause}", error.fix) from None
        if self._priced:
            rate = replace(rate, export_prices=[self.export_price_per_kwh] * rate.periods)
        self._check_export(self._priced or (bool(self.net_billing) and any(rate.export_prices)))
        if self.net_metering or self.net_billing:
            rate = replace(rate, net_metering=self.net_metering, net_billing=self.net_billing)
        self._own, self._notes = rate, translation.notes
        return self

    @property
    def _priced(self) -> bool:
        return self.export_price_per_kwh is not None
