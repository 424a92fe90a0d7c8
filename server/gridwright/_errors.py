"""Errors that cross the server's layers. Each has a canonical gRPC code and a stable reason."""

import traceback
from collections.abc import Sequence

from gridwright._document import DocumentError
from gridwright._watch import innermost_plugin, watched
from gridwright.sdk import InputError


class Failure(Exception):
    def __init__(self, code: str, reason: str, message: str, faults: Sequence[InputError] = ()) -> None:
        super().__init__(code, reason, message, tuple(faults))
        self.code = code
        self.reason = reason
        self.message = message
        self.faults = tuple(faults)

    def __str__(self) -> str:
        return self.message


def refuse(*faults: InputError, code: str = "INVALID_ARGUMENT", reason: str = "INVALID_INPUT") -> Failure:
    return Failure(code, reason, "\n".join(map(str, faults)), faults)


def not_found(field: str, cause: str, fix: str) -> Failure:
    return refuse(InputError(field, cause, fix), code="NOT_FOUND", reason="NOT_FOUND")


def as_failure(error: BaseException) -> Failure:
    if isinstance(error, Failure):
        return error
    if isinstance(error, InputError):
        return refuse(error)
    if isinstance(error, DocumentError):
        return refuse(InputError(*error.args))
    return Failure("INTERNAL", "INTERNAL", f"{type(error).__name__}: {error}")


def join_path(*parts: object) -> str:
    return ".".join(str(part) for part in parts if part != "")


class plugin_code(watched):
    """Puts `field` in front of a plugin's input errors, and names the plugin for any other."""

    __slots__ = ()

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        super().__exit__(kind, error, trace)
        if not isinstance(error, Exception | SystemExit) or isinstance(error, Failure):
            return
        if isinstance(error, InputError):
            raise refuse(InputError(join_path(self._field, error.field), error.cause, error.fix)) from error
        plugin = innermost_plugin(frame for frame, _ in traceback.walk_tb(error.__traceback__)) or self._plugin
        fault = InputError(self._field, f"the plugin '{plugin}' failed with {type(error).__name__}: {error}")
        raise refuse(fault, code="INTERNAL", reason="PLUGIN_FAILED") from error
