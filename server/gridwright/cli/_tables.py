"""Tables and numbers on a terminal."""

import math
from collections.abc import Collection, Iterable, Sequence
from datetime import UTC

from google.protobuf.timestamp_pb2 import Timestamp
from rich import box
from rich.console import Console
from rich.table import Table

from gridwright.cli._options import printable

Column = tuple[str, list[str]]
"""A header and its cells."""
_UNLIMITED = 10_000


def new_console(*, stderr: bool = False) -> Console:
    """Users' text is never read as markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], *, left: Collection[int] = (), prose: int | None = None
) -> None:
    """Columns are aligned right, but for those in `left`. Only `prose` is wrapped: a number is never cut short."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, padding=(0, 0, 0, 1))
    for index, header in enumerate(headers):
        lines = "\n".join(map(printable, header.split("\n")))
        justify = "left" if index in left or index == prose else "right"
        table.add_column(lines, justify=justify, no_wrap=index != prose, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*(printable(str(cell)) for cell in row))
    console = new_console()
    if prose is None:
        console.width = _UNLIMITED
    console.print(table)


def print_columns(columns: Sequence[Column]) -> None:
    print_table([header for header, _ in columns], zip(*(cells for _, cells in columns), strict=True))


def say(*lines: str) -> None:
    for line in lines:
        print(printable(line))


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
