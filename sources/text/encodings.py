"""Text that is not UTF-8."""

import codecs
import re

import numpy as np
import pyarrow as pa

from ...sketches.core.arrays import binary_array

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# In Western text, accented letters stand alone or in pairs, and symbols are sparse. Other scripts
# run on, crowd what would be symbols, or use the bytes that Windows-1252 leaves undefined.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|([\x80-\x9f]\S){3}")
_UNDECODED = re.compile("[\udc80-\udcff]+")


class NotWesternError(ValueError):
    def __init__(self, position: int) -> None:
        super().__init__(position)
        self.position = position


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, known by a byte-order mark, or by a zero in every other byte."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark) and b"\0" in head:
            return encoding
    even, odd = (head[start:4096:2].count(0) for start in (0, 1))
    if max(even, odd) > min(len(head), 4096) // 4 and 20 * min(even, odd) < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def encoding_of(head: bytes, *, as_bytes: bool) -> str:
    """How a head is read when no encoding is named. It may end in mid-character."""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "bytes as they are" if as_bytes else "Windows-1252"
    return "UTF-8"


def as_utf8(data: bytes) -> bytes:
    """Reads whatever is not UTF-8 as Windows-1252; gives the same object if all of it is UTF-8.

    Each line is judged alone, so the result does not depend on where a file is split.
    """
    if data.isascii() or _is_utf8(data):
        return data
    lines, position = [], 0
    for line in data.splitlines(keepends=True):
        lines.append(line if line.isascii() or _is_utf8(line) else _mended(line, position))
        position += len(line)
    return b"".join(lines)


def _is_utf8(data: bytes) -> bool:
    try:
        if len(data) < 4096:
            data.decode()
        else:  # Arrow makes no copy, and lets other threads run
            offsets = np.array([0, len(data)])
            binary_array(offsets, np.frombuffer(data, np.uint8)).cast(pa.large_string())
    except ValueError:
        return False
    return True


def _mended(line: bytes, position: int) -> bytes:
    text = line.decode("utf-8", "surrogateescape")
    partly_utf8 = not _UNDECODED.sub("", text).isascii()
    strays = [run.encode("utf-8", "surrogateescape") for run in _UNDECODED.findall(text)]
    foreign = _NOT_WESTERN.search(b" ".join(strays) if partly_utf8 else line)
    if foreign or (partly_utf8 and len(strays) > 1):
        raise NotWesternError(position)
    western = iter(strays)
    return _UNDECODED.sub(lambda _: next(western).decode("cp1252"), text).encode()
