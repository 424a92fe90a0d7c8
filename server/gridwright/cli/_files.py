"""Writes files for the user."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridwright.cli._options import fail

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_bytes(table: Any) -> bytes:
    """A DataFrame as CSV. A spreadsheet shows its text as text, also where an asset's name looks like a formula."""
    return bytes(table.map(_as_text).rename(columns=_as_text).to_csv(lineterminator="\n").encode())


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell


def write_files(contents: Mapping[Path, bytes], *, replace: bool) -> None:
    """Writes none if one is in the way."""
    try:
        for path in contents:
            if path.exists() and not replace:
                fail(f"{path} exists. Choose another place, or replace it with --force.")
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        fail(f"{error.filename or path} cannot be written: {error.strerror}.")
