"""Numbers and times as people read them."""

import math
from collections.abc import Sequence
from datetime import UTC

from google.protobuf.timestamp_pb2 import Timestamp


def local_time(stamp: Timestamp) -> str:
    return f"{stamp.ToDatetime(UTC).astimezone():%Y-%m-%d %H:%M}"


def number(value: float | None, largest: float | None = None) -> str:
    """To four digits of `largest`, which lets a column share its decimals."""
    if value is None:
        return "-"
    scale = abs(value if largest is None else largest)
    decimals = min(4, max(0, 3 - math.floor(math.log10(scale)))) if scale >= 1e-9 else 0
    return f"{value:z,.{decimals}f}"


def column(values: Sequence[float | None]) -> list[str]:
    largest = max((abs(value) for value in values if value is not None), default=0.0)
    return [number(value, largest) for value in values]


def percent(gap: float) -> str:
    return f"{100 * gap:.4f}".rstrip("0").rstrip(".")


def amount(money: float, currency: str) -> str:
    return f"{money:z,.{0 if abs(money) >= 100 else 2}f} {currency}"
