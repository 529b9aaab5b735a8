"""Knowing compressed bytes by how they begin, and unpacking them or saying why not."""

import io
import lzma
import zlib
from typing import IO, Any

import pyarrow as pa

from .signatures import binary_format

_PACKED_BYTES = 1 << 20
_MAGIC = {
    b"\x1f\x8b": "gzip",
    b"\x28\xb5\x2f\xfd": "zstd",
    **{bytes([0x50 + n, 0x2A, 0x4D, 0x18]): "zstd" for n in range(16)},  # a skippable frame
    b"\x04\x22\x4d\x18": "lz4",
    b"\xfd7zXZ\0": "xz",
    b"\x5d\0\0\x80\0": "lzma",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
    **{b"BZh%d%s" % (n, mark): "bz2" for n in range(1, 10) for mark in (b"1AY&SY", b"\x17rE8P")},
}
_UNREAD_MAGIC = {
    b"\xff\x06\0\0sNaPpY": "Snappy",
    b"\x82SNAPPY\0": "Snappy",
    b"\x89LZO\0": "LZO",
    b"\x02\x21\x4c\x18": "LZ4's legacy format",
    b"\x1f\x9d": "compress (.Z)",
    b"7z\xbc\xaf\x27\x1c": "7-Zip",
    b"Rar!\x1a\x07": "RAR",
    b"LZIP\x01": "lzip",
}
_UNREAD_SUFFIXES = {
    "snappy": "Hadoop's Snappy format",
    "lz4": "Hadoop's LZ4 format",
    "lzo_deflate": "LZO",
    "deflate": "deflate without a zlib header",
    "br": "Brotli",
}
"""These have no mark of their own."""


def compression_of(head: bytes) -> str | None:
    """The compression, among those that are read, of bytes that begin so."""
    known = next((name for magic, name in _MAGIC.items() if head.startswith(magic)), None)
    return known or ("deflate" if _is_zlib(head) else None)


def unread_compression(head: bytes, name: str) -> str | None:
    """What to call a file's compression, if it is one that is not read."""
    for magic, kind in _UNREAD_MAGIC.items():
        if head.startswith(magic):
            return kind
    suspected = _UNREAD_SUFFIXES.get(name.lower().rpartition(".")[2])
    known = compression_of(head) or binary_format(head) or _is_text(head)
    return None if known else suspected


def unpacking(stream: IO[bytes], compression: str) -> Any:
    if compression in ("xz", "lzma"):
        return lzma.LZMAFile(stream)
    if compression == "gzip":
        return _Gunzipped(stream)
    codec = "gzip" if compression == "deflate" else compression  # Arrow's takes either header
    return pa.CompressedInputStream(pa.PythonFile(stream, "r"), codec)


class _Gunzipped(io.RawIOBase):
    """All the members of a gzip file; through ISA-L, at twice the speed, where it is installed."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self._packed, self._member = stream, b"", None
        try:
            from isal import isal_zlib

            self._library: Any = isal_zlib
        except ImportError:
            self._library = zlib

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            return b"".join(iter(lambda: self.read(_PACKED_BYTES), b""))
        while size:
            self._packed = self._packed or self._stream.read(min(size, _PACKED_BYTES))
            ended = not self._packed
            if self._member is None:
                self._packed = self._packed.lstrip(b"\0")  # tapes and some writers pad with these
                if ended:
                    break
                if not self._packed:
                    continue
            if data := self._inflate(size):
                return data
            if ended and self._member is not None:
                raise EOFError("it ends too soon")
        return b""

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _inflate(self, size: int) -> bytes:
        member: Any = self._member or self._library.decompressobj(16 + zlib.MAX_WBITS)
        try:
            data = member.decompress(self._packed, size)
        except self._library.error as error:  # each library has its own words
            raise zlib.error("it cannot be inflated, or fails its check") from error
        self._packed = member.unused_data if member.eof else member.unconsumed_tail
        self._member = None if member.eof else member
        return data


def _is_zlib(head: bytes) -> bool:
    """Its mark is two bytes that text may begin with too, such as ``x^``."""
    if not head.startswith((b"x\x01", b"x^", b"x\x9c", b"x\xda")) or _is_text(head):
        return False
    try:
        zlib.decompressobj().decompress(head, 1 << 10)
    except zlib.error:
        return False
    return True


def _is_text(head: bytes) -> bool:
    text = head[:64].decode("utf-8", "replace").removesuffix("\ufffd")  # cut in mid-character
    return not any(each == "\ufffd" or (each < " " and each not in "\t\r\n") for each in text)
