"""The error for input that a user can mend."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Names the field, the cause and the likely fix.

    A plugin gives `field` relative to itself (`"soc_min"`); the core puts the asset's path in front.
    """

    def __init__(self, field: str, cause: str, fix: str = "") -> None:
        super().__init__(field, cause, fix)
        self.field = field
        self.cause = cause
        self.fix = fix

    def __str__(self) -> str:
        text = f"{self.cause}. {self.fix}" if self.fix else self.cause
        return f"{self.field}: {text}" if self.field else text


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or all of them when none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if near := difflib.get_close_matches(word.lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[near[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}."
