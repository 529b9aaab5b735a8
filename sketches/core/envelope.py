"""The bytes of a stored sketch.

::

    "BSK" | version: 1 byte | kind: 4 ASCII bytes | parameters | payload | CRC-32: 4 bytes

The checksum covers everything before it. Parameters are a count and that many values; each kind
lays out its own payload with the fields of ``Writer``. Everything is little-endian.
docs/format.md specifies them all.
"""

import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import values
from ._encodings import doubtful
from ._hashing import encode_value
from .errors import SketchFormatError

MAGIC = b"BSK"
VERSION = 1
_HEADER = struct.Struct("<3sB4s")
_CHECKSUM = struct.Struct("<I")
_DOUBLE = struct.Struct("<d")


class Writer:
    __slots__ = ("_data",)

    def __init__(self, kind: bytes) -> None:
        self._data = bytearray(_HEADER.pack(MAGIC, VERSION, kind))

    def uint(self, number: int) -> None:
        """Seven bits a byte, lowest first; the top bit says that more follow."""
        while number > 0x7F:
            self._data.append(number & 0x7F | 0x80)
            number >>= 7
        self._data.append(number)

    def double(self, number: float) -> None:
        self._data += _DOUBLE.pack(number)

    def blob(self, data: bytes) -> None:
        self.uint(len(data))
        self._data += data

    def value(self, value: Any) -> None:
        self.blob(encode_value(value))

    def array(self, array: NDArray[Any]) -> None:
        """The number of entries, then the entries."""
        self.uint(array.size)
        self._data += np.ascontiguousarray(array).data

    def seal(self) -> bytes:
        self._data += _CHECKSUM.pack(zlib.crc32(self._data))
        return bytes(self._data)


class Reader:
    """Reads what ``Writer`` wrote. No length is trusted before its bytes are seen to be there."""

    __slots__ = ("_at", "_data", "kind")

    def __init__(self, data: bytes | bytearray | memoryview) -> None:
        view = as_bytes(data)
        if view[: len(MAGIC)] != MAGIC:
            raise SketchFormatError(f"not a beamsketch sketch: it does not start with {MAGIC!r}")
        require(len(view) >= _HEADER.size + _CHECKSUM.size, "it is cut short")
        _, version, self.kind = _HEADER.unpack_from(view)
        self._data, self._at = view[: -_CHECKSUM.size], _HEADER.size
        (checksum,) = _CHECKSUM.unpack_from(view, len(self._data))
        if version > VERSION:
            raise SketchFormatError(
                f"the sketch has format version {version}, newer than this release's {VERSION}; "
                "upgrade beamsketch"
            )
        require(version > 0 and checksum == zlib.crc32(self._data), "its checksum is wrong")

    def _take(self, size: int) -> memoryview:
        start, self._at = self._at, self._at + size
        require(self._at <= len(self._data), "it is cut short")
        return self._data[start : self._at]

    def uint(self) -> int:
        number = 0
        for shift in range(0, 140, 7):
            byte = self._take(1)[0]
            number |= (byte & 0x7F) << shift
            if byte < 0x80:
                return number
        raise SketchFormatError("damaged sketch: a number in it never ends")

    def double(self) -> float:
        return _DOUBLE.unpack(self._take(_DOUBLE.size))[0]

    def blob(self) -> bytes:
        return bytes(self._take(self.uint()))

    def value(self) -> Any:
        return values.decode(self.blob())

    def array(self, dtype: DTypeLike) -> NDArray[Any]:
        """A copy, and so aligned and writable."""
        return np.frombuffer(self._take(self.uint() * np.dtype(dtype).itemsize), dtype).copy()

    def finish(self) -> None:
        require(self._at == len(self._data), "it has bytes left over")


def as_bytes(data: Any) -> memoryview:
    if not isinstance(data, (bytes, bytearray, memoryview)):
        raise TypeError(f"a stored sketch is bytes, not {type(data).__name__}")
    return memoryview(data).cast("B")


def require(condition: Any, fault: str) -> None:
    """Rejects stored bytes that break one of a sketch's invariants."""
    if not condition:
        raise SketchFormatError(f"damaged sketch: {fault}")


def checked_values(encoded: list[bytes]) -> list[bytes]:
    """Stored values that stay encoded until an answer names them, so must be tried now."""
    for each in doubtful(encoded):
        values.sort_key(values.decode(each))
    return encoded
