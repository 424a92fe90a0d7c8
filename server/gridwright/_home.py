"""The data folder, through which commands find the server that owns it."""

import json
import os
from dataclasses import asdict, dataclass
from importlib.metadata import entry_points
from pathlib import Path

from filelock import BaseFileLock, FileLock
from platformdirs import user_data_path

IDLE_SECONDS = 5.0
"""How long a server that was started on demand waits for the next command."""
EXIT_LOCKED = 3
"""The exit code of a server whose folder belongs to another."""


@dataclass(frozen=True, kw_only=True)
class ServerRecord:
    """What `server.json` holds."""

    address: str
    pid: int
    instance_id: str
    on_demand: bool
    plugins: list[str]
    token_file: str | None = None


class Home:
    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        chosen = path or os.environ.get("GRIDWRIGHT_HOME") or user_data_path("gridwright", appauthor=False)
        self.path = Path(chosen).expanduser().absolute()
        self.store = self.path / "store.duckdb"
        self.log = self.path / "server.log"
        self._record = self.path / "server.json"

    def create(self) -> None:
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)

    def lock(self) -> BaseFileLock:
        """Held by the server for its whole life. The system frees it however the server ends."""
        return FileLock(self.path / "server.lock")

    def server(self) -> ServerRecord | None:
        """The record may be that of a server that was killed."""
        try:
            fields = json.loads(self._record.read_text(encoding="utf-8"))
            return ServerRecord(**{name: fields[name] for name in ServerRecord.__dataclass_fields__ if name in fields})
        except (OSError, ValueError, TypeError):
            return None

    def publish(self, record: ServerRecord) -> None:
        draft = self._record.with_suffix(".draft")
        draft.write_text(json.dumps(asdict(record), indent=2), encoding="utf-8")
        draft.replace(self._record)

    def withdraw(self, record: ServerRecord) -> None:
        if self.server() == record:
            self._record.unlink(missing_ok=True)


def installed_plugins() -> list[str]:
    """Tells whether a server was started before a plugin was installed or removed. It imports none of them."""
    entries = entry_points(group="gridwright")
    return sorted(f"{entry.value} {entry.dist.version if entry.dist else ''}" for entry in entries)
