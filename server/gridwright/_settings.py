"""How a server is to run. `gridwright serve` checks these and hands them to the server's process."""

import ipaddress
from dataclasses import dataclass
from pathlib import Path

_LEAST_TOKEN_CHARACTERS = 16


@dataclass(frozen=True, kw_only=True)
class Settings:
    """It is passed on a command line, so it holds the paths of secrets and never the secrets."""

    home: str
    on_demand: bool = False
    host: str = "127.0.0.1"
    port: int = 0
    tls_cert: str | None = None
    tls_key: str | None = None
    token_file: str | None = None
    workers: int | None = None
    scheduler: str | None = None
    """That of a Dask cluster, in place of local workers."""
    max_runs: int = 256
    plugin_seconds: float = 600.0
    worker_memory_mb: int | None = None
    resume: bool = False


def read_token(path: str | Path) -> str:
    """Raises OSError or ValueError, neither of which quotes it."""
    token = Path(path).read_bytes().decode("utf-8-sig", errors="replace").strip()
    if len(token) < _LEAST_TOKEN_CHARACTERS or not is_sendable(token):
        raise ValueError(f"a token is one word of at least {_LEAST_TOKEN_CHARACTERS} ASCII characters")
    return token


def is_sendable(token: str) -> bool:
    return token.isascii() and token.isprintable() and " " not in token


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False
