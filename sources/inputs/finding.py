"""From the inputs that a user names to the files that are read."""

import contextlib
import dataclasses
import glob
import io
import os
import re
import shutil
import stat
import sys
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from typing import IO

from apache_beam.io.filesystem import BeamIOError
from apache_beam.io.filesystems import FileSystems

from ..errors import InputError
from ..storage import streams
from ..storage.pipes import LivePipe, Pipe, open_pipes
from ..storage.streams import HEAD_BYTES, Source

PARQUET_MAGIC, AVRO_MAGIC = b"PAR1", b"Obj\x01"
Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def as_paths(inputs: Paths) -> list[str]:
    given = [inputs] if isinstance(inputs, (str, os.PathLike)) else inputs
    return [os.fspath(path) for path in given]


def find_sources(
    inputs: Sequence[str],
    cleanup: contextlib.ExitStack,
    *,
    allow_pipes: bool = False,
    live: bool = False,
    remote: bool = False,
) -> list[Source]:
    """Every file of every input, in order.

    What needs seeking and cannot seek is first copied to a temporary file, as is a pipe unless
    ``allow_pipes``; ``cleanup`` removes the copies. If ``live``, a lone pipe is a ``LivePipe``.
    If the workers are ``remote``, whatever they could not open is refused.
    """
    if list(inputs).count("-") > 1:
        raise InputError("standard input (-) can be read only once")
    for given in inputs:
        if remote and not streams.is_url(given):
            raise InputError(
                f"{'standard input' if given == '-' else given} is on this machine and the workers "
                "are not; give a URL such as gs://bucket/file, or file:///path if every machine "
                "has that path"
            )
    sources = []
    for given in inputs:
        if streams.is_topic(given):
            sources.append(Source(given, given, None))
            continue
        for path, size in [(given, None)] if given == "-" else _match(given):
            source = Source("standard input" if given == "-" else path, path, size)
            if size is None:
                _open_pipe(source, cleanup, live=live and allow_pipes and len(inputs) == 1)
                source = source if allow_pipes else _copied(source, cleanup)
            unpacked = _unpack(source, cleanup)
            if remote and any(each.path != path for each in unpacked):
                raise InputError(
                    f"{path}: it is read through a local copy; unpack it for a cluster"
                )
            sources += unpacked
    return sources


def _match(given: str) -> list[tuple[str, int | None]]:
    """Paths and sizes. In folders, names that start with . or _ are skipped."""
    path = given.removeprefix("file://")
    try:
        found = _match_url(path) if streams.is_url(path) else _match_local(path)
    except (BeamIOError, OSError, ValueError) as error:
        raise InputError(f"{given}: {getattr(error, 'strerror', None) or error}") from error
    if not found:
        cause = "no file matches" if glob.has_magic(path) else "no such file"
        raise InputError(f"{given}: {'the folder has no files' if os.path.isdir(path) else cause}")
    return sorted(found, key=lambda file: _natural(file[0]))


def _match_local(pattern: str) -> list[tuple[str, int | None]]:
    if os.path.exists(pattern):
        paths = [pattern]
    else:
        paths = glob.glob(os.path.expanduser(pattern), recursive=True)
        paths = [path for path in paths if not _hidden(os.path.basename(path))]
    found: dict[str, int | None] = {}  # a ** pattern matches a folder and also what is in it
    for path in paths:
        for file in _walk(path):
            status = os.stat(file)
            found[file] = status.st_size if stat.S_ISREG(status.st_mode) else None
    return list(found.items())


def _walk(path: str) -> Iterator[str]:
    if not os.path.isdir(path):
        yield path
        return
    for name in os.listdir(path):
        if not _hidden(name):
            yield from _walk(os.path.join(path, name))


def _match_url(url: str) -> list[tuple[str, int | None]]:
    files = [] if url.endswith("/") else FileSystems.match([url])[0].metadata_list
    if not files and not glob.has_magic(url):
        folder = url.rstrip("/") + "/"
        files = FileSystems.match([folder + "**"])[0].metadata_list
        files = [file for file in files if not _hidden(file.path[len(folder) :])]
    return [(file.path, file.size_in_bytes) for file in files if not file.path.endswith("/")]


def _hidden(relative_path: str) -> bool:
    return any(part.startswith((".", "_")) for part in relative_path.split("/") if part != ".")


def _natural(path: str) -> list[tuple[str, int]]:
    """Puts part-2 before part-10."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"([^0-9]*)([0-9]*)", path)]


def _open_pipe(source: Source, cleanup: contextlib.ExitStack, *, live: bool) -> None:
    with source.reporting_errors():
        stream = sys.stdin.buffer
        if source.path != "-":
            stream = cleanup.enter_context(open(source.path, "rb"))  # noqa: SIM115
        pipe = LivePipe(stream, HEAD_BYTES) if live and _is_being_written(stream) else Pipe(stream)
    open_pipes[source.path] = pipe
    cleanup.callback(open_pipes.pop, source.path, None)
    if isinstance(pipe, LivePipe) and streams.compression_of(source.head(16)):
        pipe.wait_for_a_whole_head()


def _is_being_written(stream: IO[bytes]) -> bool:
    try:
        return not stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except io.UnsupportedOperation:
        return False


def _unpack(source: Source, cleanup: contextlib.ExitStack) -> list[Source]:
    """The source with its compression known; for a zip archive, its members."""
    head = source.head(16)
    compression = streams.compression_of(head)
    needs_seeking = compression == "zip" or head.startswith(PARQUET_MAGIC)
    needs_seeking |= head.startswith(AVRO_MAGIC) and source.size is None
    if (needs_seeking and not source.seekable) or (compression and source.compression):
        source = _copied(source, cleanup)
    if compression is None:
        return [source]
    packed = dataclasses.replace(source, compression=compression)
    if compression != "zip":
        return _unpack(packed, cleanup)
    with source.open() as stream, packed.reporting_errors(), zipfile.ZipFile(stream) as archive:
        members = [m for m in archive.infolist() if not (m.is_dir() or _hidden(m.filename))]
    if not members:
        raise InputError(f"{source.name}: the archive has no files")
    return [
        unpacked
        for member in sorted(members, key=lambda member: _natural(member.filename))
        for unpacked in _unpack(
            Source(
                f"{source.name}/{member.filename}",
                source.path,
                member.compress_size,
                "zip",
                member.filename,
            ),
            cleanup,
        )
    ]


def _copied(source: Source, cleanup: contextlib.ExitStack) -> Source:
    copy = cleanup.enter_context(tempfile.NamedTemporaryFile(prefix="beamsketch-"))  # noqa: SIM115
    with source.open() as stream:
        shutil.copyfileobj(stream, copy, 1 << 20)
    copy.flush()
    return Source(source.name, copy.name, copy.tell())
