"""The files inside zip and tar archives, and copies of whatever must seek and cannot.

A copy gets a name of our own in a temporary folder, so no name in an archive is ever a path.
"""

import contextlib
import dataclasses
import functools
import os
import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from typing import IO, Any, Self

from ..errors import InputError, warn
from . import signatures
from .expansion import Allowance
from .listing import natural_order
from .patterns import is_hidden
from .streams import Source, compression_of, open_member

_DEEPEST = 8
_MOST_REOPENED = 64
"""Opening a zip's member reads its whole index, so more members than this are copied out."""
_LONGEST_HEADER = 1 << 20
_END_MARK = 2 * tarfile.BLOCKSIZE
_RECORDS = (
    tarfile.BLOCKSIZE,
    tarfile.RECORDSIZE,
    126 * 512,
    *(1 << bits for bits in range(15, 23)),
)
"""The sizes to which writers pad a tar."""
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin"}
_DOCUMENT_PARTS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "[content_types].xml": "an Office document",
    "index/document.iwa": "a Numbers, Pages or Keynote document",
    "androidmanifest.xml": "an Android package",
    "meta-inf/manifest.mf": "a Java archive",
    "meta-inf/container.xml": "an EPUB book",
    "meta-inf/manifest.xml": "an OpenDocument file that is not a spreadsheet",
    "doc.kml": "a KMZ map",
}


class Unpacker:
    """Unpacks one input. ``cleanup`` removes the copies, which ``remote`` workers cannot open."""

    def __init__(self, allowance: Allowance, cleanup: contextlib.ExitStack, remote: bool) -> None:
        self._allowance, self._cleanup, self._remote = allowance, cleanup, remote

    def unpack(self, source: Source, depth: int = 0) -> list[Source]:
        """The source with its compression known; for an archive, its members."""
        if depth > _DEEPEST:
            raise InputError(f"{source.name}: it has over {_DEEPEST} layers of packing; unpack it")
        start = source.head(512)
        if signatures.is_tar(start):
            return self._each(source, list(self._tar_members(source)), depth)
        compression = compression_of(start)
        if _needs_a_copy(source, start, compression):
            source = self.copied(source)
        if compression is None:
            return [source]
        if compression != "zip":
            return self.unpack(dataclasses.replace(source, compression=compression), depth + 1)
        packed = dataclasses.replace(source, compression="zip")
        with source.open() as stream, packed.reporting_errors(), zipfile.ZipFile(stream) as archive:
            if _is_a_workbook(archive, source):
                return [source]
            members = self._zip_members(source, archive)
        return self._each(source, members, depth)

    def copied(self, source: Source) -> Source:
        with source.open(self._allowance.count_read) as stream:
            # A zip's member was counted by its stated size, which is all that Python gives of it.
            counted = source.compression not in (None, "zip")
            unpacked: Any = _Counted(stream, self._allowance) if counted else stream
            return self._copy(unpacked, source.name, source.packing)

    def _each(self, archive: Source, members: list[Source], depth: int) -> list[Source]:
        if not members:
            raise InputError(f"{archive.name}: the archive has no files")
        members.sort(key=lambda member: natural_order(member.name))
        found = (each for member in members for each in self.unpack(member, depth + 1))
        return [dataclasses.replace(each, archive=archive.name) for each in found]

    def _zip_members(self, source: Source, archive: zipfile.ZipFile) -> list[Source]:
        files = [m for m in archive.infolist() if not (m.is_dir() or _is_hidden(m.filename))]
        links = {m for m in files if m.external_attr >> 28 == 0o12}
        _warn_of_links(source, sorted(m.filename for m in links))
        files = [m for m in files if m not in links]
        self._allowance.spend(sum(member.file_size for member in files))
        repeated = len({member.filename for member in files}) < len(files)
        members = []
        for member in files:
            self._allowance.count_member()
            name = f"{source.name}/{member.filename}"
            if repeated or (len(files) > _MOST_REOPENED and not self._remote):
                with open_member(archive, member, name) as stream:
                    members.append(self._copy(stream, name, "zip"))
            else:
                packed = (member.compress_size, "zip", member.filename)
                members.append(Source(name, source.path, *packed, version=source.version))
        return members

    def _tar_members(self, source: Source) -> Iterator[Source]:
        """Copies the members out in one pass, as a compressed archive cannot seek."""
        packing, links = " in ".join(filter(None, ("tar", source.packing))), []
        with source.open(self._allowance.count_read) as stream:
            counted: Any = _Counted(stream, self._allowance)
            try:
                with _Tar.open(fileobj=counted, mode="r|", ignore_zeros=True) as archive:
                    for member in archive:
                        self._allowance.count_member()
                        name = member.name.removeprefix("./").lstrip("/")
                        if member.isdir() or _is_hidden(name):
                            continue
                        if not (data := member.isreg() and archive.extractfile(member)):
                            links.append(name)
                            continue
                        if member.issparse():
                            self._allowance.spend(member.size)
                        yield self._copy(data, f"{source.name}/{name}", packing)
            except (tarfile.TarError, ValueError, RecursionError) as error:
                cause = f"its tar data is damaged or cut short ({error})"
                raise InputError(f"{source.name}: {cause}") from error
        _warn_of_links(source, links)

    def _copy(self, stream: Any, name: str, packing: str | None) -> Source:
        # It is closed before it is read, as Windows opens a temporary file only once.
        descriptor, path = tempfile.mkstemp(dir=self._folder)
        with open(descriptor, "wb") as copy:
            shutil.copyfileobj(stream, copy, 1 << 20)
        return Source(name, path, os.path.getsize(path), copied_from=packing)

    @functools.cached_property
    def _folder(self) -> str:
        folder = tempfile.TemporaryDirectory(prefix="beamsketch-", ignore_cleanup_errors=True)
        return self._cleanup.enter_context(folder)


def _needs_a_copy(source: Source, start: bytes, compression: str | None) -> bool:
    if compression and source.compression:
        return True
    kind = signatures.binary_format(start)
    if kind == "avro" or signatures.is_arrow_stream(start):  # these are read in order, but twice
        return kind == "avro" and source.size is None
    return (compression == "zip" or kind is not None) and not source.seekable


def _is_hidden(name: str) -> bool:
    return is_hidden("/".join(part for part in name.split("/") if part != ".."))


def _warn_of_links(source: Source, names: list[str]) -> None:
    if names:
        warn(f"{source.name}: links and devices are skipped ({len(names):,}, such as {names[0]})")


def _is_a_workbook(archive: zipfile.ZipFile, source: Source) -> bool:
    """Refuses the other documents that are stored as a zip."""
    names = {name.lower().replace("\\", "/") for name in archive.namelist()}
    if names & _WORKBOOK_PARTS:
        return True
    if "mimetype" in archive.namelist():
        with open_member(archive, "mimetype", source.name) as stream:
            if b"opendocument.spreadsheet" in stream.read(100):
                return True
    kind = next((kind for part, kind in _DOCUMENT_PARTS.items() if part in names), None)
    if names and all(name.endswith(".npy") for name in names):
        kind = "a NumPy archive"
    if kind:
        raise InputError(f"{source.name}: it is {kind}, which is not read")
    return False


class _Counted:
    def __init__(self, stream: IO[bytes], allowance: Allowance) -> None:
        self._stream, self._allowance = stream, allowance

    def read(self, size: int) -> bytes:
        data = self._stream.read(size)
        self._allowance.spend(len(data))
        return data


class _Header(tarfile.TarInfo):
    """A tar header that raises if it is damaged or missing, where Python would end the archive."""

    @classmethod
    def fromtarfile(cls, archive: Any) -> Self:
        try:
            header = super().fromtarfile(archive)
        except tarfile.EOFHeaderError:  # type: ignore[attr-defined]
            archive.zeros += tarfile.BLOCKSIZE
            raise
        except tarfile.HeaderError as error:
            if archive.zeros and not isinstance(error, tarfile.InvalidHeaderError):  # type: ignore[attr-defined]
                archive.pass_end(archive.offset, is_last=True)
                raise
            raise tarfile.ReadError(error) from error
        if archive.zeros:
            archive.pass_end(header.offset, is_last=False)
        return header

    def _proc_member(self, archive: Any) -> Any:
        """The hook that ``tarfile`` offers to subclasses. It reads a long name into memory."""
        if self.size < 0 or (self.type in b"LKxgX" and self.size > _LONGEST_HEADER):
            raise tarfile.ReadError(f"a header of {self.size:,} bytes")
        return super()._proc_member(archive)  # type: ignore[misc]


class _Tar(tarfile.TarFile):
    tarinfo = _Header
    zeros = start = 0
    """How many zero bytes were just read in place of a header, and where this archive began."""

    def pass_end(self, position: int, *, is_last: bool) -> None:
        """Checks that a run of zeros is an end mark and padding. Another archive may follow."""
        padding, size = self.zeros - _END_MARK, position - self.start
        padded = any(0 <= padding < record and not size % record for record in _RECORDS)
        if not (padded or (is_last and padding < tarfile.RECORDSIZE)):
            place = f"from byte {position - self.zeros:,}"
            raise tarfile.ReadError(f"{self.zeros:,} zero bytes in place of a file, {place}")
        self.zeros, self.start = 0, position
