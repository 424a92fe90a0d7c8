"""A channel to a server, with the Attach stream that keeps that server from stopping."""

import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import grpc

from gridwright._client._errors import GridwrightError, from_status
from gridwright.v1.server_service_pb2 import AttachRequest
from gridwright.v1.server_service_pb2_grpc import ServerServiceStub

_Response = TypeVar("_Response")
_ANSWER_SECONDS = 10
_PAGE_SIZE = 500
_OPTIONS = [
    ("grpc.enable_http_proxy", 0),  # A proxy that is set for the web would otherwise get calls to loopback too.
    ("grpc.max_receive_message_length", -1),
    ("grpc.use_local_subchannel_pool", 1),  # So that a new connection does not inherit an old one's back-off.
]


class Connection:
    def __init__(self, address: str) -> None:
        self.address = address
        self.channel = grpc.insecure_channel(address, _OPTIONS)
        self._lease = ServerServiceStub(self.channel).Attach(AttachRequest())
        # A deadline would end the stream, which must stay open. So only its first message is timed.
        timer = threading.Timer(_ANSWER_SECONDS, self._lease.cancel)
        timer.start()
        try:
            self.instance_id = next(self._lease).instance_id
        except BaseException as error:
            self.close()
            if not isinstance(error, grpc.RpcError | StopIteration):
                raise
            message = f"server: no Gridwright server answers at {address}. Check the address, and that it is running."
            raise GridwrightError("UNAVAILABLE", "NO_SERVER", message) from None
        finally:
            timer.cancel()

    def call(self, method: Callable[[Any], _Response], request: Any) -> _Response:
        try:
            return method(request)
        except grpc.RpcError as status:
            raise from_status(status, self.address) from None

    def stream(self, method: Callable[[Any], Iterator[_Response]], request: Any) -> Iterator[_Response]:
        call: Any = method(request)
        try:
            yield from call
        except grpc.RpcError as status:
            raise from_status(status, self.address) from None
        finally:
            call.cancel()

    def pages(self, method: Callable[[Any], _Response], request: Any) -> Iterator[_Response]:
        request.page_size = _PAGE_SIZE
        while True:
            response: Any = self.call(method, request)
            yield response
            request.page_token = response.next_page_token
            if not request.page_token:
                return

    def close(self) -> None:
        self._lease.cancel()
        self.channel.close()
