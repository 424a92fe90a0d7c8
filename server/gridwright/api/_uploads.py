"""Holds uploaded files in memory, so that input that turns out to be bad never reaches the store."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Iterable

from gridwright._errors import not_found, refuse
from gridwright.sdk import InputError
from gridwright.store import _revisions
from gridwright.store._database import Database

_MIB = 2**20


class Uploads:
    """The files that were used longest ago make room for new ones."""

    def __init__(self, largest_bytes: int = 256 * _MIB, total_bytes: int = 512 * _MIB) -> None:
        self._largest_bytes = largest_bytes
        self._total_bytes = total_bytes
        self._files: OrderedDict[str, bytes] = OrderedDict()
        self._lock = threading.Lock()

    def add(self, chunks: Iterable[bytes]) -> str:
        content = bytearray()
        for chunk in chunks:
            content += chunk
            if len(content) > self._largest_bytes:
                cause = f"the file is larger than {self._largest_bytes / _MIB:g} MiB"
                fault = InputError("chunk", cause, "Send only the columns and years that the study needs.")
                raise refuse(fault, code="RESOURCE_EXHAUSTED", reason="FILE_TOO_LARGE")
        file_id = hashlib.sha256(content).hexdigest()
        with self._lock:
            self._files[file_id] = bytes(content)
            self._files.move_to_end(file_id)
            while sum(map(len, self._files.values())) > self._total_bytes:
                self._files.popitem(last=False)
        return file_id

    def get(self, file_id: str) -> bytes | None:
        with self._lock:
            if file_id in self._files:
                self._files.move_to_end(file_id)
            return self._files.get(file_id)


class Files:
    """All that a request may name: uploads, and the files of stored revisions."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.uploads = Uploads()

    def content(self, field: str, file_id: str) -> bytes:
        content = self.uploads.get(file_id)
        if content is None:
            with self._database.read() as transaction:
                content = _revisions.file(transaction, file_id)
        if content is None:
            raise not_found(field, f"the server holds no file with the id '{file_id:.70}'", "Upload it again.")
        return content
