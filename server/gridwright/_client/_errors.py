"""The client's one exception."""

from collections.abc import Iterable
from typing import Any

import grpc

from gridwright._text import encodable
from gridwright.v1.common_pb2 import Error, FieldViolation


class GridwrightError(Exception):
    """A call failed, or its input was refused."""

    def __init__(self, code: str, reason: str, message: str, violations: Iterable[FieldViolation] = ()) -> None:
        self.code = code
        """The name of the canonical gRPC code, such as `INVALID_ARGUMENT`."""
        self.reason = reason
        """A stable identifier, such as `UNBOUNDED`."""
        self.message = message
        self.violations = list(violations)
        """The fields at fault, each with its `field`, `cause` and `fix`."""
        super().__init__(code, reason, message, self.violations)

    def __str__(self) -> str:
        return self.message


def invalid(field: str, cause: str, fix: str) -> GridwrightError:
    """Bad input that the client finds before the server is asked."""
    field, cause, fix = map(encodable, (field, cause, fix))
    violation = FieldViolation(field=field, cause=cause, fix=fix)
    return GridwrightError("INVALID_ARGUMENT", "INVALID_INPUT", f"{field}: {cause}. {fix}", [violation])


def from_status(status: grpc.RpcError, address: str) -> GridwrightError:
    trailers: Any = status.trailing_metadata() or ()
    for key, value in trailers:
        if key == "gridwright-error-bin":
            error = Error.FromString(value)
            return GridwrightError(error.code, error.reason, error.message, error.violations)
    code = status.code().name
    if code in ("UNAVAILABLE", "DEADLINE_EXCEEDED", "UNIMPLEMENTED"):
        return GridwrightError(code, "NO_SERVER", f"No Gridwright server answers at {address}: {status.details()}")
    return GridwrightError(code, code, f"The server at {address} ended the call with {code}: {status.details()}")
