"""Where an asset meets a bus of AC or DC."""

from dataclasses import dataclass
from typing import Literal

Current = Literal["ac", "dc"]


@dataclass(frozen=True, kw_only=True)
class Terminal:
    """On a bus that has a type, the core puts the converter here that the two currents call for."""

    current: Current
    direction: Literal["out", "in", "both"]
    """`out` only gives power to the bus, and `in` only takes it. With `both`, each flow goes the way of its role."""
    flows: tuple[str, ...]
    """The names of the flows that pass through it. Those that `build` does not declare are passed over."""
    share: float = 1.0
    """The part of those flows that does."""
    matched: bool = False
    """It needs no converter on a bus of its own current, as a load does not."""
    bus: str | None = None
    """By default the asset's."""
