"""From the inputs that a user names to the files that are read."""

import contextlib
import dataclasses
import io
import os
import shutil
import stat
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from typing import IO

from ..databases.addresses import database_source
from ..errors import InputError
from ..storage import streams
from ..storage.pipes import LivePipe, Pipe, open_pipes
from ..storage.streams import HEAD_BYTES, Source
from .listing import is_hidden, match, natural_order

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
        if database := database_source(given):
            sources.append(database)
            continue
        for path, size in [(given, None)] if given == "-" else match(given):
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
        members = [m for m in archive.infolist() if not (m.is_dir() or is_hidden(m.filename))]
    if not members:
        raise InputError(f"{source.name}: the archive has no files")
    return [
        unpacked
        for member in sorted(members, key=lambda member: natural_order(member.filename))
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
