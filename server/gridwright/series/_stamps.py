"""The stamps that a scenario itself gives, as minutes since 1970 in UTC."""

from datetime import datetime, tzinfo

from gridwright.sdk import InputError


def parse_stamp(text: str, field: str) -> datetime:
    try:
        stamp = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(field, f"'{text:.40}' is not an ISO 8601 time such as 2024-01-31 18:00") from None
    if stamp.second or stamp.microsecond:
        raise InputError(field, f"'{text}' is not on a whole minute")
    if not 1900 <= stamp.year <= 2200:
        raise InputError(field, f"'{text}' is not between the years 1900 and 2200")
    return stamp


def to_minute(stamp: datetime, zone: tzinfo, field: str) -> int:
    """A stamp without an offset is on the zone's clock. In a repeated hour it is the first time."""
    if stamp.tzinfo:
        return int(stamp.timestamp() // 60)
    first, second = (int(stamp.replace(tzinfo=zone, fold=fold).timestamp() // 60) for fold in (0, 1))
    if first > second:
        raise InputError(field, f"{stamp:%Y-%m-%d %H:%M} does not exist in {zone}, whose clocks skip it")
    return first
