"""What every call goes through: its token is checked, it counts as activity, and its errors become typed statuses."""

import hashlib
import hmac
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import grpc

from gridwright._errors import Failure, as_failure
from gridwright.api._activity import Activity
from gridwright.jobs._executor import Cancelled
from gridwright.jobs._messages import error_message
from gridwright.v1.common_pb2 import Error

ERROR_TRAILER = "gridwright-error-bin"
# Clients drop a call whose trailers exceed 8 KiB, and both of these grow when they are encoded.
_MOST_DETAILS_BYTES = 900
_MOST_ERROR_BYTES = 3600
_log = logging.getLogger(__name__)


def when_ended(context: grpc.ServicerContext) -> threading.Event:
    ended = threading.Event()
    if not context.add_callback(ended.set):
        ended.set()
    return ended


class Interceptor(grpc.ServerInterceptor):
    def __init__(self, activity: Activity, token: str | None) -> None:
        self._activity = activity
        self._expected = token and _digest(f"Bearer {token}")

    def intercept_service(self, continuation: Callable[[Any], Any], handler_call_details: Any) -> Any:
        method = handler_call_details.method
        if self._expected and not method.startswith("/grpc.health.v1.Health/"):
            given = dict(handler_call_details.invocation_metadata).get("authorization", "")
            if not hmac.compare_digest(_digest(given), self._expected):
                return grpc.stream_stream_rpc_method_handler(_turn_away)  # This kind reads no request.
        handler = continuation(handler_call_details)
        if handler is None or not method.startswith("/gridwright."):
            return handler

        def unary(request: Any, context: grpc.ServicerContext) -> Any:
            with self._guard(method, request, context):
                return (handler.unary_unary or handler.stream_unary)(request, context)

        def stream(request: Any, context: grpc.ServicerContext) -> Iterator[Any]:
            with self._guard(method, request, context):
                yield from handler.unary_stream(request, context)

        codecs = handler.request_deserializer, handler.response_serializer
        if handler.unary_stream:
            return grpc.unary_stream_rpc_method_handler(stream, *codecs)
        make = grpc.stream_unary_rpc_method_handler if handler.stream_unary else grpc.unary_unary_rpc_method_handler
        return make(unary, *codecs)

    @contextmanager
    def _guard(self, method: str, request: Any, context: grpc.ServicerContext) -> Iterator[None]:
        try:
            with self._activity.call():
                yield
        except grpc.RpcError:  # The client left in mid-upload.
            raise
        except Cancelled:
            _abort(context, Failure("CANCELLED", "CANCELLED", "The call ended before its answer."))
        except Exception as raised:
            if (failure := as_failure(raised)).code == "INTERNAL":
                _log.exception(
                    "%s failed%s",
                    method,
                    f" for run {run_id!r:.40}" if (run_id := getattr(request, "run_id", "")) else "",
                )
            _abort(context, failure)


def _digest(text: str) -> bytes:
    """Of one length, so that comparing does not tell the token's."""
    return hashlib.sha256(text.encode(errors="replace")).digest()


def _turn_away(_: Any, context: grpc.ServicerContext) -> NoReturn:
    _log.warning("A call from %s has no valid token", context.peer())
    message = "token: this server needs its token. Set GRIDWRIGHT_TOKEN, or send `authorization: Bearer TOKEN`."
    _abort(context, Failure("UNAUTHENTICATED", "BAD_TOKEN", message))


def _abort(context: grpc.ServicerContext, failure: Failure) -> NoReturn:
    error = _fit(error_message(failure))
    context.set_trailing_metadata(((ERROR_TRAILER, error.SerializeToString()),))
    context.abort(grpc.StatusCode[error.code], _clip(error.message, _MOST_DETAILS_BYTES))


def _fit(error: Error) -> Error:
    error.message = _clip(error.message, _MOST_ERROR_BYTES // 2)
    for violation in error.violations:
        for part in ("field", "cause", "fix"):
            setattr(violation, part, _clip(getattr(violation, part), _MOST_ERROR_BYTES // 7))
    while error.ByteSize() > _MOST_ERROR_BYTES:
        error.violations.pop()
    return error


def _clip(text: str, most_bytes: int) -> str:
    encoded = text.encode()
    return text if len(encoded) <= most_bytes else encoded[: most_bytes - 3].decode(errors="ignore") + "..."
