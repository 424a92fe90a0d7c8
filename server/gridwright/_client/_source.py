"""Reads a scenario and its files on the user's machine."""

import difflib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gridwright._client._errors import invalid
from gridwright._document import DocumentError, parse_document
from gridwright._text import decode_text

Reader = Callable[[str, Path], bytes]
"""Takes the field that names a file, and its path."""


@contextmanager
def refusing_bad_documents() -> Iterator[None]:
    try:
        yield
    except DocumentError as error:
        raise invalid(*error.args) from None


def names_an_example(scenario: str | os.PathLike[str]) -> bool:
    """A bare word does, unless a file is called that."""
    return isinstance(scenario, str) and scenario.isidentifier() and not os.path.isfile(scenario)  # noqa: PTH113


def folder_of(scenario: object) -> Path:
    """Where the files that it names are looked for."""
    return Path(scenario).parent if isinstance(scenario, str | os.PathLike) else Path()


def read_scenario(path: Path, read: Reader) -> dict[str, Any]:
    try:
        return parse_document(decode_text(read("scenario", path)), path.name)
    except UnicodeError as error:
        raise invalid("scenario", f"{path} is not UTF-8 text ({error})", "Save it as YAML or JSON in UTF-8.") from None


def read_file(field: str, path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        fix = (
            "A file is looked for relative to the one that names it." if field.endswith(".file") else "Check its name."
        )
        raise invalid(field, f"there is no file {path}", _near(path) or fix) from None
    except (OSError, ValueError) as error:
        cause = f"{path} cannot be read: {getattr(error, 'strerror', None) or error}"
        raise invalid(field, cause, "Give a file that you may read.") from None


def refuse_file(field: str, path: Path) -> bytes:
    raise invalid(field, f"the file '{path}' has not been uploaded", "Upload it, or name one that has.")


def _near(path: Path) -> str | None:
    try:
        near = difflib.get_close_matches(path.name, [own.name for own in path.parent.iterdir() if own.is_file()], n=1)
    except OSError:
        return None
    return f"Did you mean '{near[0]}'?" if near else None
