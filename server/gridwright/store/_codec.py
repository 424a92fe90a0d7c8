"""How files and series are packed. Workers pack, so this module must not import DuckDB."""

import hashlib
from dataclasses import dataclass

import numpy as np
import zstandard

from gridwright.sdk import Values

_LEVEL = 3


@dataclass(frozen=True)
class Blob:
    """Compressed bytes, named by the SHA-256 of what they hold, so that equal series are stored once."""

    id: str
    packed: bytes

    @classmethod
    def of_bytes(cls, content: bytes) -> "Blob":
        return cls(hashlib.sha256(content).hexdigest(), zstandard.compress(content, _LEVEL))

    @classmethod
    def of_values(cls, values: Values) -> "Blob":
        return cls.of_bytes(values.astype("<f8").tobytes())

    def content(self) -> bytes:
        return zstandard.decompress(self.packed)

    def values(self) -> Values:
        return np.frombuffer(self.content(), "<f8")
