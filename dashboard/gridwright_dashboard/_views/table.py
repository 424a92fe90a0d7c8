"""A small table of text, as HTML."""

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

CSS = """
.gw-table { overflow-x: auto; }
.gw-table table { border-collapse: collapse; width: 100%; font-size: 0.875rem; font-variant-numeric: tabular-nums; }
.gw-table th, .gw-table td { padding: 0.3rem 0.6rem; border-bottom: 1px solid rgba(138, 143, 152, 0.3); }
.gw-table th { font-weight: 600; vertical-align: bottom; }
.gw-table td { vertical-align: top; }
.gw-table .gw-words { text-align: left; overflow-wrap: break-word; }
.gw-table .gw-number { text-align: right; }
.gw-table td.gw-number { white-space: nowrap; }
"""


@dataclass(frozen=True)
class Table:
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Sequence[int] = (0,)
    """The columns that hold no numbers."""

    def __html__(self) -> Markup:
        body = Markup().join(self._row("td", row) for row in self.rows)
        page = Markup('<div class="gw-table"><table><thead>{}</thead><tbody>{}</tbody></table></div>')
        return page.format(self._row("th", self.headers), body)

    def _row(self, tag: str, cells: Sequence[str]) -> Markup:
        cell = Markup('<{0} class="gw-{1}">{2}</{0}>')
        joined = Markup().join(
            cell.format(tag, "words" if at in self.words else "number", own) for at, own in enumerate(cells)
        )
        return Markup("<tr>{}</tr>").format(joined)
