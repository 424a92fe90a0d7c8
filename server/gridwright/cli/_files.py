"""Writes files for the user."""

from collections.abc import Mapping
from pathlib import Path

from gridwright.cli._options import fail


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
