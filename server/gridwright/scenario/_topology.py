"""Which buses hang together, as the flows show it."""

from collections.abc import Collection

from gridwright.sdk import Flow

Buses = Collection[str] | None
"""Some buses, or with `None` all."""


def among(bus: str, buses: Buses) -> bool:
    return buses is None or bus in buses


def linked_to(flows: Collection[Flow], bus: str) -> list[str]:
    """The bus, and those that assets with flows on several buses join to it, the nearest first."""
    linked = [bus]
    for reached in linked:
        assets = {flow.asset for flow in flows if flow.bus == reached}
        linked += dict.fromkeys(flow.bus for flow in flows if flow.asset in assets and flow.bus not in linked)
    return linked
