"""A channel to a server, with the Attach stream that keeps that server from stopping."""

import re
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import grpc

from gridwright._client._errors import GridwrightError, from_status, invalid
from gridwright._client._source import read_file
from gridwright._settings import is_loopback, is_sendable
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


def _channel(address: str, token: str | None, ca_file: str | None, trusted: bool) -> grpc.Channel:
    scheme, _, target = address.partition("://") if address.startswith(("tls://", "plain://")) else ("", "", address)
    if token and not is_sendable(token):
        raise invalid("token", "it is not one word of ASCII characters", "Give what the server's token file holds.")
    if scheme == "tls":
        roots = read_file("ca_file", Path(ca_file)) if ca_file else None
        return grpc.secure_channel(target, grpc.ssl_channel_credentials(roots), _OPTIONS)
    if token and not (scheme or trusted or is_loopback(target.rpartition(":")[0])):
        cause = f"the token would travel to {address} unencrypted"
        raise invalid("server", cause, f"Write tls://{address}, or plain://{address} on a network that you trust.")
    return grpc.insecure_channel(target, _OPTIONS)


def _refusal(error: grpc.RpcError | StopIteration, address: str) -> GridwrightError:
    if isinstance(error, grpc.RpcError) and error.code() == grpc.StatusCode.UNAUTHENTICATED:
        return from_status(error, address)
    message = f"server: no Gridwright server answers at {address}. Check the address, and that it is running."
    if not address.startswith("tls://"):
        message += " If it has TLS, put tls:// before the address."
    elif isinstance(error, grpc.RpcError) and re.search(
        "ssl|tls|handshake|peer name|hostname", error.details() or "", re.IGNORECASE
    ):
        message = f"server: TLS with {address} failed. If its certificate is a private one, set GRIDWRIGHT_CA_FILE."
        message += f" {error.details()}"
    return GridwrightError("UNAVAILABLE", "NO_SERVER", message)


class Connection:
    def __init__(self, address: str, token: str | None, ca_file: str | None = None, *, trusted: bool = False) -> None:
        """A `trusted` address is this machine's own."""
        self.address = address
        self.channel = _channel(address, token, ca_file, trusted)
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._lease = ServerServiceStub(self.channel).Attach(AttachRequest(), metadata=self._metadata)
        # A deadline would end the stream, which must stay open. So only its first message is timed.
        timer = threading.Timer(_ANSWER_SECONDS, self._lease.cancel)
        timer.start()
        try:
            self.instance_id = next(self._lease).instance_id
        except BaseException as error:
            self.close()
            if not isinstance(error, grpc.RpcError | StopIteration):
                raise
            raise _refusal(error, address) from None
        finally:
            timer.cancel()

    def call(self, method: Callable[..., _Response], request: Any) -> _Response:
        try:
            return method(request, metadata=self._metadata)
        except grpc.RpcError as status:
            raise from_status(status, self.address) from None

    def stream(self, method: Callable[..., Iterator[_Response]], request: Any) -> Iterator[_Response]:
        call: Any = method(request, metadata=self._metadata)
        try:
            yield from call
        except grpc.RpcError as status:
            raise from_status(status, self.address) from None
        finally:
            call.cancel()

    def pages(self, method: Callable[..., _Response], request: Any) -> Iterator[_Response]:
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
