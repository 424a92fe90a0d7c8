"""How large a file may be. Each limit is checked before the memory for it is taken."""

from gridwright.sdk import InputError

MOST_STEPS = 6_000_000
"""Also the most rows. It is a little over ten years of minutes."""
MOST_CELLS = 40_000_000
MOST_UNPACKED_BYTES = 256 * 2**20
MOST_JSON_VALUES = 10_000_000
DEEPEST = 32


def check_size(count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            "file", f"it has more than {most:,} {what}", "Send only the columns and years that are needed."
        )
