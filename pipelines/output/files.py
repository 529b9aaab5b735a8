"""Output files: they appear whole or not at all, and never replace an input."""

import bz2
import contextlib
import gzip
import lzma
import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any

from apache_beam.io.filesystem import BeamIOError, CompressionTypes
from apache_beam.io.filesystems import FileSystems

from ...sources import InputError
from ...sources.storage.streams import is_url

_COMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    "gz": lambda file: gzip.GzipFile("", "wb", 6, file, mtime=0),
    "bz2": lambda file: bz2.BZ2File(file, "wb"),
    "xz": lambda file: lzma.LZMAFile(file, "wb"),  # noqa: SIM115
}


def check_output(path: str | None, inputs: Sequence[str], flag: str = "--output") -> None:
    """Refuses, before any work is done, an output that cannot or must not be written."""
    if path is None or path == "-":
        return
    if any(path == given or _same_file(path, given) for given in inputs):
        raise InputError(f"{flag} {path} is also an input or another output")
    if path.lower().endswith((".zip", ".zst", ".zstd")):
        raise InputError(f"{flag} {path}: it can be compressed as .gz, .bz2 or .xz")
    if is_url(path):
        try:
            FileSystems.get_filesystem(path)
        except ValueError as refusal:
            raise InputError(f"{flag} {path}: {refusal}") from refusal
    elif os.path.isdir(path):
        raise InputError(f"{flag} {path} is a folder; name a file")
    elif not os.path.isdir(os.path.dirname(path) or "."):
        raise InputError(f"{flag} {path}: the folder {os.path.dirname(path)} does not exist")


@contextlib.contextmanager
def output_stream(path: str | None) -> Iterator[IO[bytes]]:
    """Standard output, or a whole file, compressed if its name says so."""
    if path is None or path == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    compress = _COMPRESSORS.get(path.lower().rpartition(".")[2], contextlib.nullcontext)
    with whole_file(path) as file, compress(file) as stream:
        yield stream


class Series:
    """The output of an input that has no end.

    A local file of plain lines grows, from nothing if ``afresh``. Otherwise each addition is a file
    of its own, with the time and a number before the extension: ``top-20240517T093000Z-0001.csv``.
    """

    def __init__(self, path: str, *, afresh: bool = True) -> None:
        self.path, self._afresh, self._added = path, afresh, 0

    def add(self, content: bytes, *, appends: bool = True) -> None:
        path, self._added = self.path, self._added + 1
        if appends and not is_url(path) and path.lower().rpartition(".")[2] not in _COMPRESSORS:
            mode = "wb" if self._afresh and self._added == 1 else "ab"
            with _reporting_errors(path), open(path, mode) as file:
                file.write(content)
            return
        folder, slash, name = path.rpartition("/")
        stem, dot, extension = name.partition(".")
        mark = f"{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}-{self._added:04}"
        with output_stream(f"{folder}{slash}{stem}-{mark}{dot}{extension}") as stream:
            stream.write(content)


@contextlib.contextmanager
def whole_file(path: str) -> Iterator[IO[bytes]]:
    """Writes beside ``path``, and takes its name only once all is written."""
    with _reporting_errors(path):
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe
            with open(path, "wb") as device:
                yield device
        else:
            with _replacing(path if is_url(path) else os.path.realpath(path)) as file:
                yield file


@contextlib.contextmanager
def _reporting_errors(path: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except (BeamIOError, OSError) as error:
        raise InputError(
            f"cannot write {path}: {getattr(error, 'strerror', None) or error}"
        ) from error


@contextlib.contextmanager
def _replacing(path: str) -> Iterator[IO[bytes]]:
    folder, name = FileSystems.split(path)
    partial = FileSystems.join(folder, f".{name}.{uuid.uuid4().hex}.partial")
    try:
        with FileSystems.create(partial, compression_type=CompressionTypes.UNCOMPRESSED) as file:
            yield file
        if os.path.isfile(path):
            shutil.copymode(path, partial)
        FileSystems.rename([partial], [path])
    except BaseException:
        with contextlib.suppress(BeamIOError, OSError):
            FileSystems.delete([partial])
        raise


def _same_file(path: str, given: str) -> bool:
    try:
        theirs = os.fstat(sys.stdin.fileno()) if given == "-" else os.stat(given)
        return os.path.isfile(path) and os.path.samestat(os.stat(path), theirs)
    except (OSError, ValueError):
        return False
