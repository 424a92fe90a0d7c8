"""What every call of ours goes through: it counts as activity, and its errors become typed statuses."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import grpc

from gridwright._errors import as_failure
from gridwright.api._activity import Activity
from gridwright.jobs._messages import error_message
from gridwright.v1.common_pb2 import Error

ERROR_TRAILER = "gridwright-error-bin"
# Clients drop a call whose trailers exceed 8 KiB, and both of these grow when they are encoded.
_MOST_DETAILS_BYTES = 900
_MOST_ERROR_BYTES = 3600
_log = logging.getLogger(__name__)


class Interceptor(grpc.ServerInterceptor):
    def __init__(self, activity: Activity) -> None:
        self._activity = activity

    def intercept_service(self, continuation: Callable[[Any], Any], handler_call_details: Any) -> Any:
        handler = continuation(handler_call_details)
        if handler is None or not handler_call_details.method.startswith("/gridwright."):
            return handler

        def unary(request: Any, context: grpc.ServicerContext) -> Any:
            with self._guard(context):
                return (handler.unary_unary or handler.stream_unary)(request, context)

        def stream(request: Any, context: grpc.ServicerContext) -> Iterator[Any]:
            with self._guard(context):
                yield from handler.unary_stream(request, context)

        codecs = handler.request_deserializer, handler.response_serializer
        if handler.unary_stream:
            return grpc.unary_stream_rpc_method_handler(stream, *codecs)
        make = grpc.stream_unary_rpc_method_handler if handler.stream_unary else grpc.unary_unary_rpc_method_handler
        return make(unary, *codecs)

    @contextmanager
    def _guard(self, context: grpc.ServicerContext) -> Iterator[None]:
        try:
            with self._activity.call():
                yield
        except grpc.RpcError:  # The client left in mid-upload.
            raise
        except Exception as raised:
            error = _fit(error_message(as_failure(raised)))
            if error.code == "INTERNAL":
                _log.exception("A call failed")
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
