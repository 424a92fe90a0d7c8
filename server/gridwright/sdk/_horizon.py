"""What an asset or tariff writes the costs that span windows against."""

from typing import Any, Protocol

from gridwright.sdk._inputs import Prepared


class Horizon(Protocol):
    """One asset's view of the whole axis, in a plan that chains windows.

    A monthly value may exceed what the windows use. So write costs that do not fall as one grows: the optimiser would
    otherwise overstate it, and the proven gap would be wider than it need be.
    """

    @property
    def prepared(self) -> Prepared:
        """The asset's series and their axis, as numbers."""

    def monthly(self, name: str) -> list[Any]:
        """A `monthly_sum` or `monthly_peak` of the windows, for each of the axis's `months`."""

    def cost(self, money: Any) -> None:
        """Add to the operating cost over the axis. It is linear in monthly values and the block's variables."""

    def either_or(self, first: Any, second: Any) -> None:
        """These two single, non-negative variables may not both be above zero."""

    def disclaim(self, reason: str) -> None:
        """Say that the model may cost more than the exact bill. The plan then reports no bound and no gap."""
