"""Pages of lists. A token is the position of the last item that was sent."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from gridwright.sdk import InputError

_DEFAULT_SIZE = 100
_LARGEST_SIZE = 500
_LONGEST_TOKEN = 9
_Item = TypeVar("_Item")


class _PageRequest(Protocol):
    page_size: int
    page_token: str


def page(
    request: _PageRequest, fetch: Callable[[int | None, int], Sequence[tuple[int, _Item]]]
) -> tuple[list[_Item], str]:
    """`fetch` takes the last position and a count, and gives items with their positions."""
    token = request.page_token
    if request.page_size < 0:
        raise InputError("page_size", f"{request.page_size} is below 0", f"Give 1 to {_LARGEST_SIZE}, or 0.")
    if token and not (token.isascii() and token.isdecimal() and len(token) <= _LONGEST_TOKEN):
        raise InputError("page_token", "this token is not from this server", "Pass next_page_token unchanged.")
    size = min(request.page_size or _DEFAULT_SIZE, _LARGEST_SIZE)
    found = fetch(int(token) if token else None, size + 1)
    return [item for _, item in found[:size]], str(found[size - 1][0]) if len(found) > size else ""
