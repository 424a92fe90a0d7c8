"""Time stamps as minutes since 1970 in UTC."""

from datetime import datetime
from zoneinfo import ZoneInfo


def parse_stamp(text: str) -> datetime:
    """Raises a ValueError that says what is wrong with the stamp."""
    try:
        stamp = datetime.fromisoformat(text.strip())
    except ValueError:
        raise ValueError(f"'{text:.40}' is not an ISO 8601 time such as 2024-01-31 18:00") from None
    if stamp.second or stamp.microsecond:
        raise ValueError(f"'{text}' is not on a whole minute")
    if not 1900 <= stamp.year <= 2200:
        raise ValueError(f"'{text}' is not between the years 1900 and 2200")
    return stamp


def to_minute(stamp: datetime, zone: ZoneInfo, previous: int | None = None) -> int:
    """A stamp without an offset is on the zone's clock. In a repeated hour it is the first time after `previous`."""
    if stamp.tzinfo:
        return int(stamp.timestamp() // 60)
    first, second = (int(stamp.replace(tzinfo=zone, fold=fold).timestamp() // 60) for fold in (0, 1))
    if first > second:
        raise ValueError(f"{stamp:%Y-%m-%d %H:%M} does not exist in {zone.key}, whose clocks skip it")
    return second if previous is not None and first <= previous else first


def show(minute: int, zone: ZoneInfo) -> str:
    return f"{datetime.fromtimestamp(minute * 60, zone):%Y-%m-%d %H:%M}"
