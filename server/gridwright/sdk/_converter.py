"""The base of converter plugins."""

from abc import abstractmethod
from typing import Any, ClassVar

from pydantic import Field

from gridwright.sdk._asset import Asset
from gridwright.sdk._terminal import Current
from gridwright.sdk._window import Window


class Converter(Asset):
    """An asset that passes power on.

    Under a scenario's `assets` it joins `bus` to `to`, and `build` models it. Under `converters` it is a model that the
    core places wherever a terminal calls for it, and `convert` models each of those.
    """

    takes: ClassVar[Current]
    gives: ClassVar[Current]
    both_ways: ClassVar[bool] = False

    to: str | None = Field(None, min_length=1, description="Under `assets`: the bus that it feeds from `bus`.")
    serves: list[str] | None = Field(
        None, min_length=1, description="Under `converters`: the assets that it is for; all if left out."
    )

    @abstractmethod
    def convert(self, block: Any, window: Window, given_kw: Any | None, wanted_kw: Any | None) -> None:
        """Stand between an asset and its bus. Both powers are by step, at the asset's side; one may be `None`.

        The asset's flows are already in the bus's balance. So declare what enters as DRAW and what leaves as SUPPLY,
        on that same bus: what remains in the balance is the loss.
        """
