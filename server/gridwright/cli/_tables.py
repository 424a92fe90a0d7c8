"""Tables on a terminal."""

from collections.abc import Collection, Iterable, Sequence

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
