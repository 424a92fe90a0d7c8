"""Writes files for the user."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from gridwright.cli._options import fail


def _refuse_existing(path: Path, replace: bool) -> None:
    if os.path.exists(path) and not replace:  # noqa: PTH110
        fail(f"{path} exists. Choose another place, or replace it with --force.")


@contextmanager
def writing(path: Path, *, replace: bool) -> Iterator[BinaryIO]:
    """The file appears whole or not at all, so a failure leaves an earlier one as it was."""
    _refuse_existing(path, replace)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".gridwright-{os.getpid()}")
    try:
        if path.exists() and not path.is_file():  # Such as /dev/stdout, which must not be replaced.
            with path.open("wb") as file:
                yield file
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        fail(f"{path} cannot be written: {error.strerror}.")
    finally:
        with suppress(OSError):
            draft.unlink()


def write_files(contents: Mapping[Path, bytes], *, replace: bool) -> None:
    """Writes none if one is in the way."""
    for path in contents:
        _refuse_existing(path, replace)
    for path, content in contents.items():
        with writing(path, replace=True) as file:
            file.write(content)
